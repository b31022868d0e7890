"""Served paths as messages. Built pose by pose, a long one takes longer than its planning."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from rclpy.serialization import serialize_message

from clmdp_ros.arrays import FloatArray
from clmdp_ros.control.pose import Pose
from clmdp_ros.nodes.poses import to_message

# In CDR, whose numbers are aligned to their size from the end of its preamble.
_PREAMBLE, _STATUS, _STAMP, _COUNT = 4, 4, 8, 4
_NUMBERS = 7  # Of a pose: x, y and z, and a quaternion.


def with_path(response: Any, points: FloatArray, goal_yaw: float, frame: str) -> bytes:
    """The serialised response, whose result begins with a path, with these points for that path.

    Each pose faces the next, and the last has the goal's heading. Stamps are zero, for which Nav2
    takes its latest transforms, whichever clock it runs on.
    """
    steps = points[1:] - points[:-1]
    yaws = np.append(np.arctan2(steps[:, 1], steps[:, 0]), goal_yaw)
    # The first pose is padded differently from the rest, so that is left to the middleware.
    first = to_message(Pose(points[0, 0], points[0, 1], yaws[0]), frame=frame)
    response.result.path.header, response.result.path.poses = first.header, [first]
    short = serialize_message(response)

    name = frame.encode() + b"\0"
    header = bytes(_STAMP) + len(name).to_bytes(_COUNT, sys.byteorder) + name
    rest = np.zeros((len(steps), _aligned(len(header), 8) // 8 + _NUMBERS))
    rest.view(np.uint8)[:, : len(header)] = np.frombuffer(header, np.uint8)
    rest[:, -_NUMBERS : 2 - _NUMBERS] = points[1:]
    rest[:, -2], rest[:, -1] = np.sin(yaws[1:] / 2), np.cos(yaws[1:] / 2)

    count_at = _aligned(_STATUS + len(header), _COUNT)
    first_ends = _aligned(count_at + _COUNT + len(header), 8) + 8 * _NUMBERS
    body = bytearray(short[_PREAMBLE:])
    body[first_ends:first_ends] = rest.tobytes()
    body[count_at : count_at + _COUNT] = len(points).to_bytes(_COUNT, sys.byteorder)
    return bytes(short[:_PREAMBLE] + body)


def _aligned(offset: int, size: int) -> int:
    return -(-offset // size) * size
