from dataclasses import replace

import numpy as np
import pytest
from floors import priced, random_scenario, room, scenario_on

from clmdp_ros import plan
from clmdp_ros.floor.detour import Resume
from clmdp_ros.floor.geometry.polylines import length
from clmdp_ros.floor.tracer import Tracer
from clmdp_ros.mdp.arriving import best_arriving
from clmdp_ros.mdp.routes import follow
from clmdp_ros.scenario.scenario import Condition, ContextRule, Situation

pytestmark = pytest.mark.filterwarnings("ignore::clmdp_ros.errors.InputWarning")

# Three doors in a wall. The straight one is wet, the next is quiet, and the farthest is free.
WALLS = (4.75, 0, 5.25, 0.5), (4.75, 2, 5.25, 3), (4.75, 4.5, 5.25, 6), (4.75, 7.5, 5.25, 8)
DOORS = priced(
    scenario_on(room(10, 8, *WALLS), (0.75, 1.25), [(9.25, 1.25)]),
    wet=[(4.5, 0, 5.5, 2.5)],
    quiet=[(4.5, 2.5, 5.5, 5)],
)


def door(policy):
    (line,) = policy.lines
    return int(np.interp(5, *line.T) // 2.7)


@pytest.mark.parametrize("slip", [0.0, 0.1])
@pytest.mark.parametrize(("detour", "taken"), [(0, 0), (0.05, 0), (0.25, 1), (0.8, 2)])
def test_the_budget_buys_the_highest_ranked_harm_first(detour, taken, slip):
    result = plan(replace(DOORS, detour=detour, slip=slip))
    assert door(result.policy) == taken
    assert length(result.policy.lines[0]) <= 8.5 * (1 + detour) + 1e-6
    assert not result.solution.stuck_without_slip.any()
    assert np.interp(5, *result.policy.cells.points[result.policy.routes()[0]].T) // 2.7 == taken


def test_the_ranks_set_the_order_and_a_context_that_holds_nowhere_is_left_out():
    caution, worker, normal = DOORS.contexts
    assert door(plan(replace(DOORS, detour=0.25, contexts=(worker, caution, normal))).policy) == 0
    never = ContextRule("never", worker.order, (Condition(carrying=True),))
    assert door(plan(replace(DOORS, detour=0.25, contexts=(never, *DOORS.contexts))).policy) == 1


def test_a_hurry_takes_no_detour_where_it_rules():
    hurry = ContextRule("thrift", ("time", "damage", "noise"), (Condition(battery_below=0.2),))
    scenario = replace(DOORS, detour=0.8, contexts=(hurry, *DOORS.contexts))
    assert door(plan(scenario).policy) == 2
    low = replace(scenario, situation=Situation(battery=0.1))
    assert door(plan(low).policy) == 0
    below_caution = (DOORS.contexts[0], hurry, *DOORS.contexts[1:])
    assert door(plan(replace(low, contexts=below_caution)).policy) == 1


@pytest.mark.parametrize(("wet", "taken"), [(0.03, 0), (0.08, 1)])
def test_a_gain_of_under_5_cm_buys_nothing(wet, taken):
    assert door(plan(priced(DOORS, wet=[(5, 0, 5 + wet, 2.5)], detour=0.8)).policy) == taken


def test_harm_that_no_detour_spares_is_named():
    assert plan(replace(DOORS, detour=0.05)).bought.unavoidable == ()
    assert plan(priced(DOORS, wet=[(4.5, 0, 5.5, 8)], detour=0.05)).bought.unavoidable == (1,)


def test_the_budget_is_for_the_whole_task():
    there_and_back = scenario_on(DOORS.map, (0.75, 1.25), [(9.25, 1.25), (0.75, 1.25)]).task
    lines = plan(replace(DOORS, task=there_and_back, detour=0.1)).policy.lines
    assert sorted(round(length(line) / 8.5, 1) for line in lines) == [1.0, 1.1]


def test_a_slip_does_not_send_the_robot_another_way():
    result = plan(replace(DOORS, detour=0.25))
    model, policy = result.model, result.policy
    route = follow(model.clmdp, result.solution.actions, model.start_state)
    for state in np.unique(model.clmdp.successors[route.states[:-2], route.actions[:-1]]):
        onward = policy.cells.points[policy.route(0, model.cell_of[state])]
        assert onward[:, 1].max() < 5


def test_planning_again_on_the_way_neither_renews_the_budget_nor_turns_back():
    scenario, before_the_wall = replace(DOORS, detour=0.25), (4.0, 3.5)
    assert door(plan(replace(scenario, start=(*before_the_wall, 0.0), detour=0.8)).policy) == 2
    for spent in (4.0, 100.0):
        policy = plan(scenario, resume=Resume(0, before_the_wall, spent)).policy
        assert (door(policy), tuple(policy.lines[0][0])) == (1, before_the_wall)


def test_a_robot_that_is_past_a_cut_gets_a_budget_of_its_own():
    scenario = replace(DOORS, detour=0.25, map=room(10, 8, *WALLS, (1.5, 0, 1.7, 8)))
    policy = plan(scenario, require_start=False, resume=Resume(0, (2.25, 1.25))).policy
    assert door(policy) == 1


def better(rival, ours):
    """In the ranked order, by the tie of 5 cm in a zone or by 3% of the time."""
    for gain, tie in zip((ours - rival)[1:], (0.5, 0.25), strict=True):
        if abs(gain) >= tie:
            return gain > 0
    return (rival[1:] <= ours[1:]).all() and rival[0] < 0.97 * ours[0]


def rivals_that_win(seed):
    scenario, rng = random_scenario(seed), np.random.default_rng(seed)
    low = scenario.map.origin + rng.uniform(0, 4.5, (6, 2))
    boxes = np.hstack([low, low + rng.uniform(0.3, 2, (6, 2))])
    changes = {"slip": rng.choice([0, 0.1]), "cell_size": min(scenario.cell_size, 0.5)}
    scenario, detour = (
        priced(scenario, boxes[:3], boxes[3:], **changes),
        rng.choice([0.1, 0.25, 0.5]),
    )
    result = plan(replace(scenario, detour=detour))
    model, ours = result.model, result.policy.route_costs()
    assert not result.solution.stuck_without_slip.any()
    budget = (1 + detour) * plan(scenario, "task-only").policy.route_costs()[0]
    assert ours[0] <= budget + 1e-6
    if not {0, 1} <= {*model.rules.contexts[:, model.layout.floor_regions].flat}:
        return []  # The order is another where a context holds nowhere.

    clmdp, tracer = model.clmdp, Tracer(model, 0.01)
    time, damage, noise = (clmdp.tolled(each, clmdp.own_costs(each)) for each in range(3))
    rivals = [plan(scenario).policy.route_costs()]
    for first, second in np.exp(rng.uniform(-4, 2, (12, 2))):
        actions = best_arriving(
            clmdp, time + first * damage + second * noise, clmdp.allowed
        ).actions
        route = follow(clmdp, actions, model.start_state)
        rivals.append(tracer.costs(tracer.lines(route, scenario.start[:2])))
    return [(rival, ours) for rival in rivals if rival[0] <= budget and better(rival, ours)]


@pytest.mark.parametrize("seed", range(300, 324))
def test_no_weighting_and_no_resolver_s_policy_does_better_within_the_budget(seed):
    assert rivals_that_win(seed) == []
