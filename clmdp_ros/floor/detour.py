"""The plan within a `detour`: the least harmful line that fits, and a policy that follows it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.geometry.polylines import length
from clmdp_ros.floor.harms import TIE_METRES, Harms
from clmdp_ros.floor.model import NO_STATE, FloorModel
from clmdp_ros.floor.tracer import Lines, Traced, Tracer
from clmdp_ros.mdp.arriving import best_arriving
from clmdp_ros.mdp.budget import best_of, descend, least_harmful, least_in_order, policy_along
from clmdp_ros.mdp.conflicts import safe_actions
from clmdp_ros.mdp.evaluation import expected_from
from clmdp_ros.mdp.routes import Network, Route, Search, follow
from clmdp_ros.mdp.solver import Solution, checked
from clmdp_ros.scenario.scenario import Point

_ROUTES_THAT_FIT = 4  # Straightening can change their order, so the first is not always the best.
_BLURS = (1.0, 5.0)  # Likewise, moves that clip a zone can give a line that clears it.
_RETRACED, _OTHER_CARES = 3, (0.01, 0.3, 5.0)  # So many near misses are traced with these too.
_RIVALS = tuple(product((0.5, 3.0, 30.0), (0.2, 1.0)))  # Weightings, as `_weights` takes them.
# Off the route: the metres that a metre of the first harm is worth, and each further one's share.
_WORTHS, _NEXT_WORTH = (25.0, 3.0), 0.4
_AS_QUICK = 0.005  # The share of the task's cost that is given up for a smaller chance of harm.
_LARGEST_SHOWN = 1.0  # Of the detours that `steps` tries.


@dataclass(frozen=True)
class Resume:
    """Where a robot is in its task, and what it has spent of the task's own objective."""

    stage: int
    place: Point
    spent: float = 0.0


@dataclass(frozen=True, eq=False)
class Drive:
    """The lines of a task, and what they cost by objective."""

    lines: Lines
    costs: FloatArray

    @property
    def metres(self) -> float:
        return sum(map(length, self.lines))


@dataclass(frozen=True, eq=False)
class Bought:
    """What a detour did. `budget` is in the task's own objective.

    unavoidable: the objectives of which some is left that no larger detour would spare.
    """

    quickest: Drive
    chosen: Drive
    budget: float
    unavoidable: tuple[int, ...]


