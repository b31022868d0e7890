"""The robot's pose, from tf2 or from `amcl_pose`."""

import math
import time
from importlib.util import find_spec

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.time import Time as RosTime
from std_srvs.srv import Empty

from clmdp_ros.control.pose import Pose
from clmdp_ros.errors import InputError
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.polling import Polled
from clmdp_ros.nodes.poses import from_parts, map_frame, require_map_frame

_REFRESH_SECONDS = 0.5


class StampedLocaliser:
    """Hands out each fix once. `stamp` is that of the last one, by the localiser's own clock."""

    source: str

    def __init__(self, node: Node) -> None:
        self.stamp: Time | None = None
        self._map_frame = map_frame(node)

    def take(self) -> Pose | None:
        newest = self._newest()
        if newest is None or newest[0] == self.stamp:
            return None
        self.stamp, pose = newest
        return pose

    def refresh(self) -> None:
        """Only a source that falls silent while the robot stands has something to do here."""

    def in_map_frame(self, message: PoseStamped) -> Pose:
        """A pose of any frame that this source knows, as that frame lies now."""
        pose = from_parts(message.pose.position, message.pose.orientation)
        frame = message.header.frame_id.lstrip("/")
        origin = self._origin_of(frame) if frame not in ("", self._map_frame) else None
        if origin is None:
            require_map_frame(message.header, self._map_frame)
            return pose
        bearing = origin.yaw + math.atan2(pose.y, pose.x)
        x, y = origin._replace(yaw=bearing).ahead(math.hypot(pose.x, pose.y))
        return Pose(x, y, math.remainder(origin.yaw + pose.yaw, math.tau))

    def _origin_of(self, frame: str) -> Pose | None:
        return None

    def _newest(self) -> tuple[Time, Pose] | None:
        raise NotImplementedError


class TfLocaliser(StampedLocaliser):
    """Serves any localiser, and is as fresh as the odometry."""

    def __init__(self, node: Node, base_frame: str) -> None:
        import tf2_ros

        super().__init__(node)
        self.source = (
            f"the transform from {self._map_frame} to {base_frame} on "
            f"{node.resolve_topic_name('/tf')}. Is the localiser running, has it an initial pose, "
            "and do it and the odometry agree on use_sim_time?"
        )
        self._base_frame = base_frame
        self._no_transform = tf2_ros.TransformException
        self._buffer = tf2_ros.Buffer()
        self._listener = tf2_ros.TransformListener(self._buffer, node)
        self._topics = [Polled(self._listener.tf_static_sub), Polled(self._listener.tf_sub)]

    def _origin_of(self, frame: str) -> Pose | None:
        found = self._look_up(frame)
        return found and found[1]

    def _newest(self) -> tuple[Time, Pose] | None:
        return self._look_up(self._base_frame)

    def _look_up(self, frame: str) -> tuple[Time, Pose] | None:
        for topic in self._topics:
            topic.deliver()
        try:
            found = self._buffer.lookup_transform(self._map_frame, frame, RosTime())
        except self._no_transform:
            return None
        return found.header.stamp, from_parts(found.transform.translation, found.transform.rotation)


class AmclLocaliser(StampedLocaliser):
    """AMCL's last message can be 0.35 m out once the robot stands, so new ones are asked for."""

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self.source = (
            f"{node.resolve_topic_name(topics.AMCL_POSE)}. Is AMCL running, and has it an initial "
            "pose? For another localiser, install tf2_ros or remap this topic"
        )
        self._message: PoseWithCovarianceStamped | None = None
        self._ask_after = 0.0
        self._update = node.create_client(Empty, topics.NOMOTION_UPDATE)
        # A latched pose would be too old to use.
        node.create_subscription(
            PoseWithCovarianceStamped, topics.AMCL_POSE, self._receive, topics.NEWEST
        )

    def refresh(self) -> None:
        if time.monotonic() >= self._ask_after and self._update.service_is_ready():
            self._ask_after = time.monotonic() + _REFRESH_SECONDS
            self._update.call_async(Empty.Request())

    def _receive(self, message: PoseWithCovarianceStamped) -> None:
        self._message = message
        self._ask_after = 0.0

    def _newest(self) -> tuple[Time, Pose] | None:
        if self._message is None:
            return None
        pose = self._message.pose.pose
        return self._message.header.stamp, from_parts(pose.position, pose.orientation)


def make_localiser(node: Node) -> StampedLocaliser:
    choice = parameter(node, "pose_source", "auto", ("auto", "tf", "amcl_pose"))
    base_frame = parameter(node, "base_frame", "base_link")
    installed = find_spec("tf2_ros") is not None
    if choice == "tf" and not installed:
        raise InputError("parameter pose_source: tf needs tf2_ros. Install it, or give auto")
    if installed and choice != "amcl_pose":
        return TfLocaliser(node, base_frame)
    return AmclLocaliser(node)
