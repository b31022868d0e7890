"""Runs the launch file, and watches the loopback simulator's true pose from outside."""

from __future__ import annotations

import json
import math
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import rclpy
from ament_index_python.packages import get_package_share_directory
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import String
from std_srvs.srv import Trigger

from clmdp_ros.control.pose import Pose
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.poses import from_parts, to_message

ENDED = ("delivered", "failed", "cancelled")

_STOCK_TREE = "behavior_trees/navigate_to_pose_w_replanning_and_recovery.xml"


@contextmanager
def launched(
    log: Path, file: Path | None = None, **arguments: object
) -> Iterator[subprocess.Popen[bytes]]:
    """`ros2 launch` on this computer's loopback interface. It ends with the block."""
    command = ["ros2", "launch", *([str(file)] if file else ["clmdp_ros", "warehouse.launch.py"])]
    command += [f"{name}:={value}" for name, value in arguments.items() if value != ""]
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    # A shell's background job ignores Ctrl-C, and the launch would inherit that. And SIGTERM
    # would skip the end of the block.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with log.open("wb") as output:
        launch = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, preexec_fn=os.setpgrp
        )
    try:
        yield launch
    finally:
        with suppress(subprocess.TimeoutExpired):
            press_ctrl_c(launch)
            time.sleep(0.3)  # For its reaper to remove its folder.
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)


def press_ctrl_c(launch: subprocess.Popen[bytes]) -> None:
    """Away from a terminal, `ros2 launch` passes the signal on to each of its processes."""
    launch.send_signal(signal.SIGINT)
    launch.wait(timeout=20)


def processes(launch: subprocess.Popen[bytes]) -> dict[str, float]:
    """The CPU seconds of each living process that the launch started, by its id and name."""
    found = {}
    for file in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            name, rest = file.read_text().rsplit(")", 1)
            fields = rest.split()
            if fields[0] != "Z" and int(fields[2]) == launch.pid:
                found[f"{name})"] = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return found


def aborted_paths(log: Path) -> int:
    """How often Nav2's controller gave up, for which it logs one error each time."""
    errors = re.findall(
        r"\[ERROR\] \S+ \[[\w.]*controller_server\]", log.read_text(errors="replace")
    )
    return len(errors)


class Observer:
    """`track` has seconds, x, y, yaw and stage, and `estimates` AMCL's seconds, x and y.

    The loopback simulator's odometry is exact, from its start.
    """

    def __init__(self, start: tuple[float, float, float], namespace: str = "") -> None:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        self._context = rclpy.Context()
        rclpy.init(context=self._context, signal_handler_options=rclpy.SignalHandlerOptions.NO)
        self.node = rclpy.create_node("observer", namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._start = start
        self.place = start[:2]
        self.stage = 0
        self.status: dict[str, Any] = {"state": "", "reason": ""}
        self.reasons: list[str] = []
        self.track: list[tuple[float, float, float, float, int]] = []
        self.estimates: list[tuple[float, float, float]] = []
        self._watch()
        self.node.create_subscription(
            PoseWithCovarianceStamped, topics.AMCL_POSE, self._on_estimate, 10
        )
        self.node.create_subscription(String, topics.STATUS, self._on_status, topics.LATCHED)
        self._navigator = ActionClient(self.node, NavigateToPose, topics.NAVIGATE_TO_POSE)

    def __enter__(self) -> Observer:
        return self

    def __exit__(self, *_: object) -> None:
        self._navigator.destroy()
        self.node.destroy_node()
        self._context.shutdown()

    def wait_until(self, condition: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.1)
        return bool(condition())

    def wait(self, seconds: float) -> None:
        self.wait_until(lambda: False, seconds)

    def wait_for_end(self, seconds: float) -> str:
        ended = self.wait_until(lambda: self.status["state"] in ENDED, seconds)
        return self.status["state"] if ended else "timed out"

    def call(self, service: str) -> Trigger.Response:
        client = self.node.create_client(Trigger, service)
        assert self.wait_until(client.service_is_ready, 60), f"nobody offers {service}"
        answer = client.call_async(Trigger.Request())
        assert self.wait_until(answer.done, 30), f"{service} did not answer"
        return answer.result()

    def send_plain_goal(self, pose: Pose, seconds: float) -> None:
        """Have Nav2 go there by its stock tree. It rejects goals until it is active."""
        tree = str(Path(get_package_share_directory("nav2_bt_navigator"), _STOCK_TREE))
        goal = NavigateToPose.Goal(pose=to_message(pose), behavior_tree=tree)
        deadline = time.monotonic() + seconds
        while self.wait_until(self._navigator.server_is_ready, deadline - time.monotonic()):
            answer = self._navigator.send_goal_async(goal)
            if self.wait_until(answer.done, 5) and answer.result().accepted:
                self.wait_until(answer.result().get_result_async().done, seconds)
                return
            if time.monotonic() > deadline:
                return
            self.wait(1)

    def _watch(self) -> None:
        self.node.create_subscription(Odometry, "odom", self._on_odometry, 100)

    def _record(self, seconds: float, yaw: float) -> None:
        self.track.append((seconds, *self.place, yaw, self.stage))

    def _on_estimate(self, message: PoseWithCovarianceStamped) -> None:
        stamp, place = message.header.stamp, message.pose.pose.position
        self.estimates.append((stamp.sec + stamp.nanosec / 1e9, place.x, place.y))

    def _on_status(self, message: String) -> None:
        before, self.status = self.status, json.loads(message.data)
        if self.status["stage"] != before.get("stage"):
            self.stage = self.status["stage"]
        if self.track and self.status["reason"] not in ("", before["reason"]):
            self.reasons.append(self.status["reason"])

    def _on_odometry(self, message: Odometry) -> None:
        pose, stamp = message.pose.pose, message.header.stamp
        (x, y, yaw), moved = self._start, from_parts(pose.position, pose.orientation)
        self.place = (
            x + moved.x * math.cos(yaw) - moved.y * math.sin(yaw),
            y + moved.x * math.sin(yaw) + moved.y * math.cos(yaw),
        )
        if message.twist.twist.linear.x or message.twist.twist.angular.z:
            self._record(stamp.sec + stamp.nanosec / 1e9, yaw + moved.yaw)
