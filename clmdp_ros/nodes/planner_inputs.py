"""What the planner hears from other nodes, handed on to its dispatcher."""

from __future__ import annotations

import json
import math
import time

from geometry_msgs.msg import PointStamped, PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String

from clmdp_ros.control.status import ENDED, State
from clmdp_ros.dispatch.conditions import misspelt_load
from clmdp_ros.dispatch.dispatcher import DESTINATION, Dispatcher
from clmdp_ros.dispatch.job import Job, load_named
from clmdp_ros.errors import InputError
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.costmaps import GlobalCostmap
from clmdp_ros.nodes.grids import read_grid
from clmdp_ros.nodes.named_topics import NamedTopics, zone_topics
from clmdp_ros.nodes.polling import Polled
from clmdp_ros.nodes.poses import from_parts, map_frame, require_map_frame
from clmdp_ros.scenario.scenario import Scenario

_ON_NO_TASK = (State.IDLE, *ENDED)
_SURELY_PERCENT = 1.5


class PlannerInputs:
    def __init__(self, node: Node, dispatcher: Dispatcher, reads_costmap: bool) -> None:
        self._node, self._dispatcher, self._frame = node, dispatcher, map_frame(node)
        self._full_battery = 1.0
        self._tasks = node.create_publisher(String, topics.TASK, 10)
        self.zones = NamedTopics(node, OccupancyGrid, self._on_mask)
        self._flags = NamedTopics(node, Bool, lambda name, on: dispatcher.set_flag(name, on.data))
        self._load = NamedTopics(node, String, self._on_load)
        self._load.listen({"load": topics.LOAD})
        node.create_timer(0.5, self._join_latched_publishers, clock=Clock())
        node.create_subscription(PoseStamped, topics.GOAL, self._on_goal, 10)
        node.create_subscription(PointStamped, topics.UNREACHABLE, self._on_unreachable, 10)
        node.create_subscription(String, topics.JOB, self._on_job, 10)
        node.create_subscription(String, topics.STATUS, self._on_robot_status, topics.LATCHED)
        self._poses = Polled.topic(node, PoseStamped, topics.POSE, QoSProfile(depth=1))
        node.create_subscription(BatteryState, topics.BATTERY, self._on_battery, topics.NEWEST)
        if reads_costmap:
            GlobalCostmap(node, lambda costmap: dispatcher.see(costmap, time.monotonic()))

    def listen_for(self, scenario: Scenario) -> None:
        """Listen on the topics of this scenario's zones and flags."""
        self.zones.listen(zone_topics(scenario.zones))
        self._flags.listen({flag: f"{topics.FLAGS}/{flag}" for flag in scenario.flags})

    def read_pose(self) -> None:
        """Take in where the executor says that the robot is, which is too often to wake for."""
        message = self._poses.newest()
        if message is not None:
            place = (message.pose.position.x, message.pose.position.y)
            if all(map(math.isfinite, place)):
                self._dispatcher.surroundings.progress.place = place

    def _join_latched_publishers(self) -> None:
        for named in (self.zones, self._flags, self._load):
            named.join_latched_publishers()

    def _on_mask(self, zone: str, grid: OccupancyGrid) -> None:
        self._dispatcher.note(
            f"the mask of zone {zone!r}",
            lambda floor: floor.with_mask(zone, read_grid(grid, self._frame)),
        )

    def _on_load(self, _: str, message: String) -> None:
        load, scenario = load_named(message.data), self._dispatcher.surroundings.floor.filed
        if slip := misspelt_load(scenario, load):
            self._node.get_logger().warning(slip, throttle_duration_sec=60)
        self._dispatcher.set_load(load)

    def _on_goal(self, goal: PoseStamped) -> None:
        """Where the scenario has no task and the robot is on none, the goal is one."""
        surroundings = self._dispatcher.surroundings
        pose = from_parts(goal.pose.position, goal.pose.orientation)
        try:
            require_map_frame(goal.header, self._frame)
        except InputError as error:
            self._dispatcher.refuse(DESTINATION, error)
            return
        is_free = surroundings.progress.has_ended and not surroundings.floor.filed.task
        if is_free and self._tasks.get_subscription_count():
            self._tasks.publish(String(data=json.dumps([{"action": "visit", "at": pose}])))
        else:
            self._dispatcher.move_destination(pose.point, pose.yaw)

    def _on_unreachable(self, message: PointStamped) -> None:
        try:
            require_map_frame(message.header, self._frame)
        except InputError as error:
            self._dispatcher.refuse("the blocked cell", error)
        else:
            place = (message.point.x, message.point.y)
            self.read_pose()
            self._dispatcher.report_unreachable(place, time.monotonic())

    def _on_job(self, message: String) -> None:
        try:
            self._dispatcher.take_job(Job.from_json(message.data))
        except InputError as error:
            self._dispatcher.refuse("the job", error)

    def _on_robot_status(self, message: String) -> None:
        try:
            status = dict(json.loads(message.data))
            job = None if status.get("state") in _ON_NO_TASK else str(status.get("job") or "")
            stage, load = int(status.get("stage") or 0), tuple(status.get("load") or ())
            spent = {name: float(cost) for name, cost in dict(status.get("spent") or {}).items()}
            over = ["", *(task["id"] for task in status.get("ended") or ())]
        except (KeyError, TypeError, ValueError):
            warning = f"ignored a message on {topics.STATUS} that is not the executor's"
            self._node.get_logger().warning(warning, throttle_duration_sec=60)
            return
        self._dispatcher.track(job, max(stage, 0), None, spent)
        surroundings = self._dispatcher.surroundings
        surroundings.conditions.report(load)
        surroundings.progress.has_ended = job is None and (status.get("job") or "") in over

    def _on_battery(self, message: BatteryState) -> None:
        """The field `percentage` is meant to run to 1, but a TurtleBot3's runs to 100."""
        if message.percentage > _SURELY_PERCENT:
            self._full_battery = 100.0
        share = message.percentage / self._full_battery
        if math.isnan(share) and message.capacity > 0:
            share = message.charge / message.capacity
        self._dispatcher.set_battery(round(share, 6))
