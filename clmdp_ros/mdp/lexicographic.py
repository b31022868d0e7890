"""Lexicographic value iteration: each objective narrows the actions that the next may use."""

from collections.abc import Callable

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp.conflicts import safe_actions
from clmdp_ros.mdp.model import CLMDP, NO_ACTION, Context
from clmdp_ros.mdp.ranking import CHOSEN, FORBIDDEN, LOOPS, TIED, Ranking
from clmdp_ros.mdp.reconnect import reconnect
from clmdp_ros.mdp.values import (
    DISCOUNT,
    action_values,
    arriving_values,
    count_marked,
    discounted_values,
    has_any,
    policy_values,
)

__all__ = ["CHOSEN", "FORBIDDEN", "LOOPS", "TIED", "Ranking", "solve_arriving", "solve_discounted"]

STEP_SHARE = 1e-4
"""The least that a step costs in an objective, as a share of that objective's dearest step."""

_PAPER_TIE = 1e-6

Judge = Callable[[int, BoolArray], tuple[IntArray, FloatArray, float]]
"""For an objective and the actions left: the best ones, all action values, and a tie's width."""


def solve_arriving(model: CLMDP, context: Context, allowed: BoolArray | None = None) -> Ranking:
    """Solve one context as if it held everywhere, undiscounted, over the policies that arrive.

    The result arrives, with slip and without, from every state where `allowed` permits that.
    """

    def judge(objective: int, kept: BoolArray) -> tuple[IntArray, FloatArray, float]:
        cost = context.costs[objective]
        step = STEP_SHARE * (cost.max() or 1.0)
        free = kept & (cost < step) & (count_marked(kept) > 1)[:, None]
        charged = np.where(free, step, cost)
        values = arriving_values(model, charged, kept, 1e-3 * step)
        totals = action_values(model, charged, kept, values)
        best = totals.argmin(axis=1)
        if free.any() and objective != context.order[-1]:
            # The step cost must not decide between routes, or lower objectives would have no say.
            values = policy_values(model, cost, model.only(best) & kept)
            totals = action_values(model, cost, kept, values)
        return best, totals, step

    safe = safe_actions(model, model.allowed if allowed is None else allowed & model.allowed)
    return reconnect(model, _narrow(model, context, safe, judge), context.order)


def solve_discounted(model: CLMDP, context: Context, allowed: BoolArray | None = None) -> Ranking:
    """Solve one context as if it held everywhere, as the paper does. It may never arrive."""

    def judge(objective: int, kept: BoolArray) -> tuple[IntArray, FloatArray, float]:
        cost = context.costs[objective]
        values = discounted_values(model, cost, kept, model.goal_reward[objective])
        totals = action_values(model, cost, kept, values, DISCOUNT)
        return totals.argmin(axis=1), totals, _PAPER_TIE

    usable = model.allowed if allowed is None else allowed & model.allowed
    return _narrow(model, context, usable, judge)


def _narrow(model: CLMDP, context: Context, allowed: BoolArray, judge: Judge) -> Ranking:
    ranking = Ranking.undecided(allowed)
    acting = has_any(allowed)
    states = np.arange(model.state_count)
    kept = allowed
    best = kept.argmax(axis=1)
    for objective in context.order:
        if count_marked(kept).max() <= 1:
            break
        best, totals, tie = judge(objective, kept)
        regret = totals - np.where(acting, totals[states, best], 0.0)[:, None]
        slack = model.slack[objective] if objective != context.order[-1] else 0.0
        dropped = kept & (regret > slack + tie)
        np.copyto(ranking.ruled_out_by, objective, where=dropped)
        np.copyto(ranking.regret, regret, where=dropped)
        kept = kept & ~dropped
    ranking.actions[:] = np.where(acting, best, NO_ACTION)
    ranking.ruled_out_by[states[acting], best[acting]] = CHOSEN
    return ranking
