"""Write rosbag2 recordings for the tests."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import yaml
from rosbags import rosbag1
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

TYPES = get_typestore(Stores.ROS2_JAZZY)


def _new(name, *values):
    return TYPES.types[name.replace("/", "/msg/")](*values)


def _header(frame):
    return _new("std_msgs/Header", _new("builtin_interfaces/Time", 0, 0), frame)


def _turn(yaw):
    return _new("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def pose_stamped(x, y, frame="map"):
    pose = _new("geometry_msgs/Pose", _new("geometry_msgs/Point", x, y, 0.0), _turn(0))
    return _new("geometry_msgs/PoseStamped", _header(frame), pose)


def amcl_pose(x, y):
    pose = _new("geometry_msgs/PoseWithCovariance", pose_stamped(x, y).pose, np.zeros(36))
    return _new("geometry_msgs/PoseWithCovarianceStamped", _header("map"), pose)


def tf(parent, child, x, y, yaw=0.0):
    link = _new("geometry_msgs/Transform", _new("geometry_msgs/Vector3", x, y, 0.0), _turn(yaw))
    stamped = _new("geometry_msgs/TransformStamped", _header(parent), child, link)
    return _new("tf2_msgs/TFMessage", [stamped])


def text(content):
    return _new("std_msgs/String", content)


def serialised(messages):
    """(topic, message) pairs as (topic, type, bytes)."""
    return [
        (topic, each.__msgtype__, bytes(TYPES.serialize_cdr(each, each.__msgtype__)))
        for topic, each in messages
    ]


def write_bag(folder, records, storage="mcap"):
    """`records` are (topic, type, bytes).

    The storage is humble, ros1, or mcap or sqlite3, perhaps with "by file" or "by message".
    """
    if storage == "ros1":
        return _write_ros1_bag(folder.with_suffix(".bag"), records)
    if storage == "humble":
        return _write_humble_bag(folder, records)
    plugin, _, compressed = storage.upper().partition(" BY ")
    writer = Writer(folder, version=9, storage_plugin=StoragePlugin[plugin])
    if compressed:
        writer.set_compression(CompressionMode[compressed], CompressionFormat.ZSTD)
    with writer:
        kinds = {topic: kind for topic, kind, _ in records}
        wires = {each: writer.add_connection(each, kinds[each], typestore=TYPES) for each in kinds}
        for time, (topic, _, content) in enumerate(records, start=1):
            writer.write(wires[topic], time, content)
    return folder


def _write_ros1_bag(path, records):
    noetic = get_typestore(Stores.ROS1_NOETIC)
    transforms = "geometry_msgs/TransformStamped[] transforms"
    noetic.register(get_types_from_msg(transforms, "tf2_msgs/msg/TFMessage"))
    with rosbag1.Writer(path) as writer:
        kinds = {topic: kind for topic, kind, _ in records}
        wires = {each: writer.add_connection(each, kinds[each], typestore=noetic) for each in kinds}
        for time, (topic, kind, content) in enumerate(records, start=1):
            writer.write(wires[topic], time, TYPES.cdr_to_ros1(content, kind))
    return path


def _write_humble_bag(folder, records):
    """Humble's layout: metadata of version 5, and no definitions of the types."""
    folder.mkdir()
    kinds = {topic: kind for topic, kind, _ in records}
    ids = {topic: number for number, topic in enumerate(kinds, start=1)}
    with closing(sqlite3.connect(folder / "bag_0.db3")) as database, database:
        database.executescript(
            "CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format,"
            " offered_qos_profiles);"
            "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);"
        )
        topics = [(ids[topic], topic, kind) for topic, kind in kinds.items()]
        database.executemany("INSERT INTO topics VALUES(?, ?, ?, 'cdr', '')", topics)
        rows = [(ids[topic], time, content) for time, (topic, _, content) in enumerate(records)]
        database.executemany("INSERT INTO messages VALUES(NULL, ?, ?, ?)", rows)
    common = {"serialization_format": "cdr", "offered_qos_profiles": ""}
    information = {
        "version": 5,
        "storage_identifier": "sqlite3",
        "relative_file_paths": ["bag_0.db3"],
        "duration": {"nanoseconds": len(records)},
        "starting_time": {"nanoseconds_since_epoch": 0},
        "message_count": len(records),
        "compression_format": "",
        "compression_mode": "",
        "topics_with_message_count": [
            {
                "topic_metadata": {"name": topic, "type": kind, **common},
                "message_count": sum(record[0] == topic for record in records),
            }
            for topic, kind in kinds.items()
        ],
    }
    (folder / "metadata.yaml").write_text(yaml.dump({"rosbag2_bagfile_information": information}))
    return folder
