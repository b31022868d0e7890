"""Served paths as messages. Built the usual way, a long one takes longer than its planning."""

from __future__ import annotations

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from nav_msgs.msg import Path
from std_msgs.msg import Header

from clmdp_ros.arrays import FloatArray
from clmdp_ros.dispatch.trip import Line, Served


class PathMessages:
    """Stamps are zero, for which Nav2 takes its latest transforms, whichever clock it runs on."""

    def __init__(self, frame: str) -> None:
        self._header = Header(frame_id=frame)
        self._poses: WeakKeyDictionary[Line, list[PoseStamped]] = WeakKeyDictionary()

    def message(self, served: Served, goal_yaw: float) -> Path:
        """Each pose faces the next, and the last has the goal's heading."""
        line = served.line
        if line not in self._poses:
            self._poses[line] = self._facing_onwards(line.points)
        lead_in = np.vstack([served.lead_in, line.points[served.first]])
        poses = self._facing_onwards(lead_in) + self._poses[line][served.first :]
        path = Path(header=self._header)
        # Humble's setter would check each pose's type.
        path.poses.extend(poses + self._stamped(line.points[-1:], np.array([goal_yaw])))
        return path

    def _facing_onwards(self, points: FloatArray) -> list[PoseStamped]:
        """A pose for all points but the last."""
        steps = points[1:] - points[:-1]
        return self._stamped(points[:-1], np.arctan2(steps[:, 1], steps[:, 0]).round(6))

    def _stamped(self, points: FloatArray, yaws: FloatArray) -> list[PoseStamped]:
        """Constructors build and check every default first, so the slots are filled directly."""
        poses = []
        facing: dict[float, Quaternion] = {}
        blank: Any = object.__new__
        for (x, y), yaw in zip(points.tolist(), yaws.tolist(), strict=True):
            if yaw not in facing:
                facing[yaw] = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
            point, pose, stamped = blank(Point), blank(Pose), blank(PoseStamped)
            point._x, point._y, point._z = x, y, 0.0
            pose._position, pose._orientation = point, facing[yaw]
            stamped._header, stamped._pose = self._header, pose
            poses.append(stamped)
        return poses
