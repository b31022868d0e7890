"""One-way zones: the moves that go against them, and the moves that cross them.

A grid that is turned against a lane has no move that is square on it, and a robot that might lean
against the lane move after move could tack up it. So only a move that leaves the lane may lean, and
cells get moves that are long enough to do so.
"""

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.cells import NO_CELL, SLOT_HEADINGS, Cells
from clmdp_ros.floor.geometry.polylines import directions
from clmdp_ros.floor.geometry.zoning import Zoning

# Cosines with the forbidden direction: the most for any move, and for one that leaves the lane.
_SQUARE_ON, _LEAVING = 0.1, 0.35
_WIDEST = 8.0  # Metres. A wider lane is crossed by ordinary moves, which drift along with it.
_TARGETS = 6


def wrong_way(zoning: Zoning, starts: FloatArray, ends: FloatArray) -> BoolArray:
    """(lines, lanes): whether each line goes against each one-way zone."""
    lean = directions(ends - starts) @ -zoning.headings.T
    line, _, region = zoning.pieces(starts, ends)
    touched = np.zeros(lean.shape, dtype=bool)
    piece, lane = np.nonzero(zoning.lanes[region])
    touched[line[piece], lane] = True
    opposed = lean > _SQUARE_ON
    stays = (opposed & zoning.lanes[zoning.regions(ends)]).any(axis=1, keepdims=True)
    return np.asarray(touched & opposed & (stays | (lean > _LEAVING)))


def wrong_way_moves(zoning: Zoning, cells: Cells) -> BoolArray:
    """(cells, slots, lanes)."""
    wrong = np.zeros((*cells.neighbours.shape, len(zoning.one_way)), dtype=bool)
    for slot, targets in enumerate(cells.neighbours.T if zoning.one_way else ()):
        source = np.flatnonzero(targets != NO_CELL)
        wrong[source, slot] = wrong_way(zoning, cells.points[source], cells.points[targets[source]])
    return wrong


def add_crossings(zoning: Zoning, cells: Cells) -> None:
    """Give the cells in and beside each lane a move out of its far side, in a slot not in use."""
    wrong = wrong_way_moves(zoning, cells)
    unused = wrong.any(axis=2) | (cells.neighbours == NO_CELL)
    for lane, (x, y) in enumerate(zoning.headings):
        for across in (np.array([-y, x]), np.array([y, -x])):
            source: IntArray = np.flatnonzero(wrong[..., lane].any(axis=1))
            steps = directions(cells.points[cells.neighbours[source]] - cells.points[source, None])
            is_square = (steps @ across > np.cos(_SQUARE_ON)) & ~unused[source]
            source = source[~is_square.any(axis=1) & unused[source].any(axis=1)]
            source, target = _crossings(zoning, cells, lane, source, across)
            fit = SLOT_HEADINGS[: unused.shape[1]] @ across
            slot = np.where(unused[source], fit, -2).argmax(axis=1)
            new = ~(cells.neighbours[source] == target[:, None]).any(axis=1)
            cells.neighbours[source[new], slot[new]] = target[new]
            unused[source[new], slot[new]] = False


def _crossings(
    zoning: Zoning, cells: Cells, lane: int, source: IntArray, across: FloatArray
) -> tuple[IntArray, IntArray]:
    """Those of the cells that have a clear and lawful line out of the lane, and where to."""
    starts = cells.points[source]
    line, share, region = zoning.pieces(starts, starts + _WIDEST * across)
    reached = _WIDEST * (np.cumsum(share) - line)
    way_out = np.full(len(source), np.inf)
    inside = zoning.lanes[region, lane]
    ends_here = inside & ~np.append(inside[1:], False) & (reached < _WIDEST - 1e-6)
    np.minimum.at(way_out, line[ends_here], reached[ends_here])
    source, way_out = source[np.isfinite(way_out)], way_out[np.isfinite(way_out)]

    beyond = way_out[:, None] + cells.cell_size * np.array([0.5, 2.0])
    aims = cells.points[source, None] + beyond[..., None] * across
    targets = cells.around(aims.reshape(-1, 2), _TARGETS)
    targets = targets.reshape(len(source), 2 * targets.shape[1])
    starts, ends = cells.points[source.repeat(targets.shape[1])], cells.points[targets.ravel()]
    spare, toll = cells.walls.along(starts, ends, cells.radius)
    headings = directions(ends - starts)
    usable = (spare >= 0) & (headings @ across > 0.9) & ~zoning.lanes[zoning.regions(ends), lane]
    usable &= ~wrong_way(zoning, starts, ends).any(axis=1)
    lean = np.abs(headings @ zoning.headings[lane])
    demerit = 0.1 * np.hypot(*(ends - starts).T) + toll + lean + (lean > _SQUARE_ON)
    demerit = np.where(usable, demerit, np.inf).reshape(targets.shape)
    found = np.flatnonzero(np.isfinite(demerit).any(axis=1))
    return source[found], targets[found, demerit[found].argmin(axis=1)]
