"""The floor as points to stand on and moves between them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.geometry._kernel import Walls
from clmdp_ros.floor.geometry.distances import measure_walls
from clmdp_ros.floor.geometry.polylines import sides

NO_CELL = -1
SLOTS = ("east", "north", "west", "south", "north-east", "north-west", "south-west", "south-east")
AXES = 4
SLOT_HEADINGS = np.array(
    [(np.cos(turn), np.sin(turn)) for turn in np.radians([0, 90, 180, 270, 45, 135, 225, 315])]
)
OBSTACLE, MARGIN, DRIVABLE = range(3)

_COMPASS = np.array(
    ["east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east"],
    dtype=object,
)
_CANDIDATES = 12
_BATCH = 2048


def compass_words(headings: FloatArray | float) -> np.ndarray:
    """The nearest compass direction, as text, to each heading in radians. North is +y."""
    return np.asarray(_COMPASS[np.rint(headings / (np.pi / 4)).astype(int) % 8])


@dataclass(frozen=True, eq=False)
class Cells:
    """Each cell is the floor that is nearest to its point with no obstacle in between.

    points: (cells, 2), in metres, row by row from the lowest y.
    neighbours: (cells, 4 or 8), where the move in each of SLOTS leads, or NO_CELL.
    ground: (rows, columns) of pixels: OBSTACLE, MARGIN (too near one to stand on) or DRIVABLE.
    resolution, origin: those of `ground`, as in an occupancy map.
    loaded_radius: replaces a smaller `radius` while the robot carries.
    """

    points: FloatArray
    neighbours: IntArray
    cell_size: float
    radius: float
    ground: IntArray
    resolution: float
    origin: tuple[float, float]
    loaded_radius: float = 0.0

    def __len__(self) -> int:
        return len(self.points)

    def radius_of(self, loaded: bool) -> float:
        return max(self.radius, self.loaded_radius * loaded)

    @cached_property
    def walls(self) -> Walls:
        obstacles = self.ground == OBSTACLE
        return measure_walls(obstacles, self.resolution, self.origin, self.radius_of(loaded=True))

    def is_clear(self, corners: ArrayLike, loaded: bool) -> bool:
        """Whether the robot surely fits all along a line."""
        spare, _ = self.walls.along(*sides(corners), self.radius_of(loaded))
        return bool((spare >= 0).all())

    def around(self, positions: FloatArray, count: int) -> IntArray:
        """(n, count or fewer): the cells whose points are nearest to each position, in order."""
        return np.asarray(self._tree.query(positions, np.arange(min(count, len(self))) + 1)[1])

    def on_map(self, x: float, y: float) -> bool:
        """Whether a position lies within the map's edges."""
        return bool(self._on_map(np.array([x, y])))

    def locate(self, x: float, y: float) -> int:
        """The cell at a position; NO_CELL in an obstacle, off the map, or with no point in view."""
        return int(self.locate_all(np.array([[x, y]]))[0])

    def locate_all(self, positions: FloatArray) -> IntArray:
        """`locate` for (n, 2) positions."""
        positions = np.asarray(positions, dtype=np.float64)
        found = np.full(len(positions), NO_CELL)
        on_map = np.flatnonzero(self._on_map(positions))
        for first in range(0, len(on_map), _BATCH):
            batch = on_map[first : first + _BATCH]
            found[batch] = self._best_in_view(positions[batch])
        return found

    def nearest(self, x: float, y: float) -> int:
        """The cell at a finite position or, where there is none, that of the nearest point."""
        distance, closest = self._tree.query([x, y])
        if distance < self.cell_size and self._on_open_floor(x, y, *self.points[closest]):
            return int(closest)  # The usual case, many times a second.
        cell = self.locate(x, y)
        return cell if cell != NO_CELL else int(closest)

    def directions(self, cells: IntArray, targets: IntArray) -> np.ndarray:
        """The compass direction, as text, from each cell to its target. North is +y."""
        step = self.points[targets] - self.points[cells]
        return compass_words(np.arctan2(step[..., 1], step[..., 0]))

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.points, balanced_tree=False)

    def _on_open_floor(self, x0: float, y0: float, x1: float, y1: float) -> bool:
        """Whether all pixels are drivable in the box that has two places as its corners."""
        (left, right), (bottom, top) = (
            sorted(math.floor((end - origin) / self.resolution) for end in ends)
            for ends, origin in zip(((x0, x1), (y0, y1)), self.origin, strict=True)
        )
        box = self.ground[bottom : top + 1, left : right + 1]
        return min(left, bottom) >= 0 and box.min(initial=DRIVABLE) == DRIVABLE

    def _on_map(self, positions: FloatArray) -> np.ndarray:
        far_corner = self.origin + np.array(self.ground.shape[::-1]) * self.resolution
        return np.asarray(((positions >= self.origin) & (positions < far_corner)).all(axis=-1))

    def _best_in_view(self, positions: FloatArray) -> IntArray:
        """The nearest point that can be driven to in a line or, failing that, that can be seen."""
        reach = 1.5 * self.cell_size + 2 * self.radius
        _, candidates = self._tree.query(positions, _CANDIDATES, distance_upper_bound=reach)
        best = np.full(len(positions), NO_CELL)
        best_ground = np.full(len(positions), OBSTACLE)
        underfoot = self._worst_ground(positions, positions)
        for candidate in candidates.T:
            open_ = np.flatnonzero((best_ground < underfoot) & (candidate < len(self)))
            if not len(open_):
                break
            ground = self._worst_ground(positions[open_], self.points[candidate[open_]])
            better = ground > best_ground[open_]
            best[open_[better]] = candidate[open_[better]]
            best_ground[open_[better]] = ground[better]
        return best

    def _worst_ground(self, starts: FloatArray, ends: FloatArray) -> IntArray:
        """On each line. A diagonal step checks both pixels beside it, so that no wall is missed."""
        steps = int(2 * np.abs(ends - starts).max() / self.resolution) + 2
        pixels = (np.linspace(starts, ends, steps) - self.origin) / self.resolution
        column = pixels[..., 0].astype(int).clip(0, self.ground.shape[1] - 1)
        row = pixels[..., 1].astype(int).clip(0, self.ground.shape[0] - 1)
        beside = np.minimum(self.ground[row[1:], column[:-1]], self.ground[row[:-1], column[1:]])
        return np.asarray(np.minimum(self.ground[row, column].min(axis=0), beside.min(axis=0)))
