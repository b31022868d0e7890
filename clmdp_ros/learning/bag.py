"""A robot's positions from the poses or transforms in a bag."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from clmdp_ros.arrays import FloatArray
from clmdp_ros.errors import InputError
from clmdp_ros.files.text import MAX_MAGNITUDE
from clmdp_ros.learning.bag_file import read_messages

_TRANSFORMS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_POSES = ("geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
_BASE_FRAMES = ("base_link", "base_footprint")
_PREFERRED = ("tf", "clmdp/pose", "amcl_pose", "pose")
"""Topics that hold the robot's own pose in any namespace, the freshest first."""

Tracks = dict[str, list[complex]]
"""Positions in the map frame, as x + iy, by their source."""


def read_positions(path: Path, topic: str | None = None) -> FloatArray:
    """(n, 2) metres in the map frame, in the order recorded.

    topic: a pose topic or a TF topic, or `TOPIC:FRAME` where one TF topic holds several robots.
    """
    tracks = _tracks(read_messages(path, _TRANSFORMS + _POSES))
    if not tracks:
        raise InputError(
            f"{path}: holds no pose in the map frame. "
            "Record /tf and /tf_static, or /amcl_pose, while the robot is localised"
        )
    points = np.array(tracks[_choose(path, list(tracks), topic)])
    return np.column_stack([points.real, points.imag])


def _tracks(messages: Iterable[tuple[str, Any]]) -> Tracks:
    tracks: Tracks = defaultdict(list)
    trees: dict[str, _Frames] = defaultdict(_Frames)
    for topic, message in messages:
        if hasattr(message, "transforms"):
            topic = topic.removesuffix("_static")
            seen = [(f"{topic}:{base}", at) for base, at in trees[topic].update(message.transforms)]
        elif _name(message.header.frame_id) in ("map", ""):
            position = getattr(message.pose, "pose", message.pose).position
            seen = [(topic, complex(position.x, position.y))]
        else:
            continue
        for source, at in seen:
            if max(abs(at.real), abs(at.imag)) < MAX_MAGNITUDE and cmath.isfinite(at):
                tracks[source].append(at)
    return tracks


class _Frames:
    """The latest transform of each frame, in the plane."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, complex, complex]] = {}

    def update(self, transforms: Iterable[Any]) -> Iterator[tuple[str, complex]]:
        """Take in transforms, and give each robot base that they move, with its map position."""
        for each in transforms:
            shift, q = each.transform.translation, each.transform.rotation
            yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
            frame, parent = each.child_frame_id.lstrip("/"), each.header.frame_id.lstrip("/")
            self._links[frame] = parent, complex(shift.x, shift.y), cmath.rect(1, yaw)
            if _name(frame) in _BASE_FRAMES and _name(parent) not in _BASE_FRAMES:
                yield from ((frame, at) for at in self._in_map(frame))

    def _in_map(self, frame: str) -> list[complex]:
        """The frame's origin, or nothing if no chain leads to the map."""
        at = 0j
        for _ in self._links:
            if frame not in self._links:
                break
            frame, shift, turn = self._links[frame]
            at = shift + turn * at
            if _name(frame) == "map":
                return [at]
        return []


def _name(frame: str) -> str:
    """Without a robot's prefix."""
    return frame.rpartition("/")[2]


def _choose(path: Path, sources: list[str], topic: str | None) -> str:
    """The source that was asked for, or the best one if the bag holds a single robot."""
    topics = {source: "/" + source.partition(":")[0].lstrip("/") for source in sources}
    if topic:
        named = "/" + topic.lstrip("/")
        found = [each for each in sources if named in (topics[each], "/" + each.lstrip("/"))]
    else:
        ranked = (
            [each for each in sources if topics[each].endswith(f"/{end}")] for end in _PREFERRED
        )
        found = next(filter(None, ranked), [])
    # A TurtleBot 4 hangs both of its base frames under odom.
    twins = {
        each.removesuffix("link") + "footprint" for each in found if each.endswith("base_link")
    }
    found = [each for each in found if each not in twins]
    if len(found) == 1:
        return found[0]
    if found:
        cause = "holds the poses of several robots"
    else:
        cause = f"has no poses in the map frame on {topic or 'a usual topic'}"
    raise InputError(f"{path}: {cause}. Choose with --topic from {', '.join(sorted(sources))}")
