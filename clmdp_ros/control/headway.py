"""Telling a long way round from going in circles."""

import math

from clmdp_ros.control.pose import Pose, describe
from clmdp_ros.control.status import MissionError
from clmdp_ros.scenario.scenario import Point

_STRIDE = 0.5  # Metres, and the side of the squares by which ground is known.
_SPARE_METRES = 5.0
_ROUTES = 1.5


class Headway:
    """Counts the metres driven over old ground since the robot was last nearer than ever.

    The way back out of a shut aisle is old ground too, but is no longer than the route that it is
    part of. So the limit grows with the longest route that the robot has been given.
    """

    def __init__(self) -> None:
        self._anchor: Point | None = None
        self._squares: set[Point] = set()
        self._nearest = math.inf
        self._longest = self._in_vain = self._driven = 0.0

    def note(self, pose: Pose, remaining: float) -> None:
        """`remaining` is the length of the route from the pose to the stop."""
        self._longest = max(self._longest, remaining)
        self._anchor = self._anchor or pose.point
        if pose.distance_to(self._anchor) < _STRIDE:
            return
        self._anchor = pose.point
        square = (pose.x // _STRIDE, pose.y // _STRIDE)
        self._driven += _STRIDE
        self._in_vain += _STRIDE * (square in self._squares)
        self._squares.add(square)
        if remaining < self._nearest - _STRIDE:
            self._nearest, self._in_vain, self._driven = remaining, 0.0, 0.0
        elif self._in_vain > _ROUTES * self._longest + _SPARE_METRES:
            raise MissionError(
                f"the robot has got no nearer to its stop in {self._driven:.0f} m, and is going in "
                f"circles at {describe(pose.point)}. Clear the way, then call resume"
            )
