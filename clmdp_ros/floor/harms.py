"""What a detour is for: the objectives other than the task's, in their ranked order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from clmdp_ros.arrays import FloatArray
from clmdp_ros.floor.layout import Layout
from clmdp_ros.floor.rules import Rules
from clmdp_ros.mdp.routes import Search

TIE_METRES = 0.05
"""A smaller gain in a zone buys nothing."""

_STRETCH = {4: 1.42, 8: 1.09}  # By moves: how much longer than a line its staircase can be.


class Harms:
    """ranked: the objectives that can be paid anywhere, the most important first.

    minded: (stages, regions), false where the robot is in a hurry.
    rates: (stages, regions, harms + 1), of the minded harms and then of the task's objective.
    ties: by harm, what TIE_METRES cost.
    """

    def __init__(self, layout: Layout, rules: Rules, may_hurry: bool = True) -> None:
        self._zoning = layout.zoning
        floor = layout.floor_regions
        self.minded = ~(rules.hurried(floor) & may_hurry)
        rates = rules.rates * self.minded[..., None]
        self.ranked = [harm for harm in rules.ranked_harms(floor) if rates[:, floor, harm].any()]
        own = rules.rates[..., rules.task_objective]
        self.rates = np.dstack([rates[..., self.ranked], own])
        harms = self.rates[:, floor, :-1]
        self.ties = TIE_METRES * np.where(harms > 0, harms, np.inf).min(axis=(0, 1))
        self._stretch = _STRETCH[layout.cells.neighbours.shape[1]]
        self._coarseness = layout.cells.cell_size * float(own.max(axis=1).sum())

    def of(self, lines: Sequence[FloatArray], stage: int | None = None) -> FloatArray:
        """(harms + 1,): what the lines of the stages cost, or several lines of one stage."""
        driven = np.array([self._zoning.metres_by_region(line) for line in lines])
        rates = self.rates if stage is None else self.rates[stage : stage + 1]
        return np.asarray((driven[..., None] * rates).sum(axis=(0, 1)))

    def limit(self, search: Search, start: int, quickest: float, budget: float) -> float:
        """The most that a route's moves can cost, if its line is to fit the budget."""
        moves = search.least_own(start) * (budget / quickest if quickest else 1)
        return self._stretch * moves + self._coarseness
