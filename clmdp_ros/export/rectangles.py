"""An area of pixels as a few rectangles, for formats that draw shapes and not images."""

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray
from clmdp_ros.scenario.occupancy import OccupancyMap


def rectangles(area: BoolArray, grid: OccupancyMap) -> FloatArray:
    """(n, 4): left, bottom, right and top, in metres. They tile the area of the grid exactly.

    Each is a run of pixels along a row, joined with the equal runs in the rows above it.
    """
    rows, columns = np.nonzero(np.diff(np.pad(area, ((0, 0), (1, 1))), axis=1))
    runs = np.column_stack([columns[::2], rows[::2], columns[1::2], rows[::2] + 1])
    runs = runs[np.lexsort((runs[:, 1], runs[:, 2], runs[:, 0]))]
    begins = np.ones(len(runs), dtype=bool)
    begins[1:] = (np.diff(runs, axis=0) != (0, 1, 0, 1)).any(axis=1)
    pixels = np.hstack([runs[begins, :2], runs[np.roll(begins, -1), 2:]])
    corners: FloatArray = np.tile(grid.origin, 2) + pixels * grid.resolution
    return corners
