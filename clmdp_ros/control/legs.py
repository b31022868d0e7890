"""What Nav2 is asked to drive: one goal, or a path through many cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from clmdp_ros.arrays import FloatArray
from clmdp_ros.control.pose import Pose
from clmdp_ros.scenario.scenario import Point

_SPACING = 0.05  # Nav2's controllers expect a pose for about every pixel of the costmap.
_TOO_NEAR_TO_FACE = 0.15


@dataclass(frozen=True)
class Leg:
    """The line through `points` that the robot is expected to keep to.

    is_path: whether Nav2 is given the whole line, or only its end.
    stop_yaw: the heading that a stop at its end demands.
    """

    start: Pose
    points: Sequence[Point]
    is_path: bool
    stop_yaw: float | None = None

    @property
    def end(self) -> Point:
        return self.points[-1]

    @cached_property
    def poses(self) -> list[Pose]:
        """Close together and facing the way of travel. The last is the goal."""
        poses = []
        for corner, ahead in pairwise(self.points):
            yaw = Pose(*corner, 0.0).bearing_to(ahead)
            count = math.ceil(math.dist(corner, ahead) / _SPACING)
            line = np.linspace(corner, ahead, count, endpoint=False)
            poses += [Pose(x, y, yaw) for x, y in line.tolist()]
        return [*poses, Pose(*self.end, self._final_yaw())]

    def distance_from(self, pose: Pose) -> float:
        return float(np.linalg.norm(self._line - pose.point, axis=1).min())

    def ends_at(self, pose: Pose, reach: float) -> bool:
        return pose.faces(self.stop_yaw) and pose.distance_to(self.end) <= reach

    @cached_property
    def _line(self) -> FloatArray:
        return np.array(self.poses)[:, :2]

    def _final_yaw(self) -> float:
        if self.stop_yaw is not None:
            return self.stop_yaw
        last_corner = Pose(*self.points[-2], self.start.yaw)
        if not self.is_path and last_corner.distance_to(self.end) < _TOO_NEAR_TO_FACE:
            return self.start.yaw
        return last_corner.bearing_to(self.end)
