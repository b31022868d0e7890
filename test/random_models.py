"""Small CLMDPs that are not grids, and plain reference versions of what the solver computes."""

import itertools
from dataclasses import replace

import numpy as np

from clmdp_ros.mdp.model import CLMDP, NO_ACTION, Context


def random_model(seed, states=6, actions=3, contexts=3, objectives=3, slip=0.2, slack=0.0):
    """Arbitrary successors, so with dead ends, self-loops and cycles that cost nothing."""
    rng = np.random.default_rng(seed)
    shape = (states, actions)
    near = np.arange(states)[:, None, None] + rng.integers(-3, 4, (*shape, 3))
    sideways = slip * rng.integers(0, 2, (*shape, 2))
    return CLMDP(
        successors=near.clip(0, states - 1),
        probabilities=np.dstack([1 - sideways.sum(axis=2), sideways]),
        allowed=rng.random(shape) < 0.85,
        goal=np.arange(states) == 0,
        objectives=tuple(f"o{index}" for index in range(objectives)),
        contexts=tuple(
            Context(
                f"c{rank}",
                tuple(rng.permutation(objectives).tolist()),
                tuple(rng.choice([0.0, 0.0, 1.0, 2.0, 5.0], shape) for _ in range(objectives)),
            )
            for rank in range(contexts)
        ),
        context_of=rng.integers(0, contexts, states),
        slack=(slack,) * objectives,
    )


def quarrelling_model(seed, states, **options):
    """A random model with a ring through all states, which contexts go round opposite ways."""
    model = random_model(seed, states, **options)
    ring = (np.arange(states)[:, None] + [-1, 1]) % states
    successors, allowed = model.successors.copy(), model.allowed.copy()
    successors[:, :2, 0], allowed[:, :2] = ring, True
    allowed[:, 2:] &= (np.arange(states) % 3 == 0)[:, None]
    contexts = []
    for rank, context in enumerate(model.contexts):
        toll = 20.0 * (np.arange(model.action_count) != rank % 2)
        contexts.append(replace(context, costs=tuple(cost + toll for cost in context.costs)))
    return replace(model, successors=successors, allowed=allowed, contexts=tuple(contexts))


def model_from_moves(moves, orders, context_of=None, slack=()):
    """moves[state] lists (outcomes, costs), with outcomes {state: chance}, the intended first.

    The state after the last one listed is the goal.
    """
    states, objectives = len(moves) + 1, len(orders[0])
    shape = (states, max(map(len, moves)))
    successors, probabilities = np.zeros((*shape, 3), int), np.zeros((*shape, 3))
    costs, allowed = np.zeros((objectives, *shape)), np.zeros(shape, bool)
    for state, options in enumerate(moves):
        for action, (outcomes, cost) in enumerate(options):
            successors[state, action, : len(outcomes)] = list(outcomes)
            probabilities[state, action, : len(outcomes)] = list(outcomes.values())
            costs[:, state, action], allowed[state, action] = cost, True
    return CLMDP(
        successors,
        probabilities,
        allowed,
        goal=np.arange(states) == states - 1,
        objectives=tuple(f"o{index}" for index in range(objectives)),
        contexts=tuple(Context(f"c{n}", order, tuple(costs)) for n, order in enumerate(orders)),
        context_of=[*(context_of or [0] * len(moves)), 0],
        slack=slack,
    )


def chain(model, actions):
    matrix = np.zeros((model.state_count, model.state_count))
    for state in np.flatnonzero(actions != NO_ACTION):
        outcomes = (state, actions[state])
        np.add.at(matrix[state], model.successors[outcomes], model.probabilities[outcomes])
    return matrix


def arrives(model, actions):
    """By state: no sequence of slips leads anywhere that intended moves do not finish from."""
    states = np.arange(model.state_count)
    following = np.where(actions == NO_ACTION, states, model.successors[states, actions, 0])
    end = states
    for _ in states:
        end = following[end]
    failing = ~model.goal[end]
    steps = chain(model, actions) > 0
    for _ in states:
        failing = failing | (steps @ failing)
    return ~failing


def exact_cost(model, actions, cost, states):
    """Solve the linear system over the marked states, which the policy must not leave."""
    values = np.zeros(model.state_count)
    inside = np.flatnonzero(states & ~model.goal)
    system = np.eye(len(inside)) - chain(model, actions)[np.ix_(inside, inside)]
    values[inside] = np.linalg.solve(system, cost[inside, actions[inside]])
    return values


def every_policy(allowed):
    choices = [np.flatnonzero(row).tolist() or [NO_ACTION] for row in allowed]
    return [np.array(policy) for policy in itertools.product(*choices)]


def plain_value_iteration(model, cost, allowed, discount, goal_value=0.0, wary=False):
    values = np.where(model.goal, goal_value, 0.0)
    while True:
        after = values[model.successors]
        after[wary] = np.maximum(after, after[:, :, :1])[wary]
        totals = cost + discount * (model.probabilities * after).sum(axis=2)
        best = np.where(allowed, totals, np.inf).min(axis=1)
        updated = np.where(allowed.any(axis=1), best, values)
        if np.abs(updated - values).max() < 1e-11:
            return updated
        values = updated
