"""The routes of a robot that goes exactly where it is sent, and the search among them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp._kernel import Inbound, Labels
from clmdp_ros.mdp.model import CLMDP, NO_ACTION

MOST_HARMS = 6
"""A search tells so many harms apart. Any others only choose among the routes that it finds."""

_GRAIN = 1e-4  # Of the least own cost. A route that saves less than this is no quicker.
_LABELS_A_STATE, _LEAST_LABELS = 4, 100_000


@dataclass(frozen=True, eq=False)
class Route:
    """n actions, and the n + 1 states around them."""

    states: IntArray
    actions: IntArray

    def totals(self, costs: Sequence[FloatArray]) -> FloatArray:
        """What it pays of each (S, A) cost."""
        return np.array([cost[self.states[:-1], self.actions].sum(dtype=float) for cost in costs])


def follow(model: CLMDP, actions: IntArray, start: int) -> Route:
    """A policy's route, to a goal, to a state with no action, or until it would repeat itself."""
    visited: dict[int, int] = {}
    state = start
    while state not in visited:
        action = visited[state] = NO_ACTION if model.goal[state] else int(actions[state])
        if action != NO_ACTION:
            state = int(model.successors[state, action, 0])
    return Route(np.array(list(visited)), np.array(list(visited.values())[:-1], dtype=int))


class Network:
    """targets: (S, A), where each action leads, or -1. goal: (S,)."""

    def __init__(self, targets: IntArray, goal: BoolArray, inbound: Inbound | None = None) -> None:
        self.targets, self.goal = np.ascontiguousarray(targets, dtype=np.int32), goal
        self._inbound = inbound or Inbound(self.targets)

    @classmethod
    def of(cls, model: CLMDP, allowed: BoolArray) -> Network:
        return cls(np.where(allowed, model.successors[:, :, 0], -1), model.goal)

    def towards(self, state: int) -> Network:
        """The same moves, with another goal."""
        return Network(self.targets, np.arange(len(self.goal)) == state, self._inbound)

    def least(self, cost: FloatArray) -> FloatArray:
        """(S,): the least cost to a goal, and infinity where there is no way."""
        return self._inbound.least(np.asarray(cost, dtype=np.float32), np.flatnonzero(self.goal))


class Search:
    """For any limit on the task's own cost, the route with the least harms, in their order.

    costs: (S, A) arrays: the harms, the most important first, and then the task's own cost.
    ties: by harm, the differences that are too small to count.
    """

    def __init__(self, network: Network, costs: Sequence[FloatArray], ties: FloatArray) -> None:
        self._network, self._ties = network, np.array(ties[:MOST_HARMS], dtype=np.float64)
        searched = (*costs[:-1][:MOST_HARMS], costs[-1])
        self._costs = [np.ascontiguousarray(cost, dtype=np.float32) for cost in searched]
        self._least_own = network.least(self._costs[-1])

    def least_own(self, start: int) -> float:
        return float(self._least_own[start])

    def least_harms(self, start: int) -> FloatArray:
        """Of each harm that is searched, whatever the others and the limit."""
        return self._bounds[start, :-1]

    def own_cost(self, route: Route) -> float:
        return float(route.totals(self._costs[-1:])[0])

    def quickest(self, start: int) -> Route:
        """A route with the least own cost, from a state that has any."""
        found = self._labels(start, np.empty(0)).next_route(np.inf)
        assert found is not None
        return Route(*found)

    def weighted(self, start: int, weights: FloatArray) -> Route:
        """A route with the least sum of its own cost and its harms, each at a weight."""
        *harms, own = self._costs
        total = sum((np.float32(w) * harm for w, harm in zip(weights, harms, strict=False)), own)
        return Search(self._network, [total], np.empty(0)).quickest(start)

    def staircase(self, start: int, blur: float = 1.0) -> Staircase:
        """blur: a factor on the ties."""
        return Staircase(self._labels(start, self._ties * blur))

    @cached_property
    def _bounds(self) -> FloatArray:
        return np.column_stack([*map(self._network.least, self._costs[:-1]), self._least_own])

    def _labels(self, start: int, ties: FloatArray) -> Labels:
        """With no ties, the harms play no part."""
        return Labels(
            self._network.targets,
            self._network.goal,
            self._costs[-1 - len(ties) :],
            self._bounds if len(ties) else self._least_own[:, None],
            ties,
            start,
            _GRAIN * self.least_own(start),
            _LEAST_LABELS + _LABELS_A_STATE * len(self._least_own),
        )


class Staircase:
    """Routes that are ever quicker, and so ever more harmful."""

    def __init__(self, labels: Labels) -> None:
        self._labels = labels

    def next(self, limit: float) -> Route | None:
        """The least harmful route within a limit, which must lie below the last route's cost."""
        found = self._labels.next_route(limit)
        return None if found is None else Route(*found)
