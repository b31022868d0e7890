"""Turn the poses of a driven robot, dense and noisy or sparse, into steps from cell to cell."""

import heapq
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.cells import NO_CELL, Cells
from clmdp_ros.floor.model import NO_STATE, FloorModel
from clmdp_ros.floor.stages import NO_STAGE, longest_gap

NO_ROW = -1

_CLUSTER = 0.6  # Cells. Poses that stay this near their mean are one noisy position.
_FEWEST_TO_AVERAGE = 3
_HYSTERESIS = 0.5  # The share of a move by which a new cell's point must be nearer than the old.
_DETOUR = 1.6  # The longest way that may fill a gap, against the straight line.
_STRAYING = 0.01  # Breaks ties between ways in favour of the one nearest to that line.


class Step(NamedTuple):
    """`row` is the last pose before the step, or NO_ROW for a step that fills a gap."""

    row: int
    state: int
    action: int


def steps_along(positions: FloatArray, stages: IntArray, model: FloorModel) -> Iterator[Step]:
    """The moves of the model that one episode made, with the stage in which it left each pose."""
    changes = (np.flatnonzero(np.diff(stages)) + 1).tolist()
    for first, last in zip([0, *changes], [*changes, len(stages)], strict=True):
        if stages[first] == NO_STAGE:
            continue
        for row, source, target in _moves(positions[first : last + 1], model):
            state = model.state_of[stages[first], source]
            action = model.cells.neighbours[source].tolist().index(target)
            if state == NO_STATE or source == model.stop_cells[stages[first]]:
                continue
            if model.clmdp.allowed[state, action]:
                yield Step(NO_ROW if row == NO_ROW else first + row, int(state), action)


def _moves(positions: FloatArray, model: FloorModel) -> Iterator[tuple[int, int, int]]:
    """Each move's row, cell and next cell."""
    cells = model.cells
    last_rows = np.array(list(_cluster_ends(positions.tolist(), cells.cell_size)))
    means = np.add.reduceat(positions, np.append(0, last_rows[:-1] + 1))
    means /= np.diff(last_rows, prepend=-1)[:, None]
    here, left_at = NO_CELL, NO_ROW
    for row, position, cell in zip(last_rows, means, cells.locate_all(means), strict=True):
        if cell == NO_CELL:
            continue
        if here == NO_CELL:
            here = cell
        elif cell != here and _well_inside(position, cells.points[cell], cells.points[here]):
            way = _way(cells, here, cell, longest_gap(model.scenario) + cells.cell_size)
            for source, target in pairwise(way):
                yield left_at if len(way) == 2 else NO_ROW, source, target
            here = cell
        left_at = row


def _cluster_ends(points: list[list[float]], cell_size: float) -> Iterator[int]:
    """The last row of each run of poses that is to be averaged into one."""
    first = 0
    while first < len(points):
        (x, y), end = points[first], first + 1
        while end < len(points) and math.dist(points[end], (x, y)) < _CLUSTER * cell_size:
            x += (points[end][0] - x) / (end - first + 1)
            y += (points[end][1] - y) / (end - first + 1)
            end += 1
        yield from range(end - 1 if end - first >= _FEWEST_TO_AVERAGE else first, end)
        first = end


def _well_inside(position: FloatArray, new: FloatArray, old: FloatArray) -> bool:
    """False for a pose that only flickers across the border between two cells' points."""
    return bool(
        (position - (new + old) / 2) @ (new - old) > _HYSTERESIS / 2 * math.dist(new, old) ** 2
    )


def _way(cells: Cells, source: int, target: int, longest: float) -> list[int]:
    """The cells along the straight line between two; none if it is too long or not nearly free."""
    if target in cells.neighbours[source]:
        return [source, target]
    start, line = cells.points[source], cells.points[target] - cells.points[source]
    length = math.hypot(*line)
    queue = [(0.0, [source])] if length <= longest else []
    visited = set()
    while queue:
        metres, way = heapq.heappop(queue)
        if metres > _DETOUR * length + cells.cell_size / 2:
            break
        if way[-1] == target:
            return way
        if way[-1] not in visited:
            visited.add(way[-1])
            for cell in set(cells.neighbours[way[-1]].tolist()) - {NO_CELL}:
                x, y = cells.points[cell] - start
                straying = _STRAYING * abs(x * line[1] - y * line[0]) / length
                move = math.dist(cells.points[cell], cells.points[way[-1]])
                heapq.heappush(queue, (metres + move + straying, [*way, cell]))
    return []
