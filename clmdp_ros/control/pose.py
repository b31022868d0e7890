"""Where the robot is, and whether that can be trusted."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from clmdp_ros.scenario.scenario import Point

_YAW_TOLERANCE = 0.5  # Twice Nav2's stock tolerance.
_FIXES = 3
_JUMP_METRES = 1.0
_CALM_SECONDS = 2.0
_TOP_SPEED = 10.0  # Metres a second: that of the built-in simulator at its quickest.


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

    def faces(self, yaw: float | None) -> bool:
        return yaw is None or abs(self.turn_to(yaw)) <= _YAW_TOLERANCE

    def bearing_to(self, point: Point) -> float:
        return math.atan2(point[1] - self.y, point[0] - self.x)

    def ahead(self, metres: float) -> Point:
        return self.x + metres * math.cos(self.yaw), self.y + metres * math.sin(self.yaw)


def facing_onward(points: Sequence[Point]) -> list[Pose]:
    """Each faces the next, and the last as the one before it."""
    yaws = [Pose(*a, 0.0).bearing_to(b) for a, b in pairwise(points)] or [0.0]
    return [Pose(*point, yaw) for point, yaw in zip(points, [*yaws, yaws[-1]], strict=False)]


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
        self._asked_at = math.inf
        self._jumped_at = -math.inf
        self._jump, self._left = "", (math.inf, math.inf)
        self._arrivals: deque[float] = deque(maxlen=_FIXES + 1)
        self._trusted: Pose | None = None
        self._driven_seconds = self._ticked_at = 0.0

    def tick(self, now: float, driving: bool) -> None:
        """A robot can get far between two fixes only while it drives."""
        self._driven_seconds += (now - self._ticked_at) * driving
        self._ticked_at = now

    def add(self, fix: Pose, now: float, under_way: bool) -> None:
        if not all(map(math.isfinite, fix)):
            return
        if self.stale(now):
            self.look_again(now)
        self._fixes.append(fix)
        self._arrivals.append(self._driven_seconds)
        self._fixes_owed = max(0, self._fixes_owed - 1)
        self._heard_at, self._asked_at = now, math.inf
        xs, ys, _ = zip(*self._fixes, strict=True)
        before, self.pose = self.pose, Pose(median_low(xs), median_low(ys), fix.yaw)
        if before is not None and before.distance_to(self.pose.point) > _JUMP_METRES:
            self._note_jump(before, self.pose, now, under_way)

    def trust(self) -> None:
        """The operator has vouched for the pose."""
        self._trusted = None

    def look_again(self, now: float) -> None:
        """Hold the pose unsettled until it rests on new fixes alone."""
        self._fixes_owed = _FIXES
        self._heard_at, self._asked_at = now, math.inf

    @property
    def settled(self) -> bool:
        return self._fixes_owed == 0

    def ask_if_due(self, refresh: Callable[[], None], now: float) -> None:
        if not self.settled or now - self._heard_at > self._timeout / 3:
            self._asked_at = min(self._asked_at, now)
            refresh()

    def stale(self, now: float) -> bool:
        """Silence counts against the localiser only once it has had time to answer."""
        return now - self._heard_at > self._timeout and now - self._asked_at > self._timeout / 2

    @property
    def displaced(self) -> bool:
        """Whether the pose has jumped in mid-mission, and has not come back."""
        return self._trusted is not None

    def doubt(self, now: float) -> str | None:
        if now - self._jumped_at < _CALM_SECONDS:
            return f"the pose jumped {self._jump}. Letting it settle"
        if self.displaced:
            return f"the pose jumped {self._jump} and stayed. Correct it, or call resume"
        return None

    def _note_jump(self, before: Pose, after: Pose, now: float, under_way: bool) -> None:
        # A jump that undoes the one before is a correction, even if that one passed as driving.
        undoes = (
            now - self._jumped_at < _CALM_SECONDS and after.distance_to(self._left) <= _JUMP_METRES
        )
        self._jumped_at, self._left = now, before.point
        silence = max(later - earlier for earlier, later in pairwise(self._arrivals))
        if self._trusted is not None:
            before = self._trusted
            if before.distance_to(after.point) <= _JUMP_METRES:
                self._trusted = None
        elif under_way and not undoes and before.distance_to(after.point) > _TOP_SPEED * silence:
            self._trusted = before
        self._jump = f"from {describe(before.point)} to {describe(after.point)}"
