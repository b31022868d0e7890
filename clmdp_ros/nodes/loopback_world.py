"""Gives Nav2's loopback simulator what it lacks: a floor to scan, a robot frame and a start."""

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.srv import GetMap
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from clmdp_ros.control.pose import Pose
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.grids import grid_message
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.poses import to_message
from clmdp_ros.nodes.process import ros_process
from clmdp_ros.scenario.map_file import load_map


class LoopbackWorld(Node):
    """The simulator scans empty space for ever if it is placed before it has warmed up."""

    def __init__(self) -> None:
        super().__init__("loopback_world")
        self._floor = grid_message(load_map(parameter(self, "map", "")))
        start = Pose(*self.declare_parameter("start", [0.0, 0.0, 0.0]).value)
        self._start = PoseWithCovarianceStamped()
        self._start.pose.pose = to_message(start).pose

        body = TransformStamped(child_frame_id="base_link")
        body.header.frame_id = "base_footprint"
        frames = self.create_publisher(TFMessage, "tf_static", topics.LATCHED)
        frames.publish(TFMessage(transforms=[body]))
        self._starts = self.create_publisher(PoseWithCovarianceStamped, "loopback/initialpose", 1)
        self._odometry = self.create_subscription(TFMessage, "tf", self._place_robot, 1)
        self.create_service(GetMap, "loopback/map", self._give_floor)
        print("ready", flush=True)

    def _give_floor(self, _: GetMap.Request, response: GetMap.Response) -> GetMap.Response:
        response.map = self._floor
        return response

    def _place_robot(self, odometry: TFMessage) -> None:
        """The simulator stamps its transforms only once it has been placed."""
        if odometry.transforms[0].header.stamp.sec:
            self.destroy_subscription(self._odometry)
        else:
            self._starts.publish(self._start)


def main() -> None:
    with ros_process() as interrupted:
        node = LoopbackWorld()
        while not interrupted():
            rclpy.spin_once(node, timeout_sec=0.2)


if __name__ == "__main__":
    main()
