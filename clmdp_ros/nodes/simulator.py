"""The simulator node: Nav2's actions and costmap, and AMCL's pose, with no Nav2 and no AMCL."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav2_msgs.action import BackUp, FollowPath, NavigateToPose
from nav2_msgs.msg import SpeedLimit
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Empty

from clmdp_ros.control.ports import Answer, Cause
from clmdp_ros.control.pose import Pose, facing_onward
from clmdp_ros.errors import InputError
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.grids import grid_message
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.poses import from_parts, map_frame, to_message
from clmdp_ros.nodes.process import ros_process, spin_for
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.occupancy import OccupancyMap
from clmdp_ros.scenario.scenario_file import load_scenario
from clmdp_ros.scenario.start import lacks_start
from clmdp_ros.simulation.amcl import SimulatedAmcl
from clmdp_ros.simulation.costmap import SimulatedCostmap
from clmdp_ros.simulation.robot import SimulatedRobot

_SCAN_SECONDS = 0.025
_ACTIVATION_SECONDS = 5.0  # Nav2's servers can be found before they take goals.
_MAX_SPEEDUP = 20.0  # Any faster, and driving looks like a jump of the pose.
_COSTMAP_SECONDS = 0.5  # Of wall time, like the planner that reads it.
_ERROR_CODES = {Cause.BLOCKED: 106, Cause.STUCK: 205, Cause.NAV2: 100}


class SimulatorNode(Node):
    def __init__(self, **node_options: Any) -> None:
        super().__init__("clmdp_simulator", **node_options)
        scenario = load_scenario(scenario_path(parameter(self, "scenario", "warehouse")))
        if lacks_start(scenario):
            raise InputError(f"{scenario.path}: has no start, and no room at [0, 0]. Add a start")
        self._speedup = parameter(self, "speedup", 1.0)
        if not 0 < self._speedup <= _MAX_SPEEDUP:
            raise InputError(f"parameter speedup: give a number above 0, up to {_MAX_SPEEDUP:g}")
        tolerance = parameter(self, "goal_tolerance", 0.25)
        self.robot = SimulatedRobot(scenario.map, Pose(*scenario.start), tolerance, scenario.radius)
        self.amcl = SimulatedAmcl()
        self._costmap = SimulatedCostmap(scenario.map)

        self._frame = map_frame(self)
        self._age = 0.0
        self._goal: ServerGoalHandle | None = None
        self._pose_publisher = self.create_publisher(
            PoseWithCovarianceStamped, topics.AMCL_POSE, topics.LATCHED
        )
        maps = self.create_publisher(OccupancyGrid, topics.MAP, topics.LATCHED)
        maps.publish(self._grid(scenario.map))
        self._costmaps = self.create_publisher(OccupancyGrid, topics.COSTMAP, topics.LATCHED)
        self._plans = self.create_publisher(Path, "plan", 1)
        self.create_subscription(SpeedLimit, topics.SPEED_LIMIT, self._on_speed_limit, 10)
        self._tf = _TfPublisher(self) if find_spec("tf2_msgs") else None
        self.create_service(Empty, topics.NOMOTION_UPDATE, self._on_update_request)
        self._serve(NavigateToPose, topics.NAVIGATE_TO_POSE)
        self._serve(FollowPath, topics.FOLLOW_PATH)
        self._serve(BackUp, topics.BACK_UP)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_SCAN_SECONDS, self._tick, clock=steady)
        self.create_timer(_COSTMAP_SECONDS, self._publish_costmap, clock=steady)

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
        ended = Future(executor=self.executor)
        self._set_off(goal.request, ended.set_result)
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
            result.error_code = 0 if answer.success else _ERROR_CODES[answer.cause]
        return result

    def _set_off(self, request: Any, on_end: Callable[[Answer], None]) -> None:
        if isinstance(request, BackUp.Goal):
            self.robot.back_up(abs(request.target.x), on_end)
        elif isinstance(request, FollowPath.Goal):
            self.robot.follow([_pose(each) for each in request.path.poses], on_end)
        elif way := self.robot.go_to(_pose(request.pose), on_end):
            poses = [to_message(pose, frame=self._frame) for pose in facing_onward(way)]
            self._plans.publish(Path(header=poses[0].header, poses=poses))

    def _on_speed_limit(self, message: SpeedLimit) -> None:
        self.robot.speed_limit = message.speed_limit or None

    def _publish_costmap(self) -> None:
        self._costmaps.publish(self._grid(self._costmap.scan(self.robot)))

    def _grid(self, grid: OccupancyMap) -> OccupancyGrid:
        message = grid_message(grid)
        message.header.frame_id = self._frame
        return message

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
            stamped = to_message(pose, stamp, self._frame)
            message = PoseWithCovarianceStamped(header=stamped.header)
            message.pose.pose = stamped.pose
            self._pose_publisher.publish(message)
        if self._tf is not None and self.amcl.running:
            self._tf.publish(self.amcl.estimate(self.robot.pose), stamp)


class _TfPublisher:
    def __init__(self, node: Node) -> None:
        from tf2_msgs.msg import TFMessage

        self._frame = map_frame(node)
        self._message_type = TFMessage
        self._publisher = node.create_publisher(TFMessage, "tf", 100)

    def publish(self, pose: Pose, stamp: Time) -> None:
        stamped = to_message(pose, stamp, self._frame)
        link = TransformStamped(header=stamped.header, child_frame_id="base_link")
        link.transform.translation.x, link.transform.translation.y = pose.point
        link.transform.rotation = stamped.pose.orientation
        self._publisher.publish(self._message_type(transforms=[link]))


def _pose(message: PoseStamped) -> Pose:
    return from_parts(message.pose.position, message.pose.orientation)


def main() -> None:
    with ros_process() as interrupted:
        node = SimulatorNode()
        rclpy.get_global_executor().add_node(node)
        while not interrupted():
            spin_for(0.1)


if __name__ == "__main__":
    main()
