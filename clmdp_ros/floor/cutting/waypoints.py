"""The way between two points that cannot be joined by a straight line."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from clmdp_ros.arrays import FloatArray
from clmdp_ros.floor.cutting.free_space import AMPLE, FreeSpace

_BENDS_TRIED = 12


def waypoints(
    space: FreeSpace, start: FloatArray, end: FloatArray, cell_size: float
) -> list[FloatArray]:
    """A few nodes through which straight, clear lines lead from one point to the other.

    The floor within two cells of the points must connect them.
    """
    trail = _trail(space, start, end, margin=0.3 + 0.2 * cell_size)
    if trail is None:
        trail = _trail(space, start, end, margin=0.3 + 2 * cell_size)
    assert trail is not None
    return _bends(space, trail)


def _trail(
    space: FreeSpace, start: FloatArray, end: FloatArray, margin: float
) -> FloatArray | None:
    """From one point to the other by adjacent nodes, keeping to the middle of narrow places."""
    box = np.array([np.minimum(start, end) - margin, np.maximum(start, end) + margin])
    (bottom, top), (left, right) = space.nearest_node(box)
    standable = space.standable[bottom : top + 1, left : right + 1]
    row, column = np.nonzero(standable)
    number = np.full(standable.shape, -1)
    number[row, column] = np.arange(len(row))
    row, column = row + bottom, column + left
    toll = 1 + 0.1 / (space.spare_at(row, column) + 0.01)
    first = np.concatenate([number[:-1].ravel(), number[:, :-1].ravel()])
    second = np.concatenate([number[1:].ravel(), number[:, 1:].ravel()])
    both = (first >= 0) & (second >= 0)
    first, second = first[both], second[both]
    graph = csr_matrix((toll[first] + toll[second], (first, second)), shape=(len(row), len(row)))

    anchors = np.array([space.node_in_reach(start), space.node_in_reach(end)])
    source, sink = number[anchors[:, 0] - bottom, anchors[:, 1] - left]
    tolls, onward = dijkstra(graph, directed=False, indices=sink, return_predecessors=True)
    if np.isinf(tolls[source]):
        return None
    nodes = [source]
    while nodes[-1] != sink:
        nodes.append(onward[nodes[-1]])
    return np.vstack([start, space.position(row[nodes], column[nodes]), end])


def _bends(space: FreeSpace, trail: FloatArray) -> list[FloatArray]:
    """Bend where both ends are in reach with the most to spare, or else in the middle."""
    if len(trail) == 2:
        return []
    inner = np.unique(np.linspace(1, len(trail) - 2, _BENDS_TRIED).astype(int))
    ends = trail[[0, -1]].repeat(len(inner), axis=0)
    spare = space.spare_along(ends, trail[np.tile(inner, 2)]).reshape(2, -1)
    least = spare.min(axis=0)
    off_middle = np.abs(inner / (len(trail) - 1) - 0.5)
    best = np.argmax(np.where(least >= 0, 1 + least, 0) - AMPLE * off_middle)
    bend = inner[best]
    before = _bends(space, trail[: bend + 1]) if spare[0, best] < 0 else []
    after = _bends(space, trail[bend:]) if spare[1, best] < 0 else []
    return [*before, trail[bend], *after]
