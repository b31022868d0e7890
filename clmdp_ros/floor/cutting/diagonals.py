"""The moves beyond the four that hold the floor together: diagonals, and shortcuts by walls."""

import numpy as np

from clmdp_ros.arrays import IntArray
from clmdp_ros.floor.cells import NO_CELL, SLOT_HEADINGS, Cells
from clmdp_ros.floor.cutting.free_space import AMPLE
from clmdp_ros.floor.geometry.polylines import directions

_LONGEST = 2.3  # Cell sizes.
_ON_OPEN_FLOOR, _BY_WALLS = 9, 21  # The nearest cells that are tried, with the cell itself.
_FITS = np.cos(np.radians(35))  # How far a move may point from the heading of its slot.
_ALIKE = np.cos(np.radians(15))  # Moves this near in direction count as one.
_BATCH = 50_000


def add_diagonals(cells: Cells) -> None:
    """Fill each empty slot with the shortest move of about its heading that has room to spare."""
    for first, last in ((1, _ON_OPEN_FLOOR), (_ON_OPEN_FLOOR, _BY_WALLS)):
        wanting = np.flatnonzero((cells.neighbours == NO_CELL).any(axis=1))
        for sources in np.array_split(wanting, 1 + len(wanting) // _BATCH):
            for targets in cells.around(cells.points[sources], last).T[first:]:
                new = (cells.neighbours[sources] != targets[:, None]).all(axis=1)
                _add_moves(cells, sources[new], targets[new])


def _add_moves(cells: Cells, sources: IntArray, targets: IntArray) -> None:
    taken, starts, ends = cells.neighbours[sources], cells.points[sources], cells.points[targets]
    length, direction = np.hypot(*(ends - starts).T), directions(ends - starts)
    fit = np.where(taken == NO_CELL, direction @ SLOT_HEADINGS.T, -1)
    useful = np.flatnonzero((fit.max(axis=1) > _FITS) & (length < _LONGEST * cells.cell_size))
    others = directions(cells.points[taken[useful]] - starts[useful, None])
    alike = np.einsum("nsd,nd->ns", others, direction[useful]) > _ALIKE
    useful = useful[~(alike & (taken[useful] != NO_CELL)).any(axis=1)]
    useful = useful[cells.walls.along(starts[useful], ends[useful], cells.radius)[0] >= AMPLE]
    cells.neighbours[sources[useful], fit[useful].argmax(axis=1)] = targets[useful]
