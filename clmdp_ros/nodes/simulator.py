"""The simulator node: Nav2's two actions and AMCL's pose, with no Nav2 and no AMCL."""

from functools import partial
from importlib.util import find_spec
from typing import Any

import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav2_msgs.action import FollowPath, NavigateToPose
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Empty

from clmdp_ros.control.ports import Answer
from clmdp_ros.control.pose import Pose
from clmdp_ros.errors import InputError
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.grids import grid_message
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.poses import from_parts, to_message
from clmdp_ros.nodes.process import ros_process, spin_for
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario_file import load_scenario
from clmdp_ros.simulation.amcl import SimulatedAmcl
from clmdp_ros.simulation.robot import SimulatedRobot

_SCAN_SECONDS = 0.025
_ACTIVATION_SECONDS = 5.0  # Nav2's servers can be found before they take goals.
_MAX_SPEEDUP = 20.0  # Any faster, and driving looks like a jump of the pose.


class SimulatorNode(Node):
    def __init__(self, **node_options: Any) -> None:
        super().__init__("clmdp_simulator", **node_options)
        scenario = load_scenario(scenario_path(parameter(self, "scenario", "warehouse")))
        self._speedup = parameter(self, "speedup", 1.0)
        if not 0 < self._speedup <= _MAX_SPEEDUP:
            raise InputError(f"parameter speedup: give a number above 0, up to {_MAX_SPEEDUP:g}")
        tolerance = parameter(self, "goal_tolerance", 0.25)
        self.robot = SimulatedRobot(scenario.map, Pose(*scenario.start), tolerance)
        self.amcl = SimulatedAmcl()

        self._age = 0.0
        self._goal: ServerGoalHandle | None = None
        self._pose_publisher = self.create_publisher(
            PoseWithCovarianceStamped, topics.AMCL_POSE, topics.LATCHED
        )
        self.create_publisher(OccupancyGrid, topics.MAP, topics.LATCHED).publish(
            grid_message(scenario.map)
        )
        self._tf = _TfPublisher(self) if find_spec("tf2_msgs") else None
        self.create_service(Empty, topics.NOMOTION_UPDATE, self._on_update_request)
        self._serve(NavigateToPose, topics.NAVIGATE_TO_POSE)
        self._serve(FollowPath, topics.FOLLOW_PATH)
        self.create_timer(_SCAN_SECONDS, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _serve(self, action: type, name: str) -> None:
        ActionServer(
            self,
            action,
            name,
            partial(self._execute, action),
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self._on_goal,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def _on_goal(self, _request: Any) -> GoalResponse:
        active = self.robot.active and self._age >= _ACTIVATION_SECONDS
        return GoalResponse.ACCEPT if active else GoalResponse.REJECT

    async def _execute(self, action: Any, goal: ServerGoalHandle) -> Any:
        wanted = goal.request.path.poses if action is FollowPath else [goal.request.pose]
        ended = Future(executor=self.executor)
        poses = [from_parts(one.pose.position, one.pose.orientation) for one in wanted]
        self.robot.follow(poses, ended.set_result)
        self._goal = goal
        answer = await ended
        if goal.is_cancel_requested:
            goal.canceled()
        elif answer.success:
            goal.succeed()
        else:
            goal.abort()
        result = action.Result()
        if hasattr(result, "error_msg"):  # Humble has none.
            result.error_msg = answer.message
        return result

    def _on_update_request(self, _request: Empty.Request, reply: Empty.Response) -> Empty.Response:
        self.amcl.request_update()
        return reply

    def _tick(self) -> None:
        if self._goal is not None and self._goal.is_cancel_requested:
            self.robot.end(Answer(False))
        # A fixed step, so that on a busy computer the robot slows down and does not leap.
        seconds = _SCAN_SECONDS * self._speedup
        self._age += seconds
        self.robot.advance(seconds)
        stamp = self.get_clock().now().to_msg()
        pose = self.amcl.scan(self.robot.pose)
        if pose is not None:
            stamped = to_message(pose, stamp)
            message = PoseWithCovarianceStamped(header=stamped.header)
            message.pose.pose = stamped.pose
            self._pose_publisher.publish(message)
        if self._tf is not None and self.amcl.running:
            self._tf.publish(self.amcl.estimate(self.robot.pose), stamp)


class _TfPublisher:
    def __init__(self, node: Node) -> None:
        from tf2_msgs.msg import TFMessage

        self._message_type = TFMessage
        self._publisher = node.create_publisher(TFMessage, "tf", 100)

    def publish(self, pose: Pose, stamp: Time) -> None:
        stamped = to_message(pose, stamp)
        link = TransformStamped(header=stamped.header, child_frame_id="base_link")
        link.transform.translation.x, link.transform.translation.y = pose.point
        link.transform.rotation = stamped.pose.orientation
        self._publisher.publish(self._message_type(transforms=[link]))


def main() -> None:
    with ros_process() as interrupted:
        node = SimulatorNode()
        rclpy.get_global_executor().add_node(node)
        while not interrupted():
            spin_for(0.1)


if __name__ == "__main__":
    main()
