"""Lexicographic value iteration: each objective narrows the actions that the next may use."""

from dataclasses import replace

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp._kernel import narrow
from clmdp_ros.mdp.arriving import best_arriving
from clmdp_ros.mdp.conflicts import safe_actions
from clmdp_ros.mdp.model import CLMDP, Context
from clmdp_ros.mdp.ranking import CHOSEN, LOOPS, Ranking
from clmdp_ros.mdp.values import (
    DISCOUNT,
    discounted_values,
    policy_values,
)

_DISCOUNTED_TIE = 1e-6


def solve_arriving(model: CLMDP, context: Context, allowed: BoolArray | None = None) -> Ranking:
    """Solve one context as if it held everywhere, undiscounted, over the policies that arrive.

    The result arrives, with slip and without, from every state where `allowed` permits that.
    """
    kept = safe_actions(model, model.allowed if allowed is None else allowed & model.allowed)
    ranking = Ranking.undecided(kept)
    gambles, may_loiter = np.zeros_like(kept), True
    for objective in context.order:
        cost = model.tolled(objective, context.costs[objective])
        last = objective == context.order[-1]
        found = best_arriving(model, cost, kept, may_loiter)
        regret, width = found.regret, found.step + (0.0 if last else model.slack[objective])
        found = replace(found, regret=np.empty(0))  # Regrets are large: only one set may live.
        if found.cheapest < found.step and not last:
            # The step cost must not decide between routes, or lower objectives would have no say.
            del regret
            values = policy_values(model, cost, model.only(found.actions))
            regret = model.graph.regrets(cost, kept, values, 1.0)[1]
        kept = _narrow(ranking, kept, objective, found.actions, regret, width)
        del regret
        gambles |= found.gambles
        # A loop's costs add up to its regrets, so none survives if every step costs more than that.
        may_loiter = may_loiter and found.cheapest < 2 * width
        if not last and np.count_nonzero(kept) == np.count_nonzero(found.actions >= 0):
            break  # No choice is left for the objectives below.
    ranking.ruled_out_by[gambles] = LOOPS
    return _chosen(ranking, found.actions)


def solve_discounted(model: CLMDP, context: Context, allowed: BoolArray | None = None) -> Ranking:
    """Solve one context as if it held everywhere, as the paper does. It may never arrive."""
    kept = model.allowed if allowed is None else allowed & model.allowed
    ranking = Ranking.undecided(kept)
    for objective in context.order:
        cost = model.tolled(objective, context.costs[objective])
        values = discounted_values(model, cost, kept, model.goal_reward[objective])
        best, regret = model.graph.regrets(cost, kept, values, DISCOUNT)
        slack = 0.0 if objective == context.order[-1] else model.slack[objective]
        kept = _narrow(ranking, kept, objective, best, regret, slack + _DISCOUNTED_TIE)
    return _chosen(ranking, best)


def _narrow(
    ranking: Ranking,
    kept: BoolArray,
    objective: int,
    best: IntArray,
    regret: FloatArray,
    width: float,
) -> BoolArray:
    """Drop the actions whose regret exceeds `width`, and note why in the ranking."""
    return narrow(kept, regret, width, best, objective, ranking.ruled_out_by, ranking.regret)


def _chosen(ranking: Ranking, best: IntArray) -> Ranking:
    ranking.actions[:] = best
    acting = np.flatnonzero(best >= 0)
    ranking.ruled_out_by[acting, best[acting]] = CHOSEN
    return ranking
