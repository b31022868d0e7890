"""Where a round robot fits, measured exactly to the squares of the obstacle pixels."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.floor.geometry.distances import any_corner, squared_distances
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.zones import overlapped_pixels

MAX_NODES = 150_000_000
AMPLE = 0.05  # Metres to spare beside a move, beyond which they are not measured.

_ROUNDING = 1e-6  # Metres added to the radius, so that printed coordinates are clear too.
_REACH = 0.25  # Metres to spare at a node, beyond which they are not measured.
_STRETCH = 0.25  # Metres. Longer lines are measured in parts.
_BATCH = 4096


def obstacle_pixels(scenario: Scenario) -> BoolArray:
    """The map's pixels that no part of the robot may touch."""
    obstacles: BoolArray = scenario.map.values == OCCUPIED
    if not scenario.allow_unknown:
        obstacles |= scenario.map.values == UNKNOWN
    for zone in scenario.zones.values():
        if zone.keep_out:
            obstacles |= overlapped_pixels(zone, scenario.map)
    return obstacles


class FreeSpace:
    """The floor as a lattice of nodes: the corners of the map's pixels, split if they are coarse.

    The obstacle point nearest to a node is itself a node, so the nodes' clearances are exact, and
    the line between two adjacent nodes is never nearer to an obstacle than both of its ends.

    spacing: metres between nodes. Node (row, column) is the lower left corner of that pixel.
    obstacles: (rows, columns), the split pixels that the robot may not touch.
    standable: (rows + 1, columns + 1), the nodes at which the robot fits.
    """

    def __init__(self, scenario: Scenario, obstacles: BoolArray) -> None:
        split = _pixel_split(scenario)
        self.spacing = scenario.map.resolution / split
        self.origin = np.array(scenario.map.origin, dtype=np.float64)
        self.obstacles = obstacles.repeat(split, axis=0).repeat(split, axis=1)
        # A point or line inside a pixel is noticed by how near it comes to the pixel's corners.
        self.radius = max(scenario.radius, self.spacing * math.sqrt(0.5)) + _ROUNDING

        walled = np.pad(self.obstacles, 1, constant_values=True)
        reach = min(math.ceil((self.radius + _REACH) / self.spacing), min(walled.shape))
        self._squared = squared_distances(self.obstacles, reach)
        self.standable: BoolArray = self._squared > min(self.radius / self.spacing, reach) ** 2
        exposed = walled & any_corner(any_corner(np.pad(~walled, 1)))
        self._wall_centres = self.position(*np.nonzero(exposed)) - self.spacing / 2
        self._walls = cKDTree(self._wall_centres, balanced_tree=False)

    def position(self, row: IntArray, column: IntArray) -> FloatArray:
        """(..., 2): where nodes lie, in metres."""
        position: FloatArray = self.origin + np.stack([column, row], axis=-1) * self.spacing
        return position

    def nearest_node(self, points: FloatArray) -> tuple[IntArray, IntArray]:
        """The row and column of the node nearest to each point."""
        index = np.rint((points - self.origin) / self.spacing)
        rows, columns = self.obstacles.shape
        return index[..., 1].clip(0, rows).astype(int), index[..., 0].clip(0, columns).astype(int)

    def node_in_reach(self, point: FloatArray) -> tuple[int, int] | None:
        """A standable node beside the point, to which the robot can drive straight from it."""
        row, column = self.nearest_node(point)
        away = math.dist(point, self.position(row, column))
        if away > self.spacing:
            return None
        if self.standable[row, column] and self.spare_at(row, column) >= away:
            return int(row), int(column)
        around = np.mgrid[-2:3, -2:3].reshape(2, -1).T * self.spacing
        row, column = self.nearest_node(point + around[np.argsort(np.hypot(*around.T))])
        clear = self.spare_along(point, self.position(row, column)) >= 0
        reached = np.flatnonzero(clear & self.standable[row, column])
        return (int(row[reached[0]]), int(column[reached[0]])) if len(reached) else None

    def spare_at(self, row: IntArray, column: IntArray) -> FloatArray:
        """Metres between the robot's rim and the nearest obstacle, at nodes."""
        distance: FloatArray = np.sqrt(self._squared[row, column], dtype=np.float64)
        return distance * self.spacing - self.radius

    def clearances(self) -> FloatArray:
        """Metres from each node to the nearest obstacle, as far as they are measured."""
        return np.asarray(np.sqrt(self._squared, dtype=np.float32) * self.spacing)

    def spare_along(self, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """The least metres to spare on each line, up to AMPLE; negative if the robot does not fit.

        starts, ends: (lines, 2), or one point for all lines.
        """
        starts, ends = np.broadcast_arrays(np.atleast_2d(starts), np.atleast_2d(ends))
        spare = np.empty(len(starts))
        for first in range(0, len(starts), _BATCH):
            batch = slice(first, first + _BATCH)
            steps = ends[batch] - starts[batch]
            counts = (np.hypot(*steps.T) / _STRETCH).astype(int) + 1
            offsets = np.cumsum(counts) - counts
            line = np.repeat(np.arange(len(counts)), counts)
            halves = (steps / (2 * counts[:, None]))[line]
            odd = 2 * (np.arange(len(line)) - offsets[line]) + 1
            parts = self._spare_on_parts(starts[batch][line] + odd[:, None] * halves, halves)
            spare[batch] = np.minimum.reduceat(parts, offsets)
        return spare

    def _spare_on_parts(self, middles: FloatArray, halves: FloatArray) -> FloatArray:
        """The nearest node settles most short lines. The rest are measured to each wall pixel."""
        node = self.nearest_node(middles)
        at_node = self.spare_at(*node)
        away = np.hypot(*(middles - self.position(*node)).T)
        half_length = np.hypot(*halves.T)
        hit = (at_node + away < 0) | (self._squared[node] == 0)
        spare = np.where(hit, -self.radius, AMPLE)
        unsure = np.flatnonzero(~hit & (at_node - away - half_length < AMPLE))
        if len(unsure):
            within = self.radius + AMPLE + half_length[unsure].max() + self.spacing
            near = cKDTree(middles[unsure]).sparse_distance_matrix(
                self._walls, within, output_type="ndarray"
            )
            part = unsure[near["i"]]
            centres = self._wall_centres[near["j"]] - middles[part]
            distances = _distance_to_squares(halves[part], centres, self.spacing / 2)
            np.minimum.at(spare, part, distances - self.radius)
        return spare


def _pixel_split(scenario: Scenario) -> int:
    """Nodes 7 cm apart leave a chain of them within 5 cm of any passage's middle line."""
    spacing = min(0.07, scenario.cell_size / 2, max(scenario.radius, 0.035))
    split = math.ceil(scenario.map.resolution / spacing - 1e-9)
    if scenario.map.values.size * split**2 > MAX_NODES:
        raise InputError(
            f"{scenario.path}: map: measuring this floor every {spacing:g} m takes more than "
            f"{MAX_NODES:,} points. Crop the map, check its resolution, or raise cell_size"
        )
    return split


def _distance_to_squares(halves: FloatArray, centres: FloatArray, half_side: float) -> FloatArray:
    """From each line, -half to +half, to a square: least at a line's end or a square's corner."""
    (dx, dy), (x, y) = halves.T, centres.T
    squared_length = np.maximum(dx * dx + dy * dy, 1e-30)
    least = np.full(len(x), np.inf)
    for sign in (-1, 1):
        gap_x = np.maximum(np.abs(x - sign * dx) - half_side, 0)
        gap_y = np.maximum(np.abs(y - sign * dy) - half_side, 0)
        least = np.minimum(least, gap_x**2 + gap_y**2)
    for corner_x in (x - half_side, x + half_side):
        for corner_y in (y - half_side, y + half_side):
            along = np.clip((corner_x * dx + corner_y * dy) / squared_length, -1, 1)
            least = np.minimum(least, (corner_x - along * dx) ** 2 + (corner_y - along * dy) ** 2)
    return np.sqrt(least)
