"""The keep-out zones as a mask for Nav2's keep-out filter."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_dilation

from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.zones import overlapped_pixels


def keepout_mask(scenario: Scenario) -> OccupancyMap:
    """The map's pixels, occupied where a robot on a pixel's centre would touch a keep-out zone.

    Nav2 does not inflate a filter's pixels, so the robot's radius is added here. What is not floor
    stays unknown, since Nav2 would make unknown space free under a free pixel.
    """
    grid = scenario.map
    inside = np.zeros(grid.values.shape, dtype=bool)
    for zone in scenario.zones.values():
        if zone.keep_out:
            inside |= overlapped_pixels(zone, grid)
    values = np.where(grid.values == FREE, np.int8(FREE), np.int8(UNKNOWN))
    if inside.any():
        radius = robot_radius(scenario, bool(scenario.situation.load)) / grid.resolution
        reach = min(math.ceil(radius), max(inside.shape))
        gaps = np.maximum(np.abs(np.arange(-reach, reach + 1)) - 0.5, 0)
        rows, columns = np.nonzero(inside)
        box = tuple(slice(max(i.min() - reach, 0), i.max() + reach + 1) for i in (rows, columns))
        grown = binary_dilation(inside[box], np.hypot(gaps, gaps[:, None]) <= radius)
        values[box][grown] = OCCUPIED
    return replace(grid, values=values)


def robot_radius(scenario: Scenario, loaded: bool) -> float:
    """The robot's radius, with a load or without."""
    return max(scenario.radius, scenario.loaded_radius or 0.0) if loaded else scenario.radius
