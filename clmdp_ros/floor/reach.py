"""From where the task can be finished."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.floor.cells import NO_CELL
from clmdp_ros.floor.cutting.cutter import SAME_PLACE
from clmdp_ros.floor.layout import Layout
from clmdp_ros.scenario.scenario import Point, Scenario


class Reach:
    """The moves that may be made, and where they can lead.

    stop_cells, start_cell: NO_CELL where the robot cannot be.
    can_finish: (stages, cells).
    """

    def __init__(self, scenario: Scenario, layout: Layout, blocked: Iterable[int]) -> None:
        self._layout, self._carrying, closed = layout, scenario.carrying, list(blocked)
        self._moves = {loaded: layout.lawful_moves(loaded) for loaded in set(self._carrying)}
        for moves in self._moves.values():
            moves[np.isin(moves, closed)] = NO_CELL
        self.start_cell = layout.cells.locate(*scenario.start[:2])
        self.stop_cells = tuple(
            self._stop_cell(stop.at, loaded)
            for stop, loaded in zip(scenario.task, self._carrying, strict=True)
        )

        backwards = {loaded: reversed_graph(moves) for loaded, moves in self._moves.items()}
        self.can_finish = np.zeros((len(scenario.task), len(layout.cells)), dtype=bool)
        for stage, stop in reversed(list(enumerate(self.stop_cells))):
            if stop == NO_CELL or not self.can_finish[stage + 1 : stage + 2, stop].all():
                break
            self.can_finish[stage] = leading_to(backwards[self._carrying[stage]], stop)

    def moves(self, stage: int) -> IntArray:
        """The lawful moves of a stage, without those into blocked cells."""
        return self._moves[self._carrying[stage]]

    def _stop_cell(self, place: Point, loaded: bool) -> int:
        cells = self._layout.cells
        cell = cells.locate(*place)
        if cell == NO_CELL or math.dist(place, cells.points[cell]) > SAME_PLACE:
            return NO_CELL
        too_wide = (
            cells.radius_of(loaded) > cells.radius and self._layout.spare_with_a_load[cell] < 0
        )
        return NO_CELL if too_wide else cell


def reversed_graph(moves: IntArray) -> csr_matrix:
    exists = moves != NO_CELL
    offsets = np.append(0, np.cumsum(exists.sum(axis=1)))
    forwards = csr_matrix((np.ones(offsets[-1]), moves[exists], offsets), shape=(len(moves),) * 2)
    return forwards.T.tocsr()


def leading_to(backwards: csr_matrix, cell: int) -> BoolArray:
    leads = np.zeros(backwards.shape[0], dtype=bool)
    leads[breadth_first_order(backwards, cell, return_predecessors=False)] = True
    return leads
