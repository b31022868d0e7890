"""What Nav2 is asked to drive: one goal, a path, or a little way backwards."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from clmdp_ros.control import lines
from clmdp_ros.control.lines import Line
from clmdp_ros.control.pose import Pose, facing_onward
from clmdp_ros.scenario.scenario import Point

_SPACING = 0.05  # Nav2's controllers expect a pose for about every pixel of the costmap.
_TOO_NEAR_TO_FACE = 0.15


class Kind(Enum):
    GOAL = auto()  # Nav2 is given the end, and plans its own way there.
    PATH = auto()
    BACK = auto()


@dataclass(frozen=True)
class Leg:
    """The line through `points` that the robot is expected to keep to.

    onward: the route from its end to the stop.
    stop_yaw: the heading that a stop at its end demands.
    is_escape: whether it leads out of a place where the robot should not be, and not to the stop.
    """

    kind: Kind
    start: Pose
    points: Line
    onward: Line = ()
    stop_yaw: float | None = None
    is_escape: bool = False

    @property
    def end(self) -> Point:
        return self.points[-1]

    @property
    def goal(self) -> Pose:
        return Pose(*self.end, self._final_yaw())

    @cached_property
    def poses(self) -> list[Pose]:
        """Close together and facing the way of travel. The last is the goal."""
        return [*facing_onward(lines.samples(self.points, _SPACING))[:-1], self.goal]

    def ahead_of(self, pose: Pose) -> list[Point]:
        """The way from the robot to the stop."""
        return [pose.point, *lines.rest_from(self.points, pose.point)[1:], *self.onward]

    def ends_at(self, pose: Pose, reach: float) -> bool:
        return pose.faces(self.stop_yaw) and pose.distance_to(self.end) <= reach

    def _final_yaw(self) -> float:
        if self.stop_yaw is not None:
            return self.stop_yaw
        for corner in reversed(self.points):
            behind = Pose(*corner, 0.0)
            if behind.distance_to(self.end) >= _TOO_NEAR_TO_FACE:
                return behind.bearing_to(self.end)
        return self.start.yaw
