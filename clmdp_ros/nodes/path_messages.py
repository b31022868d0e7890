"""Served paths as messages. Built the usual way, a long one takes longer than its planning."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from nav_msgs.msg import Path
from std_msgs.msg import Header

from clmdp_ros.dispatch.trip import Line, Served

# Constructors build and check every default first, so the fields' slots are filled directly.
_blank: Any = object.__new__


class PathMessages:
    """Stamps are zero, for which Nav2 takes its latest transforms, whichever clock it runs on."""

    def __init__(self, frame: str) -> None:
        self._header = Header(frame_id=frame)
        self._poses: WeakKeyDictionary[Line, list[PoseStamped]] = WeakKeyDictionary()

    def fill(self, path: Path, served: Served, goal_yaw: float) -> None:
        """Each pose faces the next, and the last has the goal's heading."""
        line = served.line
        if line not in self._poses:
            self._poses[line] = self._facing_onwards(line.points.tolist())
        path.header = self._header
        path.poses.extend(
            self._facing_onwards([*served.lead_in, line.points[served.first].tolist()])
        )
        path.poses.extend(self._poses[line][served.first :])
        x, y = line.points[-1].tolist()
        path.poses.append(self._pose(x, y, _turned(goal_yaw)))

    def _facing_onwards(self, points: Sequence[Sequence[float]]) -> list[PoseStamped]:
        """A pose for each point but the last."""
        poses, yaw, facing = [], math.inf, None
        for (x, y), (to_x, to_y) in pairwise(points):
            heading = math.atan2(to_y - y, to_x - x)
            if abs(heading - yaw) > 1e-6:
                yaw, facing = heading, _turned(heading)
            poses.append(self._pose(x, y, facing))
        return poses

    def _pose(self, x: float, y: float, facing: Quaternion) -> PoseStamped:
        pose, stamped = _blank(Pose), _blank(PoseStamped)
        pose._position, pose._orientation = quick_point(x, y), facing
        stamped._header, stamped._pose = self._header, pose
        return stamped


def quick_point(x: float, y: float) -> Point:
    """For the thousands in a path or a marker. Its fields can be read, but not set."""
    point = _blank(Point)
    point._x, point._y, point._z = x, y, 0.0
    return point


def _turned(yaw: float) -> Quaternion:
    turn = _blank(Quaternion)
    turn._x, turn._y, turn._z, turn._w = 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)
    return turn
