"""Keeping one leg in Nav2's hands, and making sure that it ends."""

import math
from typing import NamedTuple

from clmdp_ros.control.legs import Leg
from clmdp_ros.control.ports import Answer, Navigator
from clmdp_ros.control.pose import Pose
from clmdp_ros.scenario.scenario import Point

_CANCEL_SECONDS = 3.0
_SQUARE = 0.25  # A robot gets somewhere when it enters a square of this many metres that is new.


class Ending(NamedTuple):
    """`result` is None for a leg that was stopped through no fault of its own."""

    leg: Leg
    result: Answer | None


class Helm:
    """`leg` is what the robot is driving, up to the moment that Nav2 lets go of it.

    `runaway` holds while Nav2 has yet to answer the cancelling of a leg that is no longer followed.
    """

    def __init__(self, navigator: Navigator, stall_timeout: float) -> None:
        self.leg: Leg | None = None
        self.runaway = False
        self._navigator = navigator
        self._stall_timeout = stall_timeout
        self._squares: set[Point] = set()
        self._progress_at = 0.0
        self._cancelled_at = math.inf
        self._fault: Answer | None = None

    @property
    def stopping(self) -> bool:
        return self._cancelled_at < math.inf

    def start(self, leg: Leg, now: float) -> Answer:
        answer = self._navigator.send(leg)
        if answer.success:
            self.leg, self._squares, self._progress_at = leg, set(), now
        return answer

    def stop(self, now: float, fault: str | None = None) -> None:
        if self.leg is not None and not self.stopping:
            self._navigator.cancel()
            self._cancelled_at = now
            self._fault = None if fault is None else Answer(False, fault)

    def watch(self, pose: Pose, now: float) -> None:
        """Stop a leg on which the robot stands still, or goes to and fro."""
        square = (pose.x // _SQUARE, pose.y // _SQUARE)
        if square not in self._squares:
            self._squares.add(square)
            self._progress_at = now
        elif now - self._progress_at > self._stall_timeout:
            self.stop(now, f"the robot made no progress for {self._stall_timeout:g} s")

    def poll(self, now: float) -> Ending | None:
        """The leg's end, once."""
        ending = None if self.leg is None else self._ending(self.leg, now)
        self.runaway = self._navigator.press_cancel() and self.leg is None
        return ending

    def _ending(self, leg: Leg, now: float) -> Ending | None:
        result = self._navigator.result()
        if result is None and now - self._cancelled_at < _CANCEL_SECONDS:
            return None
        ending = Ending(leg, self._fault if self.stopping else result)
        self.leg, self._cancelled_at = None, math.inf
        return ending
