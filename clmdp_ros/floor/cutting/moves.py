"""Joining points by straight, clear moves, with waypoints wherever a passage needs them."""

from __future__ import annotations

import math
from itertools import pairwise, permutations

import numpy as np
from scipy.spatial import cKDTree

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.cells import AXES, NO_CELL
from clmdp_ros.floor.cutting.free_space import AMPLE, FreeSpace
from clmdp_ros.floor.cutting.waypoints import waypoints

_HEADINGS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
_DETOUR = 1.1  # Metres. A way round that adds more does not stand in for a passage.
# How far along a move a junction may lie. The last is the cell's own point, but for rounding.
_JUNCTION_SHARES = np.geomspace(0.47, 1e-8, 25)


def connect(
    space: FreeSpace, points: FloatArray, pairs: IntArray, given: IntArray, cell_size: float
) -> tuple[FloatArray, IntArray]:
    """Give every pair of points a move or a short route. Returns a `Cells`' points and neighbours.

    The floor within two cells of a pair must connect it. The `given` neighbours stay joined.
    """
    neighbours, left_over = _plain_moves(space, points, pairs, given)
    network = _Network(space, points, neighbours)
    spare = space.spare_along(points[left_over[:, 0]], points[left_over[:, 1]])
    order = np.argsort(-spare, kind="stable")
    for (start, end), room in zip(left_over[order].tolist(), spare[order].tolist(), strict=True):
        direct = math.dist(network.point(start), network.point(end))
        easy = room >= AMPLE and direct < cell_size and network.has_free_slots(start, end)
        if easy or not network.has_route(start, end, direct + min(_DETOUR, 2.2 * cell_size)):
            via = waypoints(space, points[start], points[end], cell_size) if room < 0 else []
            network.join(start, via, end)
    return _row_by_row(*network.finish(), space.origin, cell_size)


def _plain_moves(
    space: FreeSpace, points: FloatArray, pairs: IntArray, given: IntArray
) -> tuple[IntArray, IntArray]:
    """The moves with room to spare and first claim on their slots, and the pairs left over."""
    pairs = pairs[(given[pairs[:, 0]] != pairs[:, 1:]).all(axis=1)]
    starts, ends = points[pairs[:, 0]], points[pairs[:, 1]]
    step = ends - starts
    sideways, forward = np.sort(np.abs(step), axis=1).T
    along_an_axis = sideways < 0.8 * forward
    plain = np.flatnonzero(along_an_axis & (space.spare_along(starts, ends) >= AMPLE))
    # The straightest moves come last, since the last claim on a slot stands.
    plain = plain[np.argsort(-sideways[plain], kind="stable")]
    first, second = pairs[plain].T
    slot = np.argmax(step[plain] @ _HEADINGS.T, axis=1)
    back = (slot + 2) % AXES
    claims = np.full((len(points), AXES), NO_CELL, dtype=np.int32)
    claims[first, slot], claims[second, back] = second, first
    claims = np.where(given == NO_CELL, claims, given)
    won = (claims[first, slot] == second) & (claims[second, back] == first)
    neighbours = given.copy()
    neighbours[first[won], slot[won]], neighbours[second[won], back[won]] = second[won], first[won]
    return neighbours, np.delete(pairs, plain[won], axis=0)


