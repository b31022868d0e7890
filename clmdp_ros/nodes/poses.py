"""Between plain poses and their messages."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PoseStamped, Quaternion, Vector3
from rclpy.node import Node
from std_msgs.msg import Header

from clmdp_ros.control.pose import Pose
from clmdp_ros.errors import InputError
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.topics import MAP_FRAME


def map_frame(node: Node) -> str:
    """The node's parameter of that name, which the first call declares."""
    if not node.has_parameter("map_frame"):
        parameter(node, "map_frame", MAP_FRAME)
    return str(node.get_parameter("map_frame").value).lstrip("/") or MAP_FRAME


def to_message(pose: Pose, stamp: Time | None = None, frame: str = MAP_FRAME) -> PoseStamped:
    """With no stamp Nav2 uses its latest transforms, whichever clock it runs on."""
    message = PoseStamped()
    message.header.frame_id = frame
    if stamp is not None:
        message.header.stamp = stamp
    message.pose.position = Point(x=float(pose.x), y=float(pose.y))
    message.pose.orientation = Quaternion(z=math.sin(pose.yaw / 2), w=math.cos(pose.yaw / 2))
    return message


def from_parts(position: Point | Vector3, rotation: Quaternion) -> Pose:
    x, y, z, w = rotation.x, rotation.y, rotation.z, rotation.w
    return Pose(position.x, position.y, math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))


def require_map_frame(header: Header, frame: str = MAP_FRAME) -> None:
    if header.frame_id.lstrip("/") not in ("", frame):
        raise InputError(f"its frame is {header.frame_id!r}. Use the frame {frame!r}")
