from dataclasses import replace

import numpy as np
import pytest
from random_models import (
    chain,
    exact_cost,
    model_from_moves,
    plain_value_iteration,
    random_model,
)

from clmdp_ros.mdp.arriving import best_arriving
from clmdp_ros.mdp.conflicts import safe_actions
from clmdp_ros.mdp.evaluation import expected_costs, sample_runs
from clmdp_ros.mdp.solver import solve
from clmdp_ros.mdp.values import DISCOUNT, discounted_values


@pytest.mark.parametrize("states", [5, 63, 64, 65, 128, 200])
@pytest.mark.parametrize("slip", [0.0, 0.2])
def test_the_kernel_agrees_with_plain_value_iteration(states, slip):
    for seed in range(4):
        model = random_model(seed, states=states, actions=5, slip=slip)
        if seed % 2:
            unused = ((0, 0), (0, 0), (0, 1))
            model = replace(
                model,
                successors=np.pad(model.successors, unused),
                probabilities=np.pad(model.probabilities, unused),
            )
        cost = model.contexts[0].costs[0] + 0.5
        safe = safe_actions(model, model.allowed)
        found = best_arriving(model, cost, safe)
        plain = plain_value_iteration(model, cost, safe, 1.0, wary=found.gambles.any(axis=1))
        assert found.values == pytest.approx(plain, rel=1e-5)
        acting = safe.any(axis=1)
        assert discounted_values(model, cost, safe, 100)[acting] == pytest.approx(
            plain_value_iteration(model, cost, safe, DISCOUNT, -100 / DISCOUNT)[acting], abs=1e-5
        )


def test_expected_costs_solve_the_linear_system_of_each_states_own_context():
    for seed in range(20):
        model = random_model(seed, states=30, actions=4)
        solution = solve(model)
        able = ~solution.hopeless
        for objective, found in enumerate(expected_costs(model, solution.actions)):
            cost = np.array(
                [model.contexts[c].costs[objective][s] for s, c in enumerate(model.context_of)]
            )
            exact = exact_cost(model, solution.actions, cost, able)
            assert found[able] == pytest.approx(exact[able], rel=1e-6, abs=1e-9)
            assert np.isinf(found[~able]).all()


def test_a_chance_of_never_arriving_makes_the_cost_infinite():
    moves = [[({3: 0.9, 1: 0.1}, (1,))], [({1: 1}, (0,))], [({3: 0.5, 2: 0.5}, (1,))]]
    costs = expected_costs(model_from_moves(moves, [(0,)]), np.array([0, 0, 0, -1]))
    assert costs[0] == pytest.approx([np.inf, np.inf, 2, 0])


@pytest.mark.parametrize(("escape", "cost"), [(1e-7, 1e7), (1e-30, np.inf)])
def test_a_policy_that_waits_on_a_rare_slip_is_evaluated_without_hanging(escape, cost):
    moves = [[({0: 1 - escape, 2: escape}, (1,))], [({2: 1}, (3,))]]
    costs = expected_costs(model_from_moves(moves, [(0,)]), np.array([0, 0, -1]))
    assert costs[0] == pytest.approx([cost, 3, 0], rel=1e-6)


def test_sampled_runs_follow_the_model_and_average_to_the_expected_costs():
    model = random_model(1, states=12, actions=5)
    actions = solve(model).actions
    runs = sample_runs(model, actions, np.full(4000, 11), np.random.default_rng(0), 1000)
    steps = chain(model, actions)
    assert all(run.arrived and steps[run.states[:-1], run.states[1:]].all() for run in runs)
    mean = np.mean([run.costs.sum(axis=0) for run in runs], axis=0)
    assert mean == pytest.approx(expected_costs(model, actions)[:, 11], rel=0.05)


def test_a_run_ends_at_the_limit_at_a_goal_or_without_an_action():
    model = model_from_moves([[({0: 1}, (1,))], [({2: 1}, (1,))]], [(0,)])
    runs = sample_runs(model, np.array([0, -1, -1]), np.arange(3), np.random.default_rng(0), 7)
    assert [(len(run.actions), run.arrived) for run in runs] == [(7, False), (0, False), (0, True)]
