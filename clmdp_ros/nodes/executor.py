"""The executor node: wiring between ROS and `control.mission`."""

import json
import os
import sys
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import rclpy
from geometry_msgs.msg import PointStamped, PoseStamped
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import String, UInt8MultiArray
from std_srvs.srv import Trigger

from clmdp_ros.control.journal import Journal
from clmdp_ros.control.mission import Mission
from clmdp_ros.control.ports import Answer
from clmdp_ros.control.pose import Pose
from clmdp_ros.control.settings import CHOICES, Settings
from clmdp_ros.control.status import ENDED, State, Status
from clmdp_ros.errors import InputError
from clmdp_ros.floor.policy_file import from_bytes
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.localisers import make_localiser
from clmdp_ros.nodes.navigator import ActionNavigator
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.poses import to_message
from clmdp_ros.nodes.process import ros_process, spin_for
from clmdp_ros.nodes.stop_services import StopServices
from clmdp_ros.scenario.scenario import Point

_TICK_SECONDS = 0.03
_LAST_WORDS_SECONDS = 0.2
_CLOCK_GAP_SECONDS = 60.0


class ExecutorNode(Node):
    def __init__(self) -> None:
        super().__init__("clmdp_executor")
        self.exit_when_done = parameter(self, "exit_when_done", False)
        self._localiser = make_localiser(self)
        services = {name: parameter(self, f"{name}_service", name) for name in ("pick", "drop")}
        journal = Path(parameter(self, "journal", "") or self._default_journal()).expanduser()
        self.mission = Mission(
            _read_settings(self),
            Journal(journal),
            _make_navigator(self),
            self._localiser,
            StopServices(self, services),
            reporter=self,
        )

        self._status: Status | None = None
        self._pose: Pose | None = None
        self._status_publisher = self.create_publisher(String, topics.STATUS, topics.LATCHED)
        self._pose_publisher = self.create_publisher(PoseStamped, topics.POSE, 10)
        self._unreachable_publisher = self.create_publisher(PointStamped, topics.UNREACHABLE, 10)
        self.create_subscription(UInt8MultiArray, topics.POLICY, self._on_policy, topics.LATCHED)
        for name, command in (
            (topics.START, self.mission.start),
            (topics.PAUSE, self.mission.pause),
            (topics.RESUME, self.mission.resume),
            (topics.CANCEL, self.mission.cancel),
            (topics.CONFIRM, self.mission.confirm),
        ):
            self.create_service(Trigger, name, partial(_obey, command))

    def tick(self) -> None:
        self.mission.tick(time.monotonic())
        self._publish_pose()
        self._publish_status()

    def unreachable(self, point: Point) -> None:
        place = to_message(Pose(*point, 0.0), self.get_clock().now().to_msg())
        message = PointStamped(header=place.header, point=place.pose.position)
        self._unreachable_publisher.publish(message)

    def warn(self, message: str) -> None:
        self.get_logger().warning(message)

    def _default_journal(self) -> Path:
        home = Path(os.environ.get("ROS_HOME") or "~/.ros")
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        return home / "clmdp" / domain / self.get_namespace().lstrip("/") / "journal.json"

    def _on_policy(self, message: UInt8MultiArray) -> None:
        try:
            self.mission.offer(from_bytes(bytes(message.data)))
        except InputError as error:
            self.warn(f"ignoring what came on {topics.POLICY}: {error}")

    def _publish_pose(self) -> None:
        pose, stamp = self.mission.pose, self._localiser.stamp
        if pose is None or pose is self._pose:
            return
        self._pose = pose
        self._pose_publisher.publish(to_message(pose, stamp))
        gap = abs(self.get_clock().now().nanoseconds - Time.from_msg(stamp).nanoseconds) / 1e9
        if gap > _CLOCK_GAP_SECONDS:
            self.get_logger().warning(
                f"the pose's clock is {gap:.0f} s from this node's. The executor copes, but Nav2 "
                "may not: give every node the same use_sim_time, and every computer the same time",
                once=True,
            )

    def _publish_status(self) -> None:
        before, status = self._status, self.mission.status()
        if status == before:
            return
        self._status = status
        self._status_publisher.publish(String(data=json.dumps(asdict(status))))
        if before is None or _headline(before) != _headline(status):
            self._log(status)

    def _log(self, status: Status) -> None:
        if status.state is State.FAILED:
            self.get_logger().error(_headline(status))
        else:
            self.get_logger().info(_headline(status))


def _headline(status: Status) -> str:
    if status.state is State.DELIVERED:
        costs = ", ".join(f"{name} {cost:.1f}" for name, cost in status.costs.items())
        return f"delivered: {costs} ({status.metres:.1f} m)"
    return f"{status.state.value}: {status.reason or f'to stop {status.stage + 1}'}"


def _obey(
    command: Callable[[], Answer], _request: Trigger.Request, response: Trigger.Response
) -> Trigger.Response:
    answer = command()
    response.success, response.message = answer.success, answer.message
    return response


def _read_settings(node: Node) -> Settings:
    defaults = asdict(Settings())
    return Settings(
        **{name: parameter(node, name, defaults[name], CHOICES.get(name, ())) for name in defaults}
    )


def _make_navigator(node: Node) -> ActionNavigator:
    choice = parameter(node, "navigator", "auto", ("auto", "commander", "action"))
    installed = find_spec("nav2_simple_commander") is not None
    if choice == "commander" and not installed:
        raise InputError(
            "parameter navigator: commander needs nav2_simple_commander. Install it, or give auto"
        )
    if not installed or choice == "action":
        return ActionNavigator(node)
    from clmdp_ros.nodes.commander import CommanderNavigator

    return CommanderNavigator(node)


def main() -> None:
    with ros_process() as interrupted:
        node = ExecutorNode()
        mission = node.mission
        # The commander spins the global executor, so this node hears on while the commander waits.
        rclpy.get_global_executor().add_node(node)
        try:
            while not interrupted():
                node.tick()
                if node.exit_when_done and mission.activity.state in ENDED:
                    break
                spin_for(_TICK_SECONDS)
        finally:
            mission.shut_down()
            node.tick()
            while mission.moving:
                spin_for(_TICK_SECONDS)
                node.tick()
            spin_for(_LAST_WORDS_SECONDS)
    sys.exit(int(node.exit_when_done and mission.activity.state is not State.DELIVERED))


if __name__ == "__main__":
    main()
