"""The executor node: wiring between ROS and `control.mission`."""

import json
import os
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import rclpy
from geometry_msgs.msg import PointStamped, PoseStamped
from nav_msgs.msg import Path as PathMessage
from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.subscription import Subscription
from rclpy.time import Time
from std_msgs.msg import String, UInt8MultiArray
from std_srvs.srv import Trigger

from clmdp_ros.control.agenda import MAX_QUEUE
from clmdp_ros.control.clock import RobotClock
from clmdp_ros.control.journal import Journal
from clmdp_ros.control.lines import Line
from clmdp_ros.control.mission import Mission
from clmdp_ros.control.ports import Answer
from clmdp_ros.control.pose import Pose, facing_onward
from clmdp_ros.control.report import route_of, status_of
from clmdp_ros.control.settings import CHOICES, Settings
from clmdp_ros.control.status import ENDED, State, Status, describe_costs
from clmdp_ros.dispatch import job
from clmdp_ros.errors import InputError
from clmdp_ros.floor.policy_file import from_bytes
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.errand_servers import ErrandServers
from clmdp_ros.nodes.localisers import make_localiser
from clmdp_ros.nodes.named_topics import NamedTopics
from clmdp_ros.nodes.navigator import ActionNavigator
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.polling import Polled, mute_publishers
from clmdp_ros.nodes.poses import map_frame, to_message
from clmdp_ros.nodes.process import ros_process, spin_for, spin_ready
from clmdp_ros.nodes.stop_services import StopServices
from clmdp_ros.scenario.scenario import Point

_TICK_SECONDS = 0.1
_HASTY_TICK_SECONDS = 0.03
_HASTY_METRES = 0.1  # Only a simulator that runs ahead of time moves so far in a tick.
_LAST_WORDS_SECONDS = 0.2
_CLOCK_GAP_SECONDS = 60.0


