"""Tell rooms from the rest of what a map calls floor: fans of stray rays, and blank paper."""

import math

import numpy as np
from scipy import ndimage

from clmdp_ros.arrays import FloatArray
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN, OccupancyMap

_RAYS = 32
_STEP = 0.1  # Metres. Walls are thickened by as much, which also closes the gaps in a scanned one.
_RANGE = 40.0  # Metres. So much floor in one direction is a hall.
_FLOOR, _OPEN, _WALL = range(3)


def enclosure(floor: OccupancyMap, points: FloatArray) -> FloatArray:
    """For (n, 2) points, the share of the view that ends at a wall.

    It is near 1 in a room. Elsewhere most of the view ends in unknown space or at the map's edge.
    """
    stride = math.ceil(_STEP / floor.resolution)
    ground = np.where(floor.values == UNKNOWN, np.uint8(_OPEN), np.uint8(_FLOOR))
    ground[ndimage.maximum_filter(floor.values == OCCUPIED, stride + 1 | 1)] = _WALL
    ground = np.pad(ground, stride + 1, constant_values=_OPEN)

    start = (points - floor.origin) / floor.resolution + stride + 1
    headings = np.exp(1j * math.tau * (np.arange(_RAYS) + 0.5) / _RAYS)
    at = np.repeat(start @ [1, 1j], _RAYS)
    step = np.tile(stride * headings, len(points))
    ray, lost = np.arange(len(at)), np.zeros(len(at), dtype=bool)
    for _ in range(math.ceil(_RANGE / floor.resolution / stride)):
        at += step
        met = ground[at.imag.astype(int), at.real.astype(int)]
        lost[ray[met == _OPEN]] = True
        at, step, ray = (each[met == _FLOOR] for each in (at, step, ray))
    share: FloatArray = 1 - lost.reshape(-1, _RAYS).mean(axis=1)
    return share
