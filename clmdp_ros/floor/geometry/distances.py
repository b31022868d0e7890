"""How far each corner of a map's pixels is from the nearest obstacle."""

import math

import numpy as np
from scipy.ndimage import distance_transform_edt

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.geometry._kernel import Walls

_BEYOND_THE_RIM = 0.45  # Metres within which distances are exact, which is further than lines care.
_OPEN_FLOOR = 4.0  # Metres up to which the rest are lower bounds, so that lines skip open floor.
_BLOCK = 4  # Pixels, of which those bounds are made.


def any_corner(flags: BoolArray) -> BoolArray:
    """Whether each block of 2 x 2 holds a flag: from pixels to their shared nodes, or back."""
    either: BoolArray = flags[:-1] | flags[1:]
    return either[:, :-1] | either[:, 1:]


def squared_distances(obstacles: BoolArray, reach: int) -> IntArray:
    """In pixels, up to `reach`, with the map's edge as a wall. Far faster than a full transform."""
    sources = any_corner(np.pad(obstacles, 1, constant_values=True))
    squared = np.full(sources.shape, reach**2, dtype=np.min_scalar_type(2 * reach**2))
    squared[sources] = 0
    for lines in (squared, squared.T):
        before = lines.copy(order="K")
        for shift in range(1, reach):
            raised = before + squared.dtype.type(shift**2)
            np.minimum(lines[shift:], raised[:-shift], out=lines[shift:])
            np.minimum(lines[:-shift], raised[shift:], out=lines[:-shift])
    return squared


def measure_walls(
    obstacles: BoolArray, spacing: float, origin: tuple[float, float], radius: float
) -> Walls:
    """For the lines of a robot of at most this radius."""
    reach = min(math.ceil((radius + _BEYOND_THE_RIM) / spacing), min(obstacles.shape) + 2)
    steps = np.iinfo(np.uint16).max / max(reach, _OPEN_FLOOR / spacing)
    roots = (np.sqrt(np.arange(reach**2 + 1)) * steps).astype(np.uint16)
    distances = roots[squared_distances(obstacles, reach)]
    bounds = (_block_distances(obstacles) * steps).clip(0, np.iinfo(np.uint16).max)
    bounds = bounds.astype(np.uint16).repeat(_BLOCK, axis=1).repeat(_BLOCK, axis=0)
    np.maximum(distances, bounds[: len(distances), : distances.shape[1]], out=distances)
    return Walls(distances, spacing / steps, spacing, origin)


def _block_distances(obstacles: BoolArray) -> FloatArray:
    """In pixels, the least from any part of each block to an obstacle or the map's edge."""
    rim = [(_BLOCK, 2 * _BLOCK - side % _BLOCK) for side in obstacles.shape]
    blocks = np.pad(obstacles, rim, constant_values=True)
    for _ in range(2):
        blocks = np.any([blocks[first::_BLOCK] for first in range(_BLOCK)], axis=0).T
    return np.asarray(_BLOCK * (distance_transform_edt(~blocks)[1:, 1:] - math.sqrt(2)))
