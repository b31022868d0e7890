"""The least harmful line that fits a budget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import product

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.harms import TIE_METRES, Harms
from clmdp_ros.floor.model import FloorModel
from clmdp_ros.floor.tracer import Traced, Tracer
from clmdp_ros.mdp.arriving import best_arriving
from clmdp_ros.mdp.budget import best_of, descend
from clmdp_ros.mdp.conflicts import safe_actions
from clmdp_ros.mdp.routes import Network, Route, Search, follow
from clmdp_ros.scenario.scenario import Point

_ROUTES_THAT_FIT = 4  # Straightening can change their order, so the first is not always the best.
_BLURS = (1.0, 5.0)  # Likewise, moves that clip a zone can give a line that clears it.
_RETRACED, _OTHER_CARES = 3, (0.01, 0.3, 5.0)  # So many near misses are traced with these too.
_RIVALS = tuple(product((0.5, 3.0, 30.0), (0.2, 1.0)))  # Weightings, as `weights` takes them.
AS_QUICK = 0.005  # The share of the task's cost that is given up for a smaller chance of harm.


class LineChoice:
    """risks: (S, A) arrays, of each harm and then of the task's objective, with slip."""

    def __init__(self, model: FloorModel, resolved: IntArray) -> None:
        self._model, self._resolved = model, resolved
        clmdp = model.clmdp
        self.harms = harms = Harms(model.layout, model.rules)
        self.tracer, self._heedless = Tracer(model, harms.minded * 1.0), Tracer(model, 0.0)
        self._others = [Tracer(model, harms.minded * care) for care in _OTHER_CARES]
        self.safe = safe_actions(clmdp, clmdp.allowed)
        own = clmdp.tolled(clmdp.task_objective, clmdp.own_costs(clmdp.task_objective))
        self._quickest_actions = best_arriving(clmdp, own, self.safe, regrets=False).actions
        del own
        self.risks = self._costs(model.moves.expected)

    def candidates(self, quickest: Traced, place: Point, budget: float) -> list[Traced]:
        start, measure = int(quickest.route.states[0]), partial(self.measure, place)
        resolver = follow(self._model.clmdp, self._resolved, start)
        candidates = [measure(resolver), measure(quickest.route), quickest]
        for search in self._searches:
            limit = self.harms.limit(search, start, quickest.costs[-1], budget)
            for blur in _BLURS[: 1 + bool(self.harms.ranked)]:
                candidates += descend(search, start, limit, budget, measure, _ROUTES_THAT_FIT, blur)
        if self.choose(candidates, budget).costs[:-1].any():
            # Their moves are no better than those above, but their lines can be.
            weighted = (self._searches[-1].weighted(start, self.weights(*w)) for w in _RIVALS)
            candidates += map(measure, weighted)
            retraced = self._near_misses(candidates, budget)
            candidates += [
                measure(each.route, other) for each in retraced for other in self._others
            ]
        return candidates

    def _near_misses(self, candidates: list[Traced], budget: float) -> list[Traced]:
        """Between one route and the next lie the lines that skirt a zone more closely, or less."""
        distinct = {each.route.states.tobytes(): each for each in candidates}.values()
        over = sorted((c for c in distinct if c.costs[-1] > budget), key=lambda c: c.risks[-1])
        fitting = sorted(
            (c for c in distinct if c.costs[-1] <= budget), key=lambda c: tuple(c.costs)
        )
        return over[:_RETRACED] + fitting[:_RETRACED]

    def choose(self, candidates: Sequence[Traced], budget: float) -> Traced:
        return best_of(candidates, budget, self.harms.ties, AS_QUICK)

    def quickest(self, state: int, place: Point) -> Traced:
        """The line that `task-only` gives."""
        route = follow(self._model.clmdp, self._quickest_actions, state)
        return self.measure(place, route, self._heedless)

    def measure(self, place: Point, route: Route, tracer: Tracer | None = None) -> Traced:
        lines = (tracer or self.tracer).lines(route, place)
        return Traced(route, self.harms.of(lines), route.totals(self.risks), lines)

    def least_harms(self, start: int) -> FloatArray:
        """Whatever the budget. This ends a choice: the searches take much memory, and go."""
        least = self._searches[-1].least_harms(start).copy()
        del self._searches
        return least

    def weights(self, first_worth: float, next_share: float) -> FloatArray:
        """By harm, from the metres that a metre of the first is worth and each next one's share."""
        harms = self.harms
        worth = first_worth * next_share ** np.arange(len(harms.ranked))
        return np.asarray(worth * (harms.rates[..., -1].max() or 1) * TIE_METRES / harms.ties)

    @cached_property
    def _searches(self) -> list[Search]:
        """One keeps clear of what a slip would reach. The other finds the gaps that it shuns."""
        network, costs = Network.of(self._model.clmdp, self.safe), [self.risks]
        if self._model.scenario.slip and self.harms.ranked:
            costs.append(self._costs(self._model.moves.intended))
        return [Search(network, each, self.harms.ties) for each in costs]

    def _costs(self, charge: Callable[[FloatArray], FloatArray]) -> list[FloatArray]:
        """In single precision, which is enough to choose by and spares memory."""
        rates = np.moveaxis(self.harms.rates, -1, 0)
        *harms, own = (charge(each).astype(np.float32) for each in rates)
        return [*harms, self._model.clmdp.tolled(self._model.clmdp.task_objective, own)]
