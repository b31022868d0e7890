"""Saying which obstacle is why there is no way. The floor's own reasons take them for walls."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from clmdp_ros.arrays import IntArray
from clmdp_ros.dispatch.pixels import centres, middles, within
from clmdp_ros.scenario.occupancy import OccupancyMap
from clmdp_ros.scenario.scenario import Point

_SEEN = "that Nav2 has seen and the map lacks"


def covered(
    grid: OccupancyMap, obstacles: IntArray, radius: float, places: Mapping[str, Point]
) -> str | None:
    """The reason, if the robot would touch an obstacle at one of these named places."""
    points = np.array(list(places.values())).reshape(-1, 2)
    touched = within(points, centres(grid, obstacles), radius + grid.resolution)
    for (name, (x, y)), is_touched in zip(places.items(), touched, strict=True):
        if is_touched:
            return f"{name} at [{x:.2f}, {y:.2f}] is covered by an obstacle {_SEEN}. Clear it"
    return None


def shut_by(grid: OccupancyMap, obstacles: IntArray, robot: Point) -> str:
    x, y = min(middles(grid, obstacles), key=lambda middle: math.dist(middle, robot))
    return f"the way is shut by obstacles {_SEEN}, the nearest at [{x:.2f}, {y:.2f}]. Clear one"
