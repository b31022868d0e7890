"""What to make of legs that fail: try another way of driving, back off, blame a cell, give up."""

from collections import Counter

from clmdp_ros.control.ground import ground_at, retreats
from clmdp_ros.control.legs import Kind, Leg
from clmdp_ros.control.ports import Answer, Cause
from clmdp_ros.control.pose import Pose, describe
from clmdp_ros.control.status import MissionError
from clmdp_ros.floor.cells import DRIVABLE, Cells
from clmdp_ros.scenario.scenario import Point

_TRIES_PER_REPORT = 2
_REPORTS = 3
_RETREATS = 4
_WARY_METRES = 0.75


class Setbacks:
    """`count`: the legs that have failed. `report`: the last word on a place that resists."""

    def __init__(self) -> None:
        self.count = self.blocked_paths = 0
        self.report = ""
        self._place: Point | None = None
        self._strayed = False
        self._failures: Counter[Point] = Counter()
        self._retreats = 0
        self._stuck = False

    def wary(self, pose: Pose) -> bool:
        """Near a failure the robot takes one action at a time, to learn which is at fault."""
        return self._place is not None and pose.distance_to(self._place) < _WARY_METRES

    def distrusts_nav2(self, pose: Pose) -> bool:
        """Whether actions go out as paths here, which leave Nav2 no choice of the way."""
        return self._strayed and self.wary(pose)

    def reached(self, target: Point) -> None:
        self._failures.pop(target, None)
        self._retreats = 0

    def note(self, leg: Leg, fault: Answer, pose: Pose, cells: Cells) -> None:
        self.count += 1
        self.blocked_paths += leg.kind is Kind.PATH and fault.cause is Cause.BLOCKED
        self._strayed = fault.cause is Cause.STRAYED or self.distrusts_nav2(pose)
        self._place = pose.point
        if leg.is_escape and self._retreats:
            self._stuck = True
        else:
            # No cell's point is too near a wall, though its pixel may be.
            in_margin = ground_at(cells, pose.point) != DRIVABLE and (
                pose.distance_to(cells.points[cells.nearest(*pose.point)]) > cells.resolution
            )
            self._stuck = fault.cause is Cause.STUCK or (
                fault.cause is Cause.BLOCKED and in_margin and self._retreats < _RETREATS / 2
            )
        if self._stuck and self._retreats == _RETREATS:
            raise MissionError(
                f"the robot is stuck against an obstacle at {describe(pose.point)}: "
                f"{fault.message}. Move it clear, then call resume"
            )

    def retreat(self, pose: Pose, cells: Cells, metres: float) -> Leg | None:
        """The leg that backs away, if the robot is stuck."""
        if not self._stuck:
            return None
        ways = retreats(cells, pose, metres)
        self._stuck, self._retreats = False, self._retreats + 1
        return ways[(self._retreats - 1) % len(ways)]

    def blames(self, target: Point, fault: Answer) -> bool:
        """Count a failure to reach the target, and tell whether the planner should hear of it."""
        if self._stuck:
            return False
        self._failures[target] += 1
        reports, spare_tries = divmod(self._failures[target], _TRIES_PER_REPORT)
        if spare_tries:
            return False
        self.report = f"cannot reach {describe(target)}: {fault.message}"
        if reports == _REPORTS:
            raise MissionError(f"{self.report}. Mend that, then call resume")
        is_last_chance = reports == _REPORTS - 1
        return fault.cause is Cause.BLOCKED or (fault.cause is Cause.UNTOLD and is_last_chance)
