"""Keeping one leg in Nav2's hands, and making sure that it ends."""

import math
from typing import NamedTuple

from clmdp_ros.control.legs import Leg
from clmdp_ros.control.ports import Answer, Navigator
from clmdp_ros.control.pose import Pose
from clmdp_ros.scenario.scenario import Point

_CANCEL_SECONDS = 3.0
_SQUARE = 0.25  # A robot gets somewhere when it enters a square of this many metres that is new.
_RECOVERY_TIMEOUTS = 3  # How many stall timeouts Nav2's recoveries may add.


class Ending(NamedTuple):
    """`result` is None for a leg that was stopped through no fault of its own."""

    leg: Leg
    result: Answer | None


class Helm:
    """`leg` is what the robot is driving, up to the moment that Nav2 lets go of it.

    `runaway` holds while Nav2 has yet to answer the cancelling of a leg that is no longer followed.
    """

    def __init__(self, navigator: Navigator, stall_timeout: float) -> None:
        self.navigator = navigator
        self.leg: Leg | None = None
        self.runaway = False
        self._stall_timeout = stall_timeout
        self._squares: set[Point] = set()
        self._progress_at = self._recovered_at = 0.0
        self._cancelled_at = math.inf
        self._fault: Answer | None = None
        self._speed_limit: float | None = None

    @property
    def stopping(self) -> bool:
        return self._cancelled_at < math.inf

    def start(self, leg: Leg, now: float) -> Answer:
        answer = self.navigator.send(leg)
        if answer.success:
            if self.leg is None:
                self._progress_at = now
                self._squares = set()
            self.leg = leg
        return answer

    def stop(self, now: float, fault: Answer | None = None) -> None:
        if self.leg is not None and not self.stopping:
            self.navigator.cancel()
            self._cancelled_at, self._fault = now, fault

    def limit_speed(self, speed: float | None) -> None:
        """A limit is repeated, since some controllers forget it between goals."""
        if speed is not None or self._speed_limit is not None:
            self.navigator.limit_speed(speed)
        self._speed_limit = speed

    def watch(self, pose: Pose, now: float) -> None:
        """Stop a leg on which the robot stands still, or goes to and fro."""
        square = (pose.x // _SQUARE, pose.y // _SQUARE)
        if square not in self._squares:
            self._squares.add(square)
            self._progress_at = now
        if self.navigator.recovering():
            latest = self._progress_at + _RECOVERY_TIMEOUTS * self._stall_timeout
            self._recovered_at = min(now, latest)
        if now - max(self._progress_at, self._recovered_at) > self._stall_timeout:
            stall = f"the robot made no progress for {self._stall_timeout:g} s"
            self.stop(now, Answer(False, stall))

    def poll(self, now: float) -> Ending | None:
        """The leg's end, once."""
        ending = None if self.leg is None else self._ending(self.leg, now)
        self.runaway = self.navigator.press_cancel() and self.leg is None
        return ending

    def _ending(self, leg: Leg, now: float) -> Ending | None:
        result = self.navigator.result()
        if result is None and now - self._cancelled_at < _CANCEL_SECONDS:
            return None
        ending = Ending(leg, self._fault if self.stopping else result)
        self.leg, self._cancelled_at = None, math.inf
        return ending
