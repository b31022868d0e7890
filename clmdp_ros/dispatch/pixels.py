"""Sets of a map's pixels, held as sorted indices into its flattened values."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.geometry.polylines import sampled
from clmdp_ros.scenario.occupancy import OccupancyMap
from clmdp_ros.scenario.scenario import Point

NO_PIXELS: IntArray = np.empty(0, dtype=np.int64)

_ONE_THING = 0.3  # Metres. Pixels this close are named as one obstacle.


def centres(grid: OccupancyMap, pixels: IntArray) -> FloatArray:
    """(n, 2), in metres."""
    row, column = np.divmod(pixels, grid.values.shape[1])
    return np.asarray(grid.origin + (np.column_stack([column, row]) + 0.5) * grid.resolution)


def pixels_at(grid: OccupancyMap, points: FloatArray) -> IntArray:
    """The pixel under each of (..., 2) points, or for one off the map the nearest."""
    rows, columns = grid.values.shape
    index = (points - grid.origin) / grid.resolution
    row, column = index[..., 1].clip(0, rows - 1), index[..., 0].clip(0, columns - 1)
    return np.asarray(row.astype(np.int64) * columns + column.astype(np.int64))


def moved(pixels: IntArray, source: OccupancyMap, target: OccupancyMap) -> IntArray:
    """The target's pixels under the centres of the source's."""
    return pixels if source is target else np.unique(pixels_at(target, centres(source, pixels)))


def within(points: FloatArray, others: ArrayLike, metres: float) -> BoolArray:
    """Whether each point has one of the others that near."""
    others = np.reshape(others, (-1, 2))
    if not len(points) or not len(others):
        return np.zeros(len(points), dtype=bool)
    return np.asarray(np.isfinite(cKDTree(others).query(points, distance_upper_bound=metres)[0]))


def in_the_way(grid: OccupancyMap, pixels: IntArray, corners: FloatArray, radius: float) -> bool:
    """Whether a robot that drives along a line would touch any of the pixels."""
    if not len(pixels) or not len(corners):
        return False
    reach = radius + grid.resolution / 2
    return bool(within(centres(grid, pixels), sampled(corners, radius / 4 + 0.01), reach).any())


def middles(grid: OccupancyMap, pixels: IntArray) -> list[Point]:
    """The middle of each group of pixels, to the centimetre, the largest first."""
    if not len(pixels):
        return []
    points = centres(grid, pixels)
    pairs = cKDTree(points).query_pairs(_ONE_THING, output_type="ndarray")
    touching = csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points),) * 2)
    group = connected_components(touching, directed=False)[1]
    sizes = np.bincount(group)
    x, y = (np.round(np.bincount(group, axis) / sizes, 2).tolist() for axis in points.T)
    return [(x[index], y[index]) for index in np.argsort(-sizes, kind="stable")]
