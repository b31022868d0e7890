from dataclasses import replace

import numpy as np
from random_models import (
    chain,
    model_from_moves,
    plain_value_iteration,
    quarrelling_model,
    random_model,
)

from clmdp_ros.mdp.conflicts import conflicts
from clmdp_ros.mdp.solver import solve
from clmdp_ros.mdp.values import DISCOUNT


def algorithm_1(model, actions):
    steps, reachability = chain(model, actions), np.zeros(model.state_count)
    for _ in range(model.state_count):
        reachability = model.goal + DISCOUNT * steps @ reachability
    return reachability == 0


def plain_lvi(model, context, allowed):
    for objective in context.order:
        cost = context.costs[objective]
        values = plain_value_iteration(model, cost, allowed, DISCOUNT)
        after = (model.probabilities * values[model.successors]).sum(axis=2)
        totals = np.where(allowed, cost + DISCOUNT * after, np.inf)
        allowed = allowed & (totals <= totals.min(axis=1)[:, None] + model.slack[objective])
    return np.where(model.goal, -1, totals.argmin(axis=1))


def algorithm_2(model):
    ranks = range(len(model.contexts))
    policy = np.choose(
        model.context_of, [plain_lvi(model, c, model.allowed) for c in model.contexts]
    )
    if not algorithm_1(model, policy).any():
        return policy
    for first in reversed(ranks[: model.context_of[algorithm_1(model, policy)].max() + 1]):
        for rank in ranks[first:]:
            fixed = (model.context_of < rank)[:, None]
            allowed = np.where(fixed, model.only(policy), model.allowed)
            own = plain_lvi(model, model.contexts[rank], allowed)
            policy = np.where(model.context_of == rank, own, policy)
        if not algorithm_1(model, policy).any():
            break
    return policy


def test_the_search_finds_the_states_that_algorithm_1_does():
    for seed in range(50):
        model = random_model(seed, states=15)
        actions = np.where(model.allowed.any(axis=1), model.allowed.argmax(axis=1), -1)
        assert np.array_equal(conflicts(model, actions), algorithm_1(model, actions)), seed


def test_the_paper_method_agrees_with_a_literal_algorithm_2():
    resolved = 0
    for seed in range(16):
        rng = np.random.default_rng(seed)
        model = quarrelling_model(seed, states=12, slip=0.1 * (seed % 2), slack=0.5)
        # Real-valued costs, so that no tie leaves the policy open.
        contexts = tuple(
            replace(context, costs=tuple(context.costs + rng.random((3, 12, 3))))
            for context in model.contexts
        )
        model = replace(model, contexts=contexts)
        solution = solve(model, "paper")
        assert np.array_equal(solution.actions, algorithm_2(model)), seed
        resolved += solution.changed.any()
    assert resolved >= 3


def test_the_paper_method_reports_the_conflict_that_it_cannot_mend():
    moves = [[({1: 1}, (0, 1)), ({2: 1}, (100, 1))], [({0: 1}, (0, 1))]]
    solution = solve(model_from_moves(moves, [(0, 1)]), "paper")
    assert solution.conflicts_after.tolist() == [True, True, False]


def test_the_paper_method_accepts_a_loop_that_slip_breaks():
    moves = [[({1: 0.8, 2: 0.2}, (0,)), ({2: 1}, (1,))], [({0: 1}, (0,))]]
    solution = solve(model_from_moves(moves, [(0,)]), "paper")
    assert not solution.conflicts_after.any()
    assert solution.stuck_without_slip.tolist() == [True, True, False]
