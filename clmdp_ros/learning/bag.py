"""A robot's positions from a rosbag2 recording, MCAP or SQLite, read without ROS."""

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
from clmdp_ros.files.text import MAX_MAGNITUDE, quoted, why_no_file

_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_POSES = ("geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
_BASE_FRAMES = ("base_link", "base_footprint")
_PREFERRED = ("tf", "clmdp/pose", "amcl_pose", "pose")
"""Topics that hold the robot's own pose in any namespace, the freshest first."""

Tracks = dict[str, list[complex]]
"""Positions in the map frame, as x + iy, by their source."""


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix in (".mcap", ".db3") or path.name == "metadata.yaml"


def read_positions(path: Path, topic: str | None = None) -> FloatArray:
    """(n, 2) metres in the map frame, in the order recorded.

    topic: a pose topic or a TF topic, or `TOPIC:FRAME` where one TF topic holds several robots.
    """
    tracks = _tracks(_messages(path.parent if path.name == "metadata.yaml" else path))
    if not tracks:
        raise InputError(
            f"{path}: holds no pose in the map frame. "
            "Record /tf and /tf_static, or /amcl_pose, while the robot is localised"
        )
    points = np.array(tracks[_choose(path, list(tracks), topic)])
    return np.column_stack([points.real, points.imag])


def _messages(path: Path) -> Iterator[tuple[str, Any]]:
    """The topic and content of each pose and TF message."""
    if not path.exists():
        raise InputError(f"{path}: {why_no_file(path)}")
    if path.is_dir() and not (path / "metadata.yaml").is_file():
        raise InputError(
            f"{path}: has no metadata.yaml. "
            "Name a bag's folder, its .mcap or .db3 file, or a CSV file"
        )
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(f"{path}: reading a bag needs: pip install 'clmdp_ros[bags]'") from None
    # These types are the same in every release, and Humble's bags do not carry their definitions.
    types = get_typestore(Stores.ROS2_HUMBLE)
    try:
        with Reader(path) as reader:
            wanted = [each for each in reader.connections if each.msgtype in (_TRANSFORMS, *_POSES)]
            for connection, _, raw in reader.messages(wanted) if wanted else ():
                yield connection.topic, types.deserialize_cdr(raw, connection.msgtype)
    except Exception as error:  # A damaged bag fails in any of the libraries under the reader.
        raise InputError(
            f"{path}: is not a whole rosbag2 recording ({quoted(str(error))}). "
            "If the recorder was killed, try: ros2 bag reindex"
        ) from error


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
    if len(found) == 1:
        return found[0]
    if found:
        cause = "holds the poses of several robots"
    else:
        cause = f"has no poses in the map frame on {topic or 'a usual topic'}"
    raise InputError(f"{path}: {cause}. Choose with --topic from {', '.join(sorted(sources))}")
