"""Nav2's two actions, through nav2_simple_commander."""

import math
import time

from nav2_msgs.action import FollowPath
from nav2_simple_commander.robot_navigator import BasicNavigator
from rclpy.action import ActionClient
from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter
from rclpy.task import Future

from clmdp_ros.nodes import topics
from clmdp_ros.nodes.navigator import ANSWER_SECONDS, ActionNavigator, Goal


class _ImpatientCommander(BasicNavigator):
    """BasicNavigator waits for ever. This one raises TimeoutError out of a wait at `deadline`.

    While it waits for an answer it spins, which runs the timer. While it waits for a server it
    does not, but calls `info` every second.
    """

    def __init__(self) -> None:
        self.deadline = math.inf
        super().__init__(node_name="clmdp_commander")
        # It reads no time, and hearing Gazebo's /clock would take a good part of a core.
        self.set_parameters([Parameter("use_sim_time", value=False)])
        self.create_timer(0.5, self._check_deadline, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def info(self, msg: str) -> None:
        self.debug(msg)
        self._check_deadline()

    def error(self, msg: str) -> None:
        self.debug(msg)

    def _check_deadline(self) -> None:
        if time.monotonic() > self.deadline:
            raise TimeoutError


class CommanderNavigator(ActionNavigator):
    """It never calls waitUntilNav2Active, which can reset AMCL, nor cancelTask, which can hang."""

    def _make_clients(self) -> dict[str, ActionClient]:
        self._commander = _ImpatientCommander()
        return {
            topics.NAVIGATE_TO_POSE: self._commander.nav_to_pose_client,
            topics.FOLLOW_PATH: self._commander.follow_path_client,
        }

    def _send(self, goal: Goal) -> Future | None:
        commander = self._commander
        commander.deadline = time.monotonic() + ANSWER_SECONDS
        try:
            if isinstance(goal, FollowPath.Goal):
                accepted = commander.followPath(goal.path)
            else:
                accepted = commander.goToPose(goal.pose)
        finally:
            commander.deadline = math.inf
        return commander.result_future if accepted else None

    def _has_ended(self) -> bool:
        self._commander.isTaskComplete()  # The commander hears nothing unless it is called.
        return super()._has_ended()