class _Network:
    """Two-way moves under repair. No cell ever has more of them than there are slots."""

    def __init__(self, space: FreeSpace, points: FloatArray, neighbours: IntArray) -> None:
        self._space, self._points, self._neighbours = space, points, neighbours
        self._added: list[FloatArray] = []
        self._seen: dict[int, list[float]] = {}
        self._edited: dict[int, list[int]] = {}
        self._waypoints: dict[tuple[float, ...], int] = {}
        self._tree = cKDTree(points, balanced_tree=False)

    def point(self, cell: int) -> list[float]:
        """Where a cell is, as a list, on which arithmetic is quicker than on so short an array."""
        if cell not in self._seen:
            self._seen[cell] = self._points[cell].tolist()
        return self._seen[cell]

    def has_free_slots(self, *cells: int) -> bool:
        """Whether each of the cells has a free slot."""
        return all(len(self._links(cell)) < AXES for cell in cells)

    def has_route(self, start: int, end: int, metres: float, moves: int = 4) -> bool:
        """Whether at most so many moves and metres lead from one cell to the other."""
        links = self._links(start)
        here, there = self.point(start), self.point(end)
        if end in links or moves == 1:
            return end in links and math.dist(here, there) <= metres
        for cell in links:
            point = self.point(cell)
            left = metres - math.dist(here, point)
            if math.dist(point, there) <= left and self.has_route(cell, end, left, moves - 1):
                return True
        return False

    def join(self, start: int, via: list[FloatArray], end: int) -> None:
        """Add the moves from one cell through some nodes to another."""
        for first, second in pairwise([start, *map(self._cell_at, via), end]):
            if first != second and second not in self._links(first):
                first = self._with_free_slot(first, second)
                self._link(first, self._with_free_slot(second, first))

    def finish(self) -> tuple[FloatArray, IntArray]:
        """All points and neighbours, each move in the slot that best fits its direction."""
        points = np.vstack([self._points, *self._added])
        neighbours = np.pad(self._neighbours, ((0, len(self._added)), (0, 0)))
        cells = np.array(list(self._edited), dtype=int)
        padded = [links + [NO_CELL] * (AXES - len(links)) for links in self._edited.values()]
        links = np.array(padded, dtype=int).reshape(-1, AXES)
        step = points[links] - points[cells, None]
        angle = np.arctan2(step[..., 1], step[..., 0])[..., None] - np.arange(AXES) * np.pi / 2
        fit = np.cos(angle) * (links != NO_CELL)[..., None]
        orders = np.array(list(permutations(range(AXES))))
        best = orders[fit[:, orders, np.arange(AXES)].sum(axis=2).argmax(axis=1)]
        neighbours[cells] = np.take_along_axis(links, best, axis=1)
        return points, neighbours

    def _links(self, cell: int) -> list[int]:
        if cell in self._edited:
            return self._edited[cell]
        return [other for other in self._neighbours[cell].tolist() if other != NO_CELL]

    def _link(self, first: int, second: int) -> None:
        for cell, other in ((first, second), (second, first)):
            self._edited[cell] = [*self._links(cell), other]

    def _unlink(self, first: int, second: int) -> None:
        for cell, other in ((first, second), (second, first)):
            self._edited[cell] = [link for link in self._links(cell) if link != other]

    def _cell_at(self, node: FloatArray) -> int:
        distance, cell = self._tree.query(node)
        if distance < 1e-9:
            return int(cell)
        if tuple(node) not in self._waypoints:
            self._waypoints[tuple(node)] = self._add(node)
        return self._waypoints[tuple(node)]

    def _add(self, point: FloatArray) -> int:
        cell = len(self._points) + len(self._added)
        self._added.append(point)
        self._seen[cell], self._edited[cell] = point.tolist(), []
        return cell

    def _with_free_slot(self, cell: int, target: int) -> int:
        """The cell or, if it is full, a junction on one of its moves with the target in reach."""
        if self.has_free_slots(cell):
            return cell
        links = self._links(cell)
        here, there = np.array(self.point(cell)), np.array(self.point(target))
        steps = np.array([self.point(other) for other in links]) - here
        towards = np.argsort(-steps @ (there - here))
        junctions = (here + _JUNCTION_SHARES[:, None, None] * steps[towards]).reshape(-1, 2)
        clear = self._space.spare_along(junctions[:-1], there) >= 0
        chosen = int(np.argmax(np.append(clear, True)))
        junction, other = self._add(junctions[chosen]), links[towards[chosen % AXES]]
        self._unlink(cell, other)
        self._link(cell, junction)
        self._link(junction, other)
        return junction


def _row_by_row(
    points: FloatArray, neighbours: IntArray, origin: FloatArray, cell_size: float
) -> tuple[FloatArray, IntArray]:
    """Renumber the cells so that neighbours lie close in memory, which the solver is faster on."""
    row = np.floor((points[:, 1] - origin[1]) / cell_size + 1e-9)
    order = np.lexsort((points[:, 0], row))
    number = np.full(len(points) + 1, NO_CELL, dtype=np.int32)
    number[order] = np.arange(len(points))
    return points[order], number[neighbours[order]]