class ExecutorNode(Node):
    def __init__(self) -> None:
        super().__init__("clmdp_executor")
        self._simulated_time = [Polled(each) for each in self.subscriptions if _is_clock(each)]
        self._robot_clock = RobotClock()
        self._frame = map_frame(self)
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
        self._errands = ErrandServers(self, self.mission, self._localiser)

        self.pause = _TICK_SECONDS
        self._hasty_until = 0.0
        self._news: deque[Callable[[], None]] = deque()
        self._route: Line | None = None
        self._status: Status | None = None
        self._pose: Pose | None = None
        self._status_publisher = self.create_publisher(String, topics.STATUS, topics.LATCHED)
        self._pose_publisher = self.create_publisher(PoseStamped, topics.POSE, 10)
        self._unreachable_publisher = self.create_publisher(PointStamped, topics.UNREACHABLE, 10)
        self._route_publisher = self.create_publisher(PathMessage, topics.ROUTE, topics.LATCHED)
        self._job_publisher = self.create_publisher(String, topics.JOB, 10)
        loads = NamedTopics(self, String, lambda _, message: self._note(self._on_load, message))
        loads.listen({"load": topics.LOAD})
        self.create_timer(2.0, loads.join_latched_publishers, clock=Clock())
        for name, handle in (
            (topics.TASK, self.mission.queue),
            (topics.JOB_ANSWER, self._on_answer),
        ):
            self.create_subscription(String, name, partial(self._note, handle), MAX_QUEUE)
        self._planner_status = Polled.topic(self, String, topics.PLANNER_STATUS, topics.LATCHED)
        self.create_subscription(UInt8MultiArray, topics.POLICY, self._on_policy, topics.LATCHED)
        for name, command in (
            (topics.START, self.mission.start),
            (topics.PAUSE, self.mission.pause),
            (topics.RESUME, self.mission.resume),
            (topics.CANCEL, self.mission.cancel),
            (topics.CONFIRM, self.mission.confirm),
        ):
            self.create_service(Trigger, name, partial(_obey, command))
        mute_publishers(self)

    def tick(self) -> None:
        now = self._now()
        while self._news:
            self._news.popleft()()
        if (planner_status := self._planner_status.newest()) is not None:
            self.mission.obstruction = _obstruction(planner_status.data)
        self._errands.tick(now)
        self.mission.tick(now)
        self._set_pace(now)
        self._publish_pose()
        self._publish_route()
        self._publish_status()

    def request(self, wanted: job.Job) -> None:
        self._job_publisher.publish(String(data=wanted.to_json()))

    def unreachable(self, point: Point) -> None:
        place = to_message(Pose(*point, 0.0), self.get_clock().now().to_msg(), self._frame)
        message = PointStamped(header=place.header, point=place.pose.position)
        self._unreachable_publisher.publish(message)

    def warn(self, message: str) -> None:
        self.get_logger().warning(message)

    def _now(self) -> float:
        for clock in self._simulated_time:
            clock.deliver()
        simulated = self.get_clock().now().nanoseconds / 1e9 if self._simulated_time else None
        return self._robot_clock.read(time.monotonic(), simulated)

    def _set_pace(self, now: float) -> None:
        """Look less often where that costs no time, since each look costs CPU."""
        pose, before = self.mission.pose, self._pose
        if (
            pose is not None
            and before is not None
            and pose.distance_to(before.point) > _HASTY_METRES
        ):
            self._hasty_until = now + 1.0
        looking = self.mission.activity.state is State.DRIVING and not self.mission.moving
        self.pause = _HASTY_TICK_SECONDS if looking or now < self._hasty_until else _TICK_SECONDS

    def _note(self, handle: Callable[[str], None], message: String) -> None:
        """Callbacks also run while a tick waits for Nav2, when the task must not change."""
        self._news.append(partial(handle, message.data))

    def _on_load(self, text: str) -> None:
        self.mission.set_load(job.load_named(text))

    def _on_answer(self, text: str) -> None:
        try:
            self.mission.hear(job.Answer.from_json(text))
        except InputError as error:
            self.warn(f"ignoring what came on {topics.JOB_ANSWER}: {error}")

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
        self._pose_publisher.publish(to_message(pose, stamp, self._frame))
        gap = abs(self.get_clock().now().nanoseconds - Time.from_msg(stamp).nanoseconds) / 1e9
        if gap > _CLOCK_GAP_SECONDS:
            self.get_logger().warning(
                f"the pose's clock is {gap:.0f} s from this node's. The executor copes, but Nav2 "
                "may not: give every node the same use_sim_time, and every computer the same time",
                once=True,
            )

    def _publish_route(self) -> None:
        route = route_of(self.mission)
        if route != self._route:
            self._route, stamp = route, self.get_clock().now().to_msg()
            poses = [to_message(pose, stamp, self._frame) for pose in facing_onward(route)]
            message = PathMessage(poses=poses)
            message.header.frame_id, message.header.stamp = self._frame, stamp
            self._route_publisher.publish(message)

    def _publish_status(self) -> None:
        before, status = self._status, status_of(self.mission)
        if status == before:
            return
        self._status = status
        self._status_publisher.publish(String(data=json.dumps(asdict(status))))
        if before and status.job == before.job:  # A task taken up again brings its old ones.
            for zone in status.off_plan[len(before.off_plan) :]:
                self.warn(f"the robot has entered the zone {zone!r}, which its route did not")
        if before and status.job != before.job and status.ended[-1:] != before.ended[-1:]:
            self.get_logger().info(f"task {status.ended[-1].id}: {status.ended[-1].state}")
        if before is None or _headline(before) != _headline(status):
            self._log(status)

    def _log(self, status: Status) -> None:
        if status.state is State.FAILED:
            self.get_logger().error(_headline(status))
        else:
            self.get_logger().info(_headline(status))


def _headline(status: Status) -> str:
    if status.state is State.DELIVERED:
        return f"delivered: {describe_costs(status.costs, status.metres)} {status.reason}".rstrip()
    return f"{status.state.value}: {status.reason or f'to stop {status.stage + 1}'}"


def _obstruction(planner_status: str) -> str:
    with suppress(ValueError, KeyError, TypeError):
        status = json.loads(planner_status)
        if status["state"] == "cut_off":
            return str(status["reason"])
    return ""


def _is_clock(subscription: Subscription) -> bool:
    return bool(subscription.topic == "/clock")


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
                time.sleep(node.pause)
                spin_ready()
        finally:
            mission.shut_down()
            node.tick()
            while mission.moving:
                spin_for(_HASTY_TICK_SECONDS)
                node.tick()
            node.tick()  # For the clients of errands, who hear of the end once the robot stands.
            spin_for(_LAST_WORDS_SECONDS)
    sys.exit(int(node.exit_when_done and mission.activity.state is not State.DELIVERED))


if __name__ == "__main__":
    main()
