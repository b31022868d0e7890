"""Whether a list of corners bounds an area."""

from collections.abc import Sequence

import numpy as np

from clmdp_ros.arrays import FloatArray
from clmdp_ros.scenario.scenario import Point

MAX_CORNERS = 5_000


def simple_polygon(corners: Sequence[Point]) -> tuple[Point, ...]:
    """The corners without repeats. Raises a ValueError that says why they bound no area."""
    following = [*corners[1:], *corners[:1]]
    polygon = tuple(a for a, b in zip(corners, following, strict=True) if a != b)
    if len(polygon) < 3:
        raise ValueError("a polygon needs at least three different corners. Add some")
    if len(polygon) > MAX_CORNERS:
        raise ValueError(f"has more than the limit of {MAX_CORNERS:,} corners. Use a mask")
    starts = np.array(polygon)
    ends = np.roll(starts, -1, axis=0)
    if not _side(starts[0], starts[1], starts).any():
        raise ValueError("the corners lie on one line. Give the polygon an area")
    for edge in range(len(polygon) - 2):
        apart = slice(edge + 2, None if edge else -1)
        if _meets(starts[edge], ends[edge], starts[apart], ends[apart]):
            (x, y), (to_x, to_y) = starts[edge], ends[edge]
            raise ValueError(
                f"the polygon crosses itself on the edge from [{x:g}, {y:g}] to "
                f"[{to_x:g}, {to_y:g}]. List the corners in order round the outline"
            )
    return polygon


def _meets(start: FloatArray, end: FloatArray, starts: FloatArray, ends: FloatArray) -> bool:
    """Whether one edge crosses or touches any of the others."""
    straddled = _side(start, end, starts) * _side(start, end, ends) <= 0
    starts, ends = starts[straddled], ends[straddled]
    straddles = _side(starts, ends, start) * _side(starts, ends, end) <= 0
    low = np.maximum(np.minimum(starts, ends), np.minimum(start, end))
    high = np.minimum(np.maximum(starts, ends), np.maximum(start, end))
    return bool((straddles & (low <= high).all(axis=1)).any())


def _side(start: FloatArray, end: FloatArray, point: FloatArray) -> FloatArray:
    """1 left of the line from start to end, -1 right of it, 0 on it."""
    along, out = end - start, point - start
    cross = along[..., 0] * out[..., 1] - along[..., 1] * out[..., 0]
    side: FloatArray = np.sign(cross.round(12))
    return side
