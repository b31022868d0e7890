"""The layout's moves as the actions of a model's states."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.cells import AXES, NO_CELL, SLOTS
from clmdp_ros.floor.layout import Layout
from clmdp_ros.floor.reach import Reach
from clmdp_ros.scenario.scenario import Scenario

NO_STATE = -1
STOP_ACTION = 0

# By the number of slots: each slot's own move, and those to its left and right.
_OUTCOME_SLOTS = {
    AXES: (np.arange(AXES)[:, None] + [0, 1, -1]) % AXES,
    len(SLOTS): np.array([range(8), [4, 5, 6, 7, 1, 2, 3, 0], [7, 4, 5, 6, 0, 1, 2, 3]]).T,
}


class Transitions:
    """A slip makes the next move to the left or right. Where that is missing, the robot stays."""

    def __init__(
        self, scenario: Scenario, layout: Layout, reach: Reach, state_of: IntArray, stops: bool
    ) -> None:
        self._layout, self._carrying = layout, scenario.carrying
        width, goal = layout.cells.neighbours.shape[1], int(reach.can_finish.sum())
        self.chances = np.array([1 - 2 * scenario.slip, scenario.slip, scenario.slip])
        self._outcomes = _OUTCOME_SLOTS[width]
        self.successors = np.full((goal + 1, width, len(self.chances)), goal, dtype=np.int32)
        self.allowed = np.zeros((goal + 1, width), dtype=bool)
        self._stages: list[tuple[int, IntArray, slice, IntArray]] = []
        for stage, stop_cell in enumerate(reach.stop_cells):
            here = np.flatnonzero(reach.can_finish[stage])
            if not len(here):
                continue
            states, moves = state_of[stage, here], reach.moves(stage)[here]
            rows = slice(states[0], states[-1] + 1)
            stop = state_of[stage, [stop_cell] if stops else []]
            self._stages.append((stage, here, rows, stop))
            targets = state_of[stage, moves]
            possible = self.allowed[rows] = (moves != NO_CELL) & (targets != NO_STATE)
            self.successors[rows] = np.where(possible, targets, states[:, None])[:, self._outcomes]
            last = stage + 1 == len(state_of)
            self.successors[stop] = goal if last else state_of[stage + 1, stop_cell]
            self.allowed[stop] = np.arange(width) == STOP_ACTION

    def intended(self, rates: FloatArray | BoolArray) -> FloatArray:
        """(S, A): what each action pays without a slip, at (stages, regions) rates a metre."""
        costs = np.zeros(self.allowed.shape)
        for rows, own in self._charges(rates):
            costs[rows] = own
        return costs

    def expected(self, rates: FloatArray | BoolArray) -> FloatArray:
        """The same with slips. One that leaves the robot where it is pays as the move would."""
        costs = np.zeros(self.allowed.shape)
        for rows, own in self._charges(rates):
            possible = self.allowed[rows]
            costs[rows] = own
            for slots in self._outcomes.T[1:]:
                costs[rows] += (
                    self.chances[1] * (own[:, slots] - own) * (possible & possible[:, slots])
                )
        return costs

    def tolls(self) -> FloatArray:
        tolls = np.zeros(self.allowed.shape, dtype=np.float32)
        for stage, here, rows, stop in self._stages:
            tolls[rows] = self._layout.tolls(self._carrying[stage])[here] * self.allowed[rows]
            tolls[stop] = 0
        return tolls

    def _charges(self, rates: FloatArray | BoolArray) -> Iterator[tuple[slice, FloatArray]]:
        for stage, here, rows, stop in self._stages:
            if rates[stage].any():
                own = self._layout.charges(rates[stage])[here] * self.allowed[rows]
                own[stop - rows.start] = 0
                yield rows, own
