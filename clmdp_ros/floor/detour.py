"""The plan within a `detour`: a policy that follows the chosen line, and what that bought."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.geometry.polylines import length
from clmdp_ros.floor.line_choice import AS_QUICK, LineChoice
from clmdp_ros.floor.model import NO_STATE, FloorModel
from clmdp_ros.floor.tracer import Lines, Traced
from clmdp_ros.mdp.arriving import best_arriving
from clmdp_ros.mdp.budget import least_harmful, least_in_order, policy_along
from clmdp_ros.mdp.evaluation import expected_from
from clmdp_ros.mdp.routes import follow
from clmdp_ros.mdp.solver import Solution, checked
from clmdp_ros.scenario.scenario import Point

# Off the route: the metres that a metre of the first harm is worth, and each further one's share.
_WORTHS, _NEXT_WORTH = (25.0, 3.0), 0.4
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
    """The plans on one model, for any budget."""

    def __init__(self, model: FloorModel, resolved: Solution) -> None:
        self._model, self._resolved = model, resolved.actions
        self._conflicts = resolved.conflicts_before
        self._lines = LineChoice(model, resolved.actions)
        self.tracer = self._lines.tracer
        self._harms, self._risks = self._lines.harms, self._lines.risks

    def solve(self, detour: float, resume: Resume | None = None) -> tuple[Solution, Bought | None]:
        """From the start or, given `resume`, from there with what is left of the budget."""
        model, place = self._model, self._model.scenario.start[:2]
        actions, bought = self._resolved, None
        if model.start_state != NO_STATE:
            quickest = self._lines.quickest(model.start_state, place)
            budget = (1 + detour) * quickest.costs[-1]
            actions, bought = self._solve(quickest, place, budget)
        state = NO_STATE if resume is None else model.state_at(resume.stage, resume.place)
        if resume is not None and state != NO_STATE:
            quickest = self._lines.quickest(state, resume.place)
            # Going on as planned always fits, so that metres lost on the way turn no robot back.
            onward = self._lines.measure(resume.place, follow(model.clmdp, actions, state))
            left = (1 + detour) * quickest.costs[-1]
            if bought is not None:
                left = max(bought.budget - resume.spent, onward.costs[-1], quickest.costs[-1])
            actions, bought = self._solve(quickest, resume.place, left, [onward])
        solution = checked(model.clmdp, actions)
        return replace(solution, conflicts_before=self._conflicts), bought

    def steps(self) -> list[tuple[float, Drive]]:
        """Each line that some detour buys, after the least such detour in whole per cent."""
        place = self._model.scenario.start[:2]
        quickest = self._lines.quickest(self._model.start_state, place)
        own, steps = quickest.costs[-1], []
        percent = round(100 * _LARGEST_SHOWN)
        while percent >= 0:
            budget = (1 + percent / 100) * own
            chosen = self._lines.choose(self._lines.candidates(quickest, place, budget), budget)
            percent = min(percent, max(0, math.ceil(100 * (chosen.costs[-1] / (own or 1) - 1))))
            steps.append((percent / 100, chosen))
            percent -= 1 + percent // 12
        shown = [steps.pop()]
        for detour, chosen in reversed(steps):
            if ((shown[-1][1].costs - chosen.costs)[:-1] >= self._harms.ties).any():
                shown.append((detour, chosen))
        return [(detour, self._drive(chosen)) for detour, chosen in shown]

    def _solve(
        self, quickest: Traced, place: Point, budget: float, known: Sequence[Traced] = ()
    ) -> tuple[IntArray, Bought]:
        clmdp, start = self._model.clmdp, int(quickest.route.states[0])
        candidates = [*known, *self._lines.candidates(quickest, place, budget)]
        best = self._lines.choose(candidates, budget)
        least = self._lines.least_harms(start)
        # Left to itself, a weighted policy also weighs the slips that follow a slip.
        policies = [
            best_arriving(
                clmdp, self._weighted(best, least, worth), self._lines.safe, regrets=False
            ).actions
            for worth in _WORTHS[: 1 + bool(self._harms.ranked)]
        ]
        policies.append(self._resolved)
        traced = [self._lines.measure(place, follow(clmdp, actions, start)) for actions in policies]
        candidates += traced
        equals = least_harmful(candidates, budget, self._harms.ties, AS_QUICK)
        finalists = [
            (each, actions)
            for each, actions in zip(traced, policies, strict=True)
            if each in equals
        ]
        if not finalists:
            best = self._lines.choose(candidates, budget)
            harmless = np.all([self._lines.safe, *(risk == 0 for risk in self._risks[:-1])], axis=0)
            cost = self._weighted(best, least, _WORTHS[0])
            finalists = [(best, policy_along(clmdp, self._lines.safe, best.route, cost, harmless))]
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

    def _weighted(self, chosen: Traced, least: FloatArray, first_worth: float) -> FloatArray:
        """One cost for the states off the route. A harm that the budget left is worth little."""
        harms = self._harms
        weights = self._lines.weights(first_worth, _NEXT_WORTH)
        left = np.flatnonzero(chosen.costs[: len(least)] > least + 10 * harms.ties[: len(least)])
        weights[left] = 0
        weights = np.maximum(weights, self._lines.weights(1, 1))
        *risks, own = self._risks
        cost = own.astype(np.float64)
        for weight, risk in zip(weights, risks, strict=True):
            cost += weight * risk
        return cost

    def _drive(self, traced: Traced) -> Drive:
        return Drive(traced.lines, self.tracer.costs(traced.lines))
