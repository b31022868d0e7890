"""Where the robot is, and whether that can be trusted."""

import math
from collections import deque
from statistics import median_low
from typing import NamedTuple

from clmdp_ros.floor.scenario import Point

_FIXES = 3
_JUMP_METRES = 1.0
_CALM_SECONDS = 2.0


class Pose(NamedTuple):
    """Metres and radians in the map frame."""

    x: float
    y: float
    yaw: float

    @property
    def point(self) -> Point:
        return self.x, self.y

    def distance_to(self, point: Point) -> float:
        return math.dist(self.point, point)

    def turn_to(self, yaw: float) -> float:
        """The shorter turn to a heading, positive to the left."""
        return math.remainder(yaw - self.yaw, math.tau)

    def bearing_to(self, point: Point) -> float:
        return math.atan2(point[1] - self.y, point[0] - self.x)


def describe(point: Point) -> str:
    return f"({point[0]:.2f}, {point[1]:.2f})"


class PoseTracker:
    """Takes the median of the last few fixes, so that no single one decides anything.

    A fix's age runs from its arrival. Its stamp may come from another clock than ours.
    """

    def __init__(self, timeout: float) -> None:
        self.pose: Pose | None = None
        self._timeout = timeout
        self._fixes: deque[Pose] = deque(maxlen=_FIXES)
        self._fixes_owed = _FIXES
        self._heard_at = -math.inf
        self._jumped_at = -math.inf
        self._jump = ""

    def add(self, fix: Pose, now: float) -> None:
        if not all(map(math.isfinite, fix)):
            return
        self._fixes.append(fix)
        self._fixes_owed = max(0, self._fixes_owed - 1)
        self._heard_at = now
        xs, ys, _ = zip(*self._fixes, strict=True)
        before, self.pose = self.pose, Pose(median_low(xs), median_low(ys), fix.yaw)
        if before is not None and before.distance_to(self.pose.point) > _JUMP_METRES:
            self._jumped_at = now
            self._jump = f"from {describe(before.point)} to {describe(self.pose.point)}"

    def look_again(self, now: float) -> None:
        """Hold the pose unsettled until it rests on new fixes alone."""
        self._fixes_owed = _FIXES
        self._heard_at = now

    @property
    def settled(self) -> bool:
        return self._fixes_owed == 0

    def wants_fix(self, now: float) -> bool:
        return not self.settled or now - self._heard_at > self._timeout / 3

    def stale(self, now: float) -> bool:
        return now - self._heard_at > self._timeout

    def recent_jump(self, now: float) -> str | None:
        """Where the pose jumped, while it may still jump back."""
        return self._jump if now - self._jumped_at < _CALM_SECONDS else None
