"""The least harm within a budget for the task's own cost, and a policy that keeps to it.

Cost vectors here hold the harms, the most important first, and then the task's own cost.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp.arriving import best_arriving
from clmdp_ros.mdp.model import CLMDP
from clmdp_ros.mdp.routes import Route, Search

_QUICKER = 0.003  # The share by which each route that is tried is quicker than the one before.
_ROUNDING = 1e-9
_PULL = 2  # From so many moves away, a robot heads back to its route.


@dataclass(frozen=True, eq=False)
class Candidate:
    """costs: of the route as it is driven. risks: of its actions, with the chance of a slip."""

    route: Route
    costs: FloatArray
    risks: FloatArray


_Measured = TypeVar("_Measured", bound=Candidate)


def descend(
    search: Search,
    start: int,
    limit: float,
    budget: float,
    measure: Callable[[Route], _Measured],
    wanted: int = 1,
    blur: float = 1.0,
) -> Iterator[_Measured]:
    """Ever quicker routes, from the least harmful within the limit, until so many fit the budget.

    The search adds up actions, and `measure` tells what a route costs as it is really driven. So
    the limit lies above the budget by as much as the two can differ.
    """
    staircase = search.staircase(start, blur)
    while wanted and (route := staircase.next(limit)) is not None:
        candidate = measure(route)
        yield candidate
        excess = candidate.costs[-1] - budget
        wanted -= excess <= _ROUNDING
        own = search.own_cost(route)
        limit = own - max(_QUICKER * own, excess / 2, _ROUNDING)


def least_in_order(costs: FloatArray, ties: Sequence[float] | FloatArray) -> IntArray:
    """The rows that tie with the least in the first column, of those in the next, and so on."""
    kept = np.arange(len(costs))
    for column, tie in zip(costs.T, ties, strict=False):
        kept = kept[column[kept] <= column[kept].min() + tie * (1 - _ROUNDING)]
    return kept


def least_harmful(
    candidates: Sequence[_Measured], budget: float, ties: FloatArray, as_quick: float = 0.0
) -> list[_Measured]:
    """Of those that fit, the least harmful, and of those the quickest, within a share."""
    fitting = [each for each in candidates if each.costs[-1] <= budget + _ROUNDING]
    kept = [fitting[i] for i in least_in_order(np.array([each.costs for each in fitting]), ties)]
    quickest = min(each.costs[-1] for each in kept)
    return [each for each in kept if each.costs[-1] <= quickest * (1 + as_quick)]


def best_of(
    candidates: Sequence[_Measured], budget: float, ties: FloatArray, as_quick: float = 0.0
) -> _Measured:
    """Of the `least_harmful`, the one that risks least."""
    kept = least_harmful(candidates, budget, ties, as_quick)
    return kept[least_in_order(np.array([each.risks for each in kept]), [*ties, 0])[0]]


def policy_along(
    model: CLMDP, safe: BoolArray, route: Route, cost: FloatArray, harmless: BoolArray
) -> IntArray:
    """An arriving policy that takes the route, and elsewhere has the least expected cost.

    A robot that has slipped heads back, unless only that would do harm. Otherwise one slip could
    send it the way that the cost prefers, which may be beyond the budget.
    """
    allowed, targets = safe.copy(), model.successors[:, :, 0]
    near = np.zeros(model.state_count, dtype=bool)
    near[route.states] = True
    for _ in range(_PULL):
        beside = np.setdiff1d(targets[near][safe[near]], np.flatnonzero(near))
        back, free = safe[beside] & near[targets[beside]], safe[beside] & harmless[beside]
        pulled = (back & free).any(axis=1) | (back.any(axis=1) & ~free.any(axis=1))
        allowed[beside[pulled]] = back[pulled]
        near[beside[pulled]] = True
    allowed[route.states[:-1]] = route.actions[:, None] == np.arange(model.action_count)
    return best_arriving(model, cost, allowed, regrets=False).actions
