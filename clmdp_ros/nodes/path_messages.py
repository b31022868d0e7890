"""The planning actions' responses. Built pose by pose, a path takes longer than its planning."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from rclpy.serialization import serialize_message

from clmdp_ros.arrays import FloatArray
from clmdp_ros.control.pose import Pose
from clmdp_ros.nodes.poses import to_message
from clmdp_ros.nodes.serialised import serialised_kind

# In CDR, whose numbers are aligned to their size from the end of its preamble.
_PREAMBLE, _STATUS, _STAMP, _COUNT, _DURATION = 4, 4, 8, 4, 8
_NUMBERS = 7  # Of a pose: x, y and z, and a quaternion.


class PathResponses:
    """For an action whose result begins with a path and the time that its planning took."""

    def __init__(self, action: Any, frame: str) -> None:
        self._kind = action.Impl.GetResultService.Response
        # The middleware writes a path of one pose, and what stands around the numbers is kept.
        sample = self._kind(status=GoalStatus.STATUS_SUCCEEDED)
        pose = to_message(Pose(0, 0, 0), frame=frame)
        sample.result.path.header, sample.result.path.poses = pose.header, [pose]
        cdr = bytes(serialize_message(sample))
        self._serialised = serialised_kind(self._kind, status=sample.status)

        name = frame.encode() + b"\0"
        header = bytes(_STAMP) + struct.pack("=I", len(name)) + name
        count_at = _aligned(_STATUS + len(header), _COUNT)
        numbers_at = _PREAMBLE + _aligned(count_at + _COUNT + len(header), 8)
        self._opening = cdr[: _PREAMBLE + count_at]
        self._first_header = cdr[_PREAMBLE + count_at + _COUNT : numbers_at]
        self._header = np.frombuffer(header.ljust(_aligned(len(header), 8), b"\0"), np.uint64)
        self._closing = cdr[numbers_at + 8 * _NUMBERS + _DURATION :]

    def found(self, points: FloatArray, goal_yaw: float, seconds: float) -> Any:
        """Each pose faces the next, and the last has the goal's heading.

        Stamps are zero, for which Nav2 takes its latest transforms, whichever clock it runs on.
        """
        steps = points[1:] - points[:-1]
        halves = np.append(np.arctan2(steps[:, 1], steps[:, 0]), goal_yaw) / 2
        poses = np.zeros((len(points), len(self._header) + _NUMBERS))
        poses.view(np.uint64)[:, :-_NUMBERS] = self._header
        poses[:, -_NUMBERS : 2 - _NUMBERS] = points
        poses[:, -2], poses[:, -1] = np.sin(halves), np.cos(halves)
        parts = (
            self._opening,
            struct.pack("=I", len(points)),
            self._first_header,  # It is padded differently from the rest.
            poses.ravel()[len(self._header) :].tobytes(),
            struct.pack("=iI", *divmod(int(seconds * 1e9), 10**9)),
            self._closing,
        )
        return self._serialised(b"".join(parts))

    def refused(self, code: str, reason: str) -> Any:
        """`code` names one of the result's constants. Humble's results carry neither."""
        response = self._kind(status=GoalStatus.STATUS_ABORTED)
        if hasattr(response.result, "error_code"):
            response.result.error_code = getattr(response.result, code, response.result.UNKNOWN)
        if hasattr(response.result, "error_msg"):
            response.result.error_msg = reason
        return response


def _aligned(offset: int, size: int) -> int:
    return -(-offset // size) * size
