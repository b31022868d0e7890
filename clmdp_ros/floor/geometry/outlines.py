"""A zone as edges (x0, y0, x1, y1), each with the zone on its left."""

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray
from clmdp_ros.scenario.scenario import Zone


def outline(zone: Zone) -> FloatArray:
    """(edges, 4). Where the zone's parts overlap, so do their outlines."""
    parts = [np.empty((0, 4)), *(_of_polygon(np.array(each)) for each in zone.polygons)]
    if zone.mask is not None:
        edges = _of_pixels(zone.mask.values >= zone.threshold)
        parts.append(np.tile(zone.mask.origin, 2) + edges * zone.mask.resolution)
    return np.concatenate(parts)


def _of_polygon(corners: FloatArray) -> FloatArray:
    following = np.roll(corners, -1, axis=0)
    (x, y), (to_x, to_y) = (corners - corners[0]).T, (following - corners[0]).T
    anticlockwise = x @ to_y >= y @ to_x
    return np.hstack([corners, following] if anticlockwise else [following, corners]) * 1.0


def _of_pixels(painted: BoolArray) -> FloatArray:
    padded = np.pad(painted, 1)
    below, above = padded[:-1], padded[1:]
    left, right = padded.T[:-1], padded.T[1:]
    return np.concatenate(
        [
            _runs(above & ~below)[:, [1, 0, 2, 0]],
            _runs(below & ~above)[:, [2, 0, 1, 0]],
            _runs(left & ~right)[:, [0, 1, 0, 2]],
            _runs(right & ~left)[:, [0, 2, 0, 1]],
        ]
    )


def _runs(flags: BoolArray) -> FloatArray:
    """(runs, 3): the row, start and end of each run of flags, in rows that are padded."""
    row, change = np.nonzero(flags[:, 1:] != flags[:, :-1])
    return np.column_stack([row[::2], change[::2], change[1::2]]).astype(np.float64)
