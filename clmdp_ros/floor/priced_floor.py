"""The best line between cells, at the prices of one situation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.floor.goal_policies import GoalPolicies
from clmdp_ros.floor.harms import Harms
from clmdp_ros.floor.layout import Layout
from clmdp_ros.floor.planning import care_of
from clmdp_ros.floor.rules import Rules
from clmdp_ros.floor.tariff import Tariff
from clmdp_ros.floor.tracer import Lines, Traced
from clmdp_ros.mdp import routes
from clmdp_ros.mdp.budget import best_of, descend
from clmdp_ros.scenario.scenario import Point, Scenario

_REMEMBERED = 16  # Goals.


class NoRoute(InputError):
    """kind: start_outside_map, goal_outside_map, start_occupied, goal_occupied or no_path."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


@dataclass(frozen=True, eq=False)
class Route:
    """A line to each goal, and their costs by objective. `budget` is None without a detour."""

    lines: Lines
    costs: FloatArray
    task_cost: float
    budget: float | None


class PricedFloor:
    """The floor in one situation."""

    def __init__(self, scenario: Scenario, layout: Layout, method: str) -> None:
        self._layout, self._method = layout, method
        self.loaded = bool(scenario.situation.load)
        self._detour = scenario.detour if method == "guaranteed" else None
        rules = Rules(scenario, layout.zoning)
        self._harms = Harms(layout, rules, may_hurry=self._detour is not None)
        care = care_of(method) if self._detour is None else self._harms.minded * 1.0
        self.tariff, self._heedless = Tariff.of(rules, care), Tariff.of(rules, 0.0)

        rates = self._harms.rates[0].T
        *harms, own = map(layout.charges, rates[-1:] if self._detour is None else rates)
        price = scenario.objectives[rules.task_objective].cost
        costs = [
            each.astype(np.float32) for each in (*harms, own + price * layout.tolls(self.loaded))
        ]
        network = routes.Network(layout.lawful_moves(self.loaded), np.zeros(len(own), bool))
        # Not of a method, which would keep an outdated floor alive until a full collection.
        self.search = lru_cache(_REMEMBERED)(
            partial(_search, network, costs, self._harms.ties[: len(harms)])
        )
        self._policies = GoalPolicies(scenario, layout, method)

    def route(
        self, start: int, ends: tuple[int, ...], places: list[Point], budget: float | None
    ) -> Route:
        """No policy and no detour can better the quickest line, where that does no harm."""
        search = self.search(ends)
        chosen = self._measure(places, search.quickest(start))
        if chosen.costs[:-1].any() and self._detour is not None:
            chosen, budget = self._least_harmful(search, chosen, places, budget)
        elif chosen.costs[:-1].any():
            legs = list(map(self._follow_policy, (start, *ends), ends))
            chosen = replace(chosen, lines=self._straighten(self.tariff, legs, places))
        costs = np.sum([self.tariff.costs(0, line) for line in chosen.lines], axis=0)
        own = float(costs[self.tariff.task_objective])
        if self._detour is None:
            return Route(chosen.lines, costs, own, None)
        return Route(
            chosen.lines,
            costs,
            own,
            (1 + self._detour) * own if budget is None else max(budget, own),
        )

    def _least_harmful(
        self, search: routes.Search, direct: Traced, places: list[Point], budget: float | None
    ) -> tuple[Traced, float]:
        candidates = [direct, self._measure(places, direct.route, self._heedless)]
        quickest, start = min(each.costs[-1] for each in candidates), int(direct.route.states[0])
        budget = (1 + (self._detour or 0)) * quickest if budget is None else max(budget, quickest)
        limit = self._harms.limit(search, start, quickest, budget)
        candidates += descend(search, start, limit, budget, partial(self._measure, places))
        return best_of(candidates, budget, self._harms.ties), budget

    def _measure(
        self, places: list[Point], route: routes.Route, tariff: Tariff | None = None
    ) -> Traced:
        leg, cell = np.divmod(route.states, len(self._layout.cells))
        legs = np.split(cell, np.flatnonzero(np.diff(leg)) + 1)
        lines = self._straighten(tariff or self.tariff, legs, places)
        costs = self._harms.of(lines, stage=0)
        return Traced(route, costs, costs, lines)

    def _straighten(self, tariff: Tariff, legs: Sequence[ArrayLike], places: list[Point]) -> Lines:
        cells = self._layout.cells
        return tuple(
            tariff.straighten(cells, self.loaded, 0, np.vstack([start, cells.points[leg], end]))
            for leg, start, end in zip(map(np.asarray, legs), places, places[1:], strict=False)
        )

    def _follow_policy(self, start: int, end: int) -> IntArray:
        cells = self._policies.cells(start, end)
        if cells is None:
            raise NoRoute("no_path", f"the {self._method} policy never arrives. Use guaranteed")
        return cells


def _search(
    network: routes.Network, costs: list[FloatArray], ties: FloatArray, ends: tuple[int, ...]
) -> routes.Search:
    """With several goals, a state is a leg and a cell."""
    if len(ends) == 1:
        return routes.Search(network.towards(ends[0]), costs, ties)
    moves = network.targets
    firsts = np.arange(len(ends)) * len(moves)
    targets = np.vstack([np.where(moves < 0, -1, moves + first) for first in firsts])
    costs = [np.tile(cost, (len(ends), 1)) for cost in costs]
    *stops, goal = firsts + ends
    targets[stops] = np.add(stops, len(moves))[:, None]
    for cost in costs:
        cost[stops] = 0
    return routes.Search(routes.Network(targets, np.arange(len(targets)) == goal), costs, ties)
