"""Lexicographic value iteration: each objective narrows the actions that the next may use."""

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp.conflicts import safe_actions
from clmdp_ros.mdp.model import CLMDP, Context
from clmdp_ros.mdp.ranking import CHOSEN, Ranking
from clmdp_ros.mdp.reconnect import reconnect
from clmdp_ros.mdp.values import (
    DISCOUNT,
    action_counts,
    arriving_values,
    discounted_values,
    policy_values,
    sweep_schedule,
)

STEP_SHARE = 1e-4
"""The least cost of a step and the width of a tie, as a share of the objective's dearest step."""

_DISCOUNTED_TIE = 1e-6


def solve_arriving(model: CLMDP, context: Context, allowed: BoolArray | None = None) -> Ranking:
    """Solve one context as if it held everywhere, undiscounted, over the policies that arrive.

    The result arrives, with slip and without, from every state where `allowed` permits that.
    """
    kept = safe_actions(model, model.allowed if allowed is None else allowed & model.allowed)
    ranking = Ranking.undecided(kept)
    may_loop = True
    for objective in context.order:
        cost, last = context.costs[objective], objective == context.order[-1]
        step = STEP_SHARE * (cost.max() or 1.0)
        width = step + model.slack[objective]
        charged, cheapest = cost, np.inf
        if may_loop:
            optional = kept & model.per_action(action_counts(kept) > 1)
            cheapest = np.where(optional, cost, np.inf).min()
            if cheapest < step:
                charged = np.where(optional, np.maximum(cost, step), cost)
            schedule = sweep_schedule(model, charged, kept)
        values = arriving_values(model, charged, kept, schedule, cheap_loops=cheapest < 100 * step)
        best, regret = model.graph.regrets(charged, kept, values, 1.0)
        if last:
            _narrow(ranking, kept, objective, best, regret, step)
            break
        if charged is not cost:
            # The step cost must not decide between routes, or lower objectives would have no say.
            values = policy_values(model, cost, model.only(best), schedule)
            regret = model.graph.regrets(cost, kept, values, 1.0)[1]
        kept = _narrow(ranking, kept, objective, best, regret, width)
        # A loop's costs add up to its regrets, so none survives if every step costs more than that.
        may_loop = may_loop and cheapest < 2 * width
    return reconnect(model, _chosen(model, ranking, best), context.order)


def solve_discounted(model: CLMDP, context: Context, allowed: BoolArray | None = None) -> Ranking:
    """Solve one context as if it held everywhere, as the paper does. It may never arrive."""
    kept = model.allowed if allowed is None else allowed & model.allowed
    ranking = Ranking.undecided(kept)
    for objective in context.order:
        cost = context.costs[objective]
        values = discounted_values(model, cost, kept, model.goal_reward[objective])
        best, regret = model.graph.regrets(cost, kept, values, DISCOUNT)
        slack = 0.0 if objective == context.order[-1] else model.slack[objective]
        kept = _narrow(ranking, kept, objective, best, regret, slack + _DISCOUNTED_TIE)
    return _chosen(model, ranking, best)


def _narrow(
    ranking: Ranking,
    kept: BoolArray,
    objective: int,
    best: IntArray,
    regret: FloatArray,
    width: float,
) -> BoolArray:
    """Drop the actions whose regret exceeds `width`, and note why in the ranking."""
    dropped = kept & (regret > width)
    dropped[np.arange(len(best)), best] = False
    where = np.flatnonzero(dropped)
    ranking.ruled_out_by.put(where, objective)
    ranking.regret.put(where, regret.take(where))
    return kept & ~dropped


def _chosen(model: CLMDP, ranking: Ranking, best: IntArray) -> Ranking:
    ranking.actions[:] = best
    np.putmask(ranking.ruled_out_by, model.only(best), CHOSEN)
    return ranking
