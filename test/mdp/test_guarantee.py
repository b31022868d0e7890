from dataclasses import replace

import numpy as np
import pytest
from random_models import (
    arrives,
    every_policy,
    exact_cost,
    model_from_moves,
    quarrelling_model,
    random_model,
)

from clmdp_ros.mdp.model import NO_ACTION
from clmdp_ros.mdp.ranking import CHOSEN, LOOPS, TIED
from clmdp_ros.mdp.solver import solve


@pytest.mark.parametrize("slack", [0.0, 1.0])
@pytest.mark.parametrize("slip", [0.0, 0.1, 0.4])
def test_random_models_arrive_and_the_top_context_is_never_overruled(slip, slack):
    mended = 0
    for seed in range(60):
        make = quarrelling_model if seed % 2 else random_model
        model = make(seed, states=25, actions=4, slip=slip, slack=slack)
        solution = solve(model)
        assert np.array_equal(arrives(model, solution.actions), ~solution.hopeless), seed
        assert not (solution.conflicts_after | solution.stuck_without_slip).any()
        assert not solution.changed[model.context_of == 0].any()
        assert solution.changed.any() == solution.conflicts_before.any()
        assert np.array_equal(solution.ruled_out_by == CHOSEN, model.only(solution.actions))
        mended += solution.changed.any()
    assert mended >= 10


def test_hopeless_states_are_those_that_no_policy_at_all_arrives_from():
    with_hopeless = 0
    for seed in range(60):
        model = random_model(seed, states=7, actions=2)
        possible = np.any([arrives(model, each) for each in every_policy(model.allowed)], axis=0)
        solution = solve(model)
        assert np.array_equal(solution.hopeless, ~possible), seed
        assert np.array_equal(solution.actions == NO_ACTION, ~possible | model.goal)
        with_hopeless += not possible.all()
    assert 10 <= with_hopeless <= 50


def brute_force_best(model, context, allowed, able):
    """By state, the least cost vector in the context's order among all arriving policies."""
    vectors = [
        costs_in_order(model, context, policy, able)
        for policy in every_policy(allowed)
        if arrives(model, policy)[able].all()
    ]
    return [min(each) for each in zip(*vectors, strict=True)]


def costs_in_order(model, context, actions, able):
    values = [exact_cost(model, actions, context.costs[each], able) for each in context.order]
    return [tuple(row) for row in np.round(values, 7).T]


@pytest.mark.parametrize("slip", [0.0, 0.2])
def test_one_context_agrees_with_brute_force(slip):
    compared = 0
    for seed in range(60):
        model = random_model(seed, contexts=1, slip=slip)
        solution, context = solve(model), model.contexts[0]
        if (solution.ruled_out_by == LOOPS).any():
            continue
        able = ~solution.hopeless
        found = costs_in_order(model, context, solution.actions, able)
        assert found == brute_force_best(model, context, model.allowed, able), seed
        compared += 1
    assert compared >= 40


def test_a_context_gives_way_only_when_brute_force_finds_no_other_cure():
    overruled = 0
    for seed in range(150):
        model = quarrelling_model(seed, states=8, slip=0.1)
        solution = solve(model)
        if not solution.changed.any():
            continue
        highest_changed = model.context_of[solution.changed].min()
        lowest_in_conflict = model.context_of[solution.conflicts_before].max()
        if highest_changed >= lowest_in_conflict:
            continue
        kept = (model.context_of <= highest_changed)[:, None]
        others = every_policy(np.where(kept, model.only(solution.merged), model.allowed))
        assert not any(arrives(model, each)[~solution.hopeless].all() for each in others), seed
        overruled += 1
    assert overruled >= 5


def test_the_step_cost_does_not_take_the_choice_from_a_lower_objective():
    detour = [[({state + 1: 1}, (0, 0))] for state in range(1, 50)]
    model = model_from_moves([[({50: 1}, (0, 1)), ({1: 1}, (0, 0))], *detour], [(0, 1)])
    solution = solve(model)
    assert solution.actions[0] == 1
    assert (solution.ruled_out_by[0, 0], solution.regret[0, 0]) == (1, pytest.approx(1, abs=1e-3))


def test_a_free_loop_is_not_preferred_to_a_costly_arrival():
    moves = [[({1: 1}, (0, 1)), ({2: 1}, (100, 1))], [({0: 1}, (0, 1))]]
    assert solve(model_from_moves(moves, [(0, 1)])).actions.tolist() == [1, 0, NO_ACTION]


@pytest.mark.parametrize(("slack", "action"), [(0.0, 0), (0.9, 0), (1.0, 1)])
def test_slack_lets_the_next_objective_choose(slack, action):
    model = model_from_moves([[({1: 1}, (1, 9)), ({1: 1}, (2, 0))]], [(0, 1)], slack=(slack, 0))
    assert solve(model).actions[0] == action


def test_equal_actions_are_reported_as_tied():
    model = model_from_moves([[({1: 1}, (1, 1)), ({1: 1}, (1, 1))]], [(0, 1)])
    assert solve(model).ruled_out_by[0].tolist() == [CHOSEN, TIED]


@pytest.mark.parametrize(
    ("first_exit", "second_exit", "actions"),
    [((3, 0), (2, 0), [0, 1]), ((2, 0), (3, 0), [1, 0]), ((0, 900), (1, 0), [1, 0])],
)
def test_a_loop_that_needs_slip_is_left_where_that_costs_least(first_exit, second_exit, actions):
    moves = [
        [({1: 0.8, 2: 0.2}, (0, 0)), ({2: 1}, first_exit)],
        [({0: 0.8, 2: 0.2}, (0, 0)), ({2: 1}, second_exit)],
    ]
    solution = solve(model_from_moves(moves, [(0, 1)]))
    assert solution.actions[:2].tolist() == actions
    assert np.argwhere(solution.ruled_out_by == LOOPS).tolist() == [[actions.index(1), 0]]


def test_a_forbidden_gamble_does_not_lure_the_robot_into_a_dead_end():
    moves = [
        [({1: 1}, (1,)), ({3: 1}, (20,))],
        [({2: 0.8, 3: 0.2}, (1,)), ({3: 1}, (50,))],
        [({1: 1}, (1,))],
    ]
    assert solve(model_from_moves(moves, [(0,)])).actions[0] == 1


def test_slip_that_helps_is_still_counted_away_from_loops():
    moves = [
        [({4: 1}, (5,)), ({1: 0.5, 4: 0.5}, (0,))],
        [({4: 1}, (8,))],
        [({3: 0.8, 4: 0.2}, (0,)), ({4: 1}, (9,))],
        [({2: 1}, (0,))],
    ]
    assert solve(model_from_moves(moves, [(0,)])).actions[:3].tolist() == [1, 0, 1]


def test_the_unit_of_an_objective_does_not_change_the_policy():
    for seed in range(20):
        model = random_model(seed, states=20, contexts=1)
        context = model.contexts[0]
        costs = tuple(c * 2.0**n for c, n in zip(context.costs, (-40, 0, 40), strict=True))
        rescaled = replace(model, contexts=(replace(context, costs=costs),))
        assert np.array_equal(solve(model).actions, solve(rescaled).actions), seed
