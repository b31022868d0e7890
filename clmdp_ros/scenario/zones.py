"""Which points and pixels lie in a zone."""

from __future__ import annotations

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray
from clmdp_ros.scenario.occupancy import OccupancyMap
from clmdp_ros.scenario.scenario import Point, Zone

_HAIR = 1e-6  # Pixels. An overlap this thin is a rounding error.


def contains(zone: Zone, points: FloatArray) -> BoolArray:
    """Whether each of the points, (..., 2) in metres, lies in the zone."""
    points = np.asarray(points, dtype=np.float64)
    x, y = points.reshape(-1, 2).T
    inside = np.zeros(len(x), dtype=bool)
    for polygon in zone.polygons:
        (left, bottom), (right, top) = np.min(polygon, axis=0), np.max(polygon, axis=0)
        near = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
        inside[near] |= _in_polygon(polygon, x[near], y[near])
    if zone.mask is not None:
        rows, columns = zone.mask.values.shape
        column = (x - zone.mask.origin[0]) / zone.mask.resolution
        row = (y - zone.mask.origin[1]) / zone.mask.resolution
        near = np.flatnonzero((column >= 0) & (column < columns) & (row >= 0) & (row < rows))
        values = zone.mask.values[row[near].astype(int), column[near].astype(int)]
        inside[near] |= values >= zone.threshold
    return inside.reshape(points.shape[:-1])


def overlapped_pixels(zone: Zone, grid: OccupancyMap) -> BoolArray:
    """The grid's pixels of which any part lies in the zone."""
    overlapped = np.zeros(grid.values.shape, dtype=bool)
    for polygon in zone.polygons:
        _paint_polygon(overlapped, (np.array(polygon) - grid.origin) / grid.resolution)
    if zone.mask is not None:
        overlapped |= _resample(zone.mask.values >= zone.threshold, zone.mask, grid)
    return overlapped


def _in_polygon(polygon: tuple[Point, ...] | FloatArray, x: FloatArray, y: FloatArray) -> BoolArray:
    """The even-odd rule. A point on an edge that two polygons share lies in just one of them."""
    inside = np.zeros(np.broadcast(x, y).shape, dtype=bool)
    for (x0, y0), (x1, y1) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def _paint_polygon(image: BoolArray, corners: FloatArray) -> None:
    """Set the pixels whose centre is inside, and those that an edge runs through."""
    size = np.array(image.shape[::-1])
    low = np.clip(np.floor(corners.min(axis=0)), 0, size).astype(int)
    high = np.clip(np.ceil(corners.max(axis=0)), 0, size).astype(int)
    xs, ys = np.arange(low[0], high[0] + 1.0), np.arange(low[1], high[1] + 1.0)
    centres_inside = _in_polygon(corners, xs[:-1] + 0.5, ys[:-1, None] + 0.5)
    image[low[1] : high[1], low[0] : high[0]] |= centres_inside
    for start, step in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
        crossings = [
            (lines - start[axis]) / step[axis] for axis, lines in enumerate((xs, ys)) if step[axis]
        ]
        cuts = np.unique(np.clip(np.concatenate([[0, 1], *crossings]), 0, 1))
        middles = start + (cuts[:-1, None] + cuts[1:, None]) / 2 * step
        within = (np.abs(middles - np.rint(middles)) > _HAIR) & (middles > 0) & (middles < size)
        column, row = middles[within.all(axis=1)].astype(int).T
        image[row, column] = True


def _resample(painted: BoolArray, source: OccupancyMap, target: OccupancyMap) -> BoolArray:
    """The target's pixels that overlap a painted pixel of the source."""
    for axis, count in enumerate(target.values.shape):
        shift = target.origin[1 - axis] - source.origin[1 - axis]
        borders = (shift + np.arange(count + 1) * target.resolution) / source.resolution
        first = np.clip(np.floor(borders[:-1] + _HAIR), 0, len(painted)).astype(int)
        last = np.clip(np.ceil(borders[1:] - _HAIR), 0, len(painted)).astype(int)
        before = np.pad(np.cumsum(painted, axis=0, dtype=np.int32), ((1, 0), (0, 0)))
        painted = (before[last] > before[first]).T
    return painted
