import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from floors import box, clearance, least_clearance, metres_in, priced, room, scenario_on

from clmdp_ros.floor.geometry.polylines import length
from clmdp_ros.floor.priced_floor import NoRoute
from clmdp_ros.floor.router import Router
from clmdp_ros.scenario.occupancy import UNKNOWN
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective, Situation

EMPTY, LOADED = Situation(), Situation(load=("glass",))
WEST, EAST = (0.83, 1.21), (7.13, 1.37)
CLOSET = (8, 0, 8.2, 5)
WET = Condition(zone="wet", carrying=True)
SCENARIO = priced(
    scenario_on(room(10, 5, CLOSET, (3, 2, 5, 2.5))),
    wet=[(3, 0, 5, 2.2)],
    objectives=(Objective("time", 1.0), Objective("damage", 10.0, WET)),
    contexts=(
        ContextRule("caution", ("damage", "time"), (WET,)),
        ContextRule("normal", ("time", "damage")),
    ),
)


@pytest.mark.parametrize("detour", [None, 0.3])
def test_a_load_goes_round_the_wet_floor_from_any_start_to_any_goal(detour):
    router = Router(replace(SCENARIO, detour=detour))
    assert np.array_equal(router.route(WEST, [EAST], EMPTY).lines, [[WEST, EAST]])
    route = router.route(WEST, [EAST], LOADED)
    (line,) = route.lines
    assert (tuple(line[0]), tuple(line[-1])) == (WEST, EAST)
    assert metres_in(SCENARIO.zones["wet"], [line]) == 0
    assert least_clearance(SCENARIO.map, line[:-1], line[1:], 0.4) > 0.3
    assert route.costs == pytest.approx([length(line), 0])
    assert router.may_drive(line, LOADED)
    assert not router.may_drive([WEST, (9, 1)], LOADED)


def test_several_goals_share_one_budget_and_what_is_left_of_it_can_be_given():
    router = Router(replace(SCENARIO, detour=0.12))
    route = router.route(WEST, [EAST, WEST], LOADED)
    assert [tuple(line[-1]) for line in route.lines] == [EAST, WEST]
    assert route.costs[1] == pytest.approx(20, abs=0.1)
    assert route.task_cost <= route.budget
    assert router.route(WEST, [EAST], LOADED, budget=0).costs[1] == pytest.approx(20, abs=0.1)
    assert router.route(WEST, [EAST], LOADED, budget=9).costs[1] == 0


def test_a_start_in_a_keep_out_zone_or_against_a_wall_is_led_out():
    zones = {**SCENARIO.zones, "out": box(0, 3, 2, 5, keep_out=True)}
    router = Router(replace(SCENARIO, zones=zones))
    for start in ((1, 3.6), (7.95, 4)):
        (line,) = router.route(start, [EAST], EMPTY).lines
        assert (tuple(line[0]), line[:, 0].max() < 8) == (start, True)


@pytest.mark.parametrize(
    ("start", "goals", "kind", "cause"),
    [
        ((-1, 1), [EAST], "start_outside_map", "off the map"),
        (WEST, [(11, 1)], "goal_outside_map", "off the map"),
        ((4, 2.25), [EAST], "start_occupied", "in a wall"),
        (WEST, [(7.9, 1)], "goal_occupied", "too close to a wall"),
        (WEST, [EAST, (9, 1)], "no_path", r"\[9, 1\] is out of reach from \[7.13, 1.37\]"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(start, goals, kind, cause):
    with pytest.raises(NoRoute, match=cause) as refusal:
        Router(SCENARIO).route(start, goals, EMPTY)
    assert refusal.value.kind == kind


def test_a_router_that_is_let_go_frees_its_models_at_once():
    router = Router(SCENARIO)
    router.route(WEST, [EAST], LOADED)
    layout = weakref.ref(router._layout)
    gc.disable()
    del router
    freed = layout() is None
    gc.enable()
    assert freed


def test_a_wide_load_reaches_every_goal_that_it_fits_at():
    zones = {**SCENARIO.zones, "out": box(0.9, 3, 2.1, 3.6, keep_out=True)}
    router = Router(replace(SCENARIO, zones=zones, loaded_radius=0.4, detour=0.3))
    goals = np.random.default_rng(0).uniform((0, 0), (8, 5), (3000, 2))
    room_at = clearance(SCENARIO.map, goals)
    to_zone = np.hypot(*(goals - goals.clip((0.9, 3), (2.1, 3.6))).T)
    tight = goals[(abs(np.minimum(room_at, to_zone) - 0.5) < 0.04) & (goals[:, 0] > 0.9)]
    assert len(tight) > 100
    for goal in map(tuple, tight):
        assert tuple(router.route(EAST, [goal], LOADED).lines[0][-1]) == goal


def test_a_start_is_not_led_out_through_unknown_space_or_a_crack():
    grid = room(10, 5, (6, 0, 6.1, 2.4), (6, 2.55, 6.1, 5), (6.4, 0, 10, 5))
    grid.values[20:60, 40:80] = UNKNOWN
    router = Router(scenario_on(grid))
    assert router.route((2.1, 2), [WEST], EMPTY).lines
    for start in ((3, 2), (6.25, 2.48)):
        with pytest.raises(NoRoute) as refusal:
            router.route(start, [WEST], EMPTY)
        assert refusal.value.kind == "start_occupied"
