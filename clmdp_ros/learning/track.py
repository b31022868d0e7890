"""Turn the poses of a driven robot, dense and noisy or sparse, into steps from cell to cell."""

import heapq
import math
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.cells import AXES, NO_CELL, Cells
from clmdp_ros.floor.geometry.polylines import rest_from
from clmdp_ros.floor.model import NO_STATE, FloorModel
from clmdp_ros.learning.stages import NO_STAGE, longest_gap

NO_ROW = -1

_NEARLY_A_CELL = 0.8
_WIDEST_WINDOW = 51
_PLAY = 0.25  # Cells by which a pose may swing along each axis without effect.
_CLIPPED = 0.3  # Cells. A track that stays further from a cell's point did not turn there.
_DETOUR = 1.6  # The longest way that may fill a gap, against the straight line.
_STRAYING = 0.01  # Breaks ties between ways in favour of the one nearest to that line.


class Step(NamedTuple):
    """`row` is the last pose before the step, or NO_ROW for a step that fills a gap."""

    row: int
    state: int
    action: int


class _Move(NamedTuple):
    """From cell to cell, after the pose in `row`. One that is not `seen` is made up."""

    row: int
    seen: bool
    source: int
    target: int


def steps_along(positions: FloatArray, stages: IntArray, model: FloorModel) -> Iterator[Step]:
    """The moves of the model that one episode made, with the stage in which it left each pose."""
    changes = (np.flatnonzero(np.diff(stages)) + 1).tolist()
    for first, last in zip([0, *changes], [*changes, len(stages)], strict=True):
        if stages[first] == NO_STAGE:
            continue
        for row, seen, source, target in _moves(positions[first : last + 1], model):
            state = model.state_of[stages[first], source]
            action = model.cells.neighbours[source].tolist().index(target)
            if state == NO_STATE or source == model.stop_cells[stages[first]]:
                continue
            if model.clmdp.allowed[state, action]:
                yield Step(first + row if seen else NO_ROW, int(state), action)


def _moves(positions: FloatArray, model: FloorModel) -> list[_Move]:
    cells = model.cells
    steady = _steadied(positions, cells.cell_size)
    visited, moves = _locate(steady, model), []
    for row, following in pairwise(np.flatnonzero(visited != NO_CELL).tolist()):
        if visited[row] != visited[following]:
            longest = longest_gap(model.scenario) + cells.cell_size
            way = _way(cells, visited[row], visited[following], longest)
            moves += [_Move(row, len(way) == 2, *ends) for ends in pairwise(way)]
    return _with_diagonals(moves, steady, cells) if model.scenario.moves > AXES else moves


def _with_diagonals(moves: list[_Move], positions: FloatArray, cells: Cells) -> list[_Move]:
    """Join two moves into one where the track only clipped the cell between them.

    A slanting track crosses one border at a time, and so would always read as a staircase.
    """
    rows = [0, *(move.row for move in moves), len(positions)]
    missed = np.zeros(len(moves))
    for index, (into, out) in enumerate(pairwise(moves)):
        if into.target == out.source and out.target in cells.neighbours[into.source]:
            nearby = positions[rows[index] : rows[index + 2] + 2]
            point = cells.points[into.target]
            missed[index] = math.dist(point, rest_from(nearby, point)[0])
    joined: dict[int, _Move | None] = {}
    for index in np.argsort(-missed)[: np.count_nonzero(missed > _CLIPPED * cells.cell_size)]:
        if index not in joined and index + 1 not in joined:
            joined[index] = moves[index]._replace(seen=False, target=moves[index + 1].target)
            joined[index + 1] = None
    return list(filter(None, (joined.get(index, move) for index, move in enumerate(moves))))


def _steadied(positions: FloatArray, cell_size: float) -> FloatArray:
    """A running median over about one cell. It keeps jumps sharp, and leaves sparse poses be."""
    points, anchors = positions.tolist(), [0]
    for row, point in enumerate(points):
        if math.dist(point, points[anchors[-1]]) > _NEARLY_A_CELL * cell_size:
            anchors.append(row)
    poses_a_cell = int(np.median(np.diff([*anchors, len(points)])))
    window = (min(poses_a_cell, _WIDEST_WINDOW) - 1) // 2 * 2 + 1
    return np.asarray(median_filter(positions, (window, 1), mode="nearest"))


def _locate(positions: FloatArray, model: FloorModel) -> IntArray:
    """Each pose's cell. A border counts as crossed only when the pose is well beyond it.

    A track that skirts a zone closely is not held in a cell of that zone.
    """
    cells, layout = model.cells, model.layout
    play = _PLAY * cells.cell_size

    def trail(held: float, pose: float) -> float:
        return min(max(held, pose - play), pose + play)

    trailing = np.column_stack([list(accumulate(axis, trail)) for axis in positions.T.tolist()])
    direct = cells.locate_all(positions)
    at_point = np.linalg.norm(positions - cells.points[direct], axis=1) < play / 2
    held, region = cells.locate_all(trailing), layout.zoning.regions(positions)
    skirting = (region == 0) & (layout.region_of[direct] == 0) & (layout.region_of[held] != 0)
    return np.where(at_point | skirting | (direct == NO_CELL), direct, held)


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
