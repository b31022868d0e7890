"""Watches the robot's true pose in a Gazebo that the launch file has started."""

from __future__ import annotations

import math
import os
import subprocess

import numpy as np
from ament_index_python.packages import get_package_prefix
from geometry_msgs.msg import PoseArray
from nav2_rig import Observer

from clmdp_ros.nodes.poses import from_parts

# The corners of the Waffle's plates and wheels, from the middle of its axle. Its tail swings
# 0.237 m out, which is more than the radius that Nav2 has for it.
_LEFT_SIDE = [(0.069, 0.133), (0.033, 0.153), (-0.033, 0.153), (-0.197, 0.133)]
WAFFLE = np.array(_LEFT_SIDE + [(x, -y) for x, y in reversed(_LEFT_SIDE)])

_TRUE_POSES = "/world/clmdp/dynamic_pose/info"
_MOTION = 0.005  # Metres or radians. Less is the physics' jitter.


class GazeboObserver(Observer):
    """Its seconds are simulated ones."""

    def _watch(self) -> None:
        os.environ["GZ_IP"] = "127.0.0.1"
        os.environ["GZ_PARTITION"] = f"clmdp_{os.environ.get('ROS_DOMAIN_ID')}_{os.getpid()}"
        bridge = f"{get_package_prefix('ros_gz_bridge')}/lib/ros_gz_bridge/parameter_bridge"
        self._bridge = subprocess.Popen(
            [bridge, f"{_TRUE_POSES}@geometry_msgs/msg/PoseArray[gz.msgs.Pose_V"],
            stderr=subprocess.DEVNULL,
        )
        self._last = self._start
        self.node.create_subscription(PoseArray, _TRUE_POSES, self._on_poses, 200)

    def __exit__(self, *_: object) -> None:
        self._bridge.kill()
        self._bridge.wait()
        super().__exit__()

    def _on_poses(self, message: PoseArray) -> None:
        """The robot is the only model that moves, and comes before its links."""
        if not message.poses:
            return
        pose = from_parts(message.poses[0].position, message.poses[0].orientation)
        self.place = pose.point
        turned = math.remainder(pose.yaw - self._last[2], math.tau)
        if max(math.dist(self.place, self._last[:2]), abs(turned)) > _MOTION:
            self._last, stamp = pose, message.header.stamp
            self._record(stamp.sec + stamp.nanosec / 1e9, pose.yaw)
