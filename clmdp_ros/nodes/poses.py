"""Between plain poses and their messages."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PoseStamped, Quaternion, Vector3
from std_msgs.msg import Header

from clmdp_ros.control.pose import Pose
from clmdp_ros.errors import InputError
from clmdp_ros.nodes.topics import MAP_FRAME


def to_message(pose: Pose, stamp: Time | None = None) -> PoseStamped:
    """With no stamp Nav2 uses its latest transforms, whichever clock it runs on."""
    message = PoseStamped()
    message.header.frame_id = MAP_FRAME
    if stamp is not None:
        message.header.stamp = stamp
    message.pose.position = Point(x=float(pose.x), y=float(pose.y))
    message.pose.orientation = Quaternion(z=math.sin(pose.yaw / 2), w=math.cos(pose.yaw / 2))
    return message


def from_parts(position: Point | Vector3, rotation: Quaternion) -> Pose:
    x, y, z, w = rotation.x, rotation.y, rotation.z, rotation.w
    return Pose(position.x, position.y, math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))


def require_map_frame(header: Header) -> None:
    if header.frame_id.lstrip("/") not in ("", MAP_FRAME):
        raise InputError(f"its frame is {header.frame_id!r}. Use the frame {MAP_FRAME!r}")
