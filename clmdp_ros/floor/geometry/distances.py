"""How far each corner of a map's pixels is from the nearest obstacle."""

import math

import numpy as np

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.floor.geometry._kernel import Walls

_BEYOND_THE_RIM = 0.45  # Metres. Measuring further than lines care lets them skip open floor.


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
    steps = np.iinfo(np.uint16).max / reach
    roots = (np.sqrt(np.arange(reach**2 + 1)) * steps).astype(np.uint16)
    return Walls(roots[squared_distances(obstacles, reach)], spacing / steps, spacing, origin)
