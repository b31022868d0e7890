"""The paper's baselines that plan. Those that discount, as the paper does, may never arrive."""

from dataclasses import replace

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp._kernel import action_counts
from clmdp_ros.mdp.lexicographic import solve_arriving, solve_discounted
from clmdp_ros.mdp.model import CLMDP, NO_ACTION, Context
from clmdp_ros.mdp.resolver import each_everywhere, merge
from clmdp_ros.mdp.solver import solve_task_only
from clmdp_ros.mdp.values import DISCOUNT, action_values, discounted_values

# Partitions with different orders need not converge, so B4 has a budget of states times rounds.
MIN_ROUNDS, MAX_ROUNDS = 10, 50
STATE_ROUNDS = 500_000

_TOLERANCE = 1e-6


def task_only(model: CLMDP) -> IntArray:
    """B1: the task objective alone, at one context's costs so that contexts have no say."""
    context = context_led_by(model, model.task_objective)
    blind = replace(model, contexts=(context,), context_of=np.zeros_like(model.context_of))
    return solve_task_only(blind).actions


def top_context_lmdp(model: CLMDP) -> IntArray:
    """B2: the highest-ranked context's order and costs, everywhere."""
    return solve_discounted(model, model.contexts[0]).actions


def partitioned_lmdp(model: CLMDP) -> IntArray:
    """B4: lexicographic value iteration over partitions, one for each context, taken by rank.

    All contexts share one value function for each objective. Each in turn optimises its own states
    while the values of the others stand still, and rounds repeat until no value moves. The
    values start from each objective's own optimum.
    """
    values = np.array(
        [
            discounted_values(model, model.own_costs(objective), model.allowed, reward)
            for objective, reward in enumerate(model.goal_reward)
        ]
    )
    actions = np.full(model.state_count, NO_ACTION, dtype=np.int32)
    for _ in range(np.clip(STATE_ROUNDS // model.state_count, MIN_ROUNDS, MAX_ROUNDS)):
        before = values.copy()
        for rank, context in enumerate(model.contexts):
            own = model.context_of == rank
            kept = model.allowed & own[:, None]
            for objective in context.order:
                cost = context.costs[objective]
                reward = model.goal_reward[objective]
                values[objective] = discounted_values(model, cost, kept, reward, values[objective])
                totals = action_values(model, cost, kept, values[objective], DISCOUNT)
                limit = totals.min(axis=1, keepdims=True) + model.slack[objective] + _TOLERANCE
                kept = kept & (totals <= limit)
            actions[own] = least(totals, kept)[own]
        if np.abs(values - before).max() < _TOLERANCE:
            break
    return actions


def without_resolver(model: CLMDP) -> IntArray:
    """B6: each state acts as its own context's policy does, conflicts and all."""
    return merge(model, each_everywhere(model, solve_discounted)).actions


def order_weights(order: tuple[int, ...]) -> FloatArray:
    """The weight of each objective: 0.5, 0.3 and 0.2 along an order of three.

    Other lengths take as many terms of 2, 3, 5, 8, 13 and so on, the largest first.
    """
    terms = [2.0, 3.0]
    while len(terms) < len(order):
        terms.append(terms[-2] + terms[-1])
    weights = np.empty(len(order))
    weights[list(reversed(order))] = terms[: len(order)]
    return weights / weights.sum()


def scalarised(model: CLMDP, context: Context, discounted: bool = True) -> IntArray:
    """B3: the best policy for a context's costs, added up with the weights of its order."""
    weights = order_weights(context.order)
    cost = np.tensordot(weights, context.costs, axes=1)
    if not discounted:
        return solve_arriving(model, Context("sum", (0,), (cost,))).actions
    values = discounted_values(model, cost, model.allowed, float(weights @ model.goal_reward))
    return least(action_values(model, cost, model.allowed, values, DISCOUNT), model.allowed)


def context_led_by(model: CLMDP, objective: int) -> Context:
    """The highest-ranked context that puts the objective first or, failing that, the highest."""
    return next((each for each in model.contexts if each.order[0] == objective), model.contexts[0])


def least(scores: FloatArray, allowed: BoolArray) -> IntArray:
    """(S,): the allowed action with the least score, or NO_ACTION where none is allowed."""
    best = np.where(allowed, scores, np.inf).argmin(axis=1)
    return np.where(action_counts(allowed) > 0, best, NO_ACTION).astype(np.int32)