class Detours:
    """The choice of lines on one model, for any budget."""

    def __init__(self, model: FloorModel, resolved: Solution) -> None:
        self._model, self._resolved = model, resolved.actions
        self._conflicts = resolved.conflicts_before
        clmdp = model.clmdp
        self._harms = harms = Harms(model.layout, model.rules)
        self.tracer, self._heedless = Tracer(model, harms.minded * 1.0), Tracer(model, 0.0)
        self._others = [Tracer(model, harms.minded * care) for care in _OTHER_CARES]
        self._safe = safe_actions(clmdp, clmdp.allowed)
        own = clmdp.tolled(clmdp.task_objective, clmdp.own_costs(clmdp.task_objective))
        self._quickest_actions = best_arriving(clmdp, own, self._safe, regrets=False).actions
        del own
        self._risks = self._costs(model.moves.expected)

    def solve(self, detour: float, resume: Resume | None = None) -> tuple[Solution, Bought | None]:
        """From the start or, given `resume`, from there with what is left of the budget."""
        model, place = self._model, self._model.scenario.start[:2]
        actions, bought = self._resolved, None
        if model.start_state != NO_STATE:
            quickest = self._quickest(model.start_state, place)
            budget = (1 + detour) * quickest.costs[-1]
            actions, bought = self._solve(quickest, place, budget)
        state = NO_STATE if resume is None else model.state_at(resume.stage, resume.place)
        if resume is not None and state != NO_STATE:
            quickest = self._quickest(state, resume.place)
            # Going on as planned always fits, so that metres lost on the way turn no robot back.
            onward = self._measure(resume.place, follow(model.clmdp, actions, state))
            left = (1 + detour) * quickest.costs[-1]
            if bought is not None:
                left = max(bought.budget - resume.spent, onward.costs[-1], quickest.costs[-1])
            actions, bought = self._solve(quickest, resume.place, left, [onward])
        solution = checked(model.clmdp, actions)
        return replace(solution, conflicts_before=self._conflicts), bought

    def steps(self) -> list[tuple[float, Drive]]:
        """Each line that some detour buys, after the least such detour in whole per cent."""
        place = self._model.scenario.start[:2]
        quickest = self._quickest(self._model.start_state, place)
        own, steps = quickest.costs[-1], []
        percent = round(100 * _LARGEST_SHOWN)
        while percent >= 0:
            budget = (1 + percent / 100) * own
            chosen = self._choose(self._candidates(quickest, place, budget), budget)
            percent = min(percent, max(0, math.ceil(100 * (chosen.costs[-1] / (own or 1) - 1))))
            steps.append((percent / 100, chosen))
            percent -= 1 + percent // 12
        shown = [steps.pop()]
        for detour, chosen in reversed(steps):
            if ((shown[-1][1].costs - chosen.costs)[:-1] >= self._harms.ties).any():
                shown.append((detour, chosen))
        return [(detour, self._drive(chosen)) for detour, chosen in shown]

    @cached_property
    def _searches(self) -> list[Search]:
        """One keeps clear of what a slip would reach. The other finds the gaps that it shuns."""
        network, costs = Network.of(self._model.clmdp, self._safe), [self._risks]
        if self._model.scenario.slip and self._harms.ranked:
            costs.append(self._costs(self._model.moves.intended))
        return [Search(network, each, self._harms.ties) for each in costs]

    def _costs(self, charge: Callable[[FloatArray], FloatArray]) -> list[FloatArray]:
        """In single precision, which is enough to choose by and spares memory."""
        rates = np.moveaxis(self._harms.rates, -1, 0)
        *harms, own = (charge(each).astype(np.float32) for each in rates)
        return [*harms, self._model.clmdp.tolled(self._model.clmdp.task_objective, own)]

    def _solve(
        self, quickest: Traced, place: Point, budget: float, known: Sequence[Traced] = ()
    ) -> tuple[IntArray, Bought]:
        clmdp, start = self._model.clmdp, int(quickest.route.states[0])
        candidates = [*known, *self._candidates(quickest, place, budget)]
        best = self._choose(candidates, budget)
        least = self._searches[-1].least_harms(start).copy()
        del self._searches  # They take as much memory as the solves below.
        # Left to itself, a weighted policy also weighs the slips that follow a slip.
        policies = [
            best_arriving(
                clmdp, self._weighted(best, least, worth), self._safe, regrets=False
            ).actions
            for worth in _WORTHS[: 1 + bool(self._harms.ranked)]
        ]
        policies.append(self._resolved)
        traced = [self._measure(place, follow(clmdp, actions, start)) for actions in policies]
        candidates += traced
        equals = least_harmful(candidates, budget, self._harms.ties, _AS_QUICK)
        finalists = [
            (each, actions)
            for each, actions in zip(traced, policies, strict=True)
            if each in equals
        ]
        if not finalists:
            best = self._choose(candidates, budget)
            harmless = np.all([self._safe, *(risk == 0 for risk in self._risks[:-1])], axis=0)
            cost = self._weighted(best, least, _WORTHS[0])
            finalists = [(best, policy_along(clmdp, self._safe, best.route, cost, harmless))]
        chosen, actions = finalists[self._safest([actions for _, actions in finalists], start)]
        harms = zip(self._harms.ranked, chosen.costs, least, self._harms.ties, strict=False)
        unavoidable = tuple(harm for harm, paid, low, tie in harms if tie <= paid < low + 4 * tie)
        return actions, Bought(self._drive(quickest), self._drive(chosen), budget, unavoidable)

    def _safest(self, policies: Sequence[IntArray], start: int) -> int:
        """Which has the least expected harms, and then the least expected own cost."""
        if len(policies) == 1:
            return 0
        clmdp = self._model.clmdp
        expected = np.array([expected_from(clmdp, each, start, self._risks) for each in policies])
        return int(least_in_order(expected, [*self._harms.ties, 0])[0])

    def _candidates(self, quickest: Traced, place: Point, budget: float) -> list[Traced]:
        start, measure = int(quickest.route.states[0]), partial(self._measure, place)
        resolver = follow(self._model.clmdp, self._resolved, start)
        candidates = [measure(resolver), measure(quickest.route), quickest]
        for search in self._searches:
            limit = self._harms.limit(search, start, quickest.costs[-1], budget)
            for blur in _BLURS[: 1 + bool(self._harms.ranked)]:
                candidates += descend(search, start, limit, budget, measure, _ROUTES_THAT_FIT, blur)
        if self._choose(candidates, budget).costs[:-1].any():
            # Their moves are no better than those above, but their lines can be.
            weighted = (self._searches[-1].weighted(start, self._weights(*w)) for w in _RIVALS)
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

    def _choose(self, candidates: Sequence[Traced], budget: float) -> Traced:
        return best_of(candidates, budget, self._harms.ties, _AS_QUICK)

    def _quickest(self, state: int, place: Point) -> Traced:
        """The line that `task-only` gives."""
        route = follow(self._model.clmdp, self._quickest_actions, state)
        return self._measure(place, route, self._heedless)

    def _measure(self, place: Point, route: Route, tracer: Tracer | None = None) -> Traced:
        lines = (tracer or self.tracer).lines(route, place)
        return Traced(route, self._harms.of(lines), route.totals(self._risks), lines)

    def _weighted(self, chosen: Traced, least: FloatArray, first_worth: float) -> FloatArray:
        """One cost for the states off the route. A harm that the budget left is worth little."""
        harms = self._harms
        weights, least_weights = self._weights(first_worth, _NEXT_WORTH), self._weights(1, 1)
        left = np.flatnonzero(chosen.costs[: len(least)] > least + 10 * harms.ties[: len(least)])
        weights[left] = 0
        weights = np.maximum(weights, least_weights)
        *risks, own = self._risks
        cost = own.astype(np.float64)
        for weight, risk in zip(weights, risks, strict=True):
            cost += weight * risk
        return cost

    def _weights(self, first_worth: float, next_share: float) -> FloatArray:
        """By harm, from the metres that a metre of the first is worth and each next one's share."""
        harms = self._harms
        worth = first_worth * next_share ** np.arange(len(harms.ranked))
        return np.asarray(worth * (harms.rates[..., -1].max() or 1) * TIE_METRES / harms.ties)

    def _drive(self, traced: Traced) -> Drive:
        return Drive(traced.lines, self.tracer.costs(traced.lines))
