"""Sending goals and paths through nav2_simple_commander."""

import math
import time
from typing import Any

from nav2_msgs.action import FollowPath, NavigateToPose
from nav2_simple_commander.robot_navigator import BasicNavigator
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter

from clmdp_ros.nodes.action_link import ANSWER_SECONDS, ActionLink
from clmdp_ros.nodes.navigator import ActionNavigator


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
    """The commander only sends. Its waitUntilNav2Active can reset AMCL, and its cancelTask hang."""

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self._commander = _ImpatientCommander()

    def _send(self, link: ActionLink, goal: Any) -> bytes | None:
        commander = self._commander
        is_plain_path = (
            isinstance(goal, FollowPath.Goal) and not self._plugins["progress_checker_id"]
        )
        if not is_plain_path and not isinstance(goal, NavigateToPose.Goal):
            return super()._send(link, goal)  # The commander has no words for these.
        commander.goal_handle, commander.deadline = None, time.monotonic() + ANSWER_SECONDS
        try:
            if is_plain_path:
                commander.followPath(goal.path, goal.controller_id, goal.goal_checker_id)
            else:
                commander.goToPose(goal.pose, goal.behavior_tree)
        except TimeoutError:
            self._board.claim(None)
            raise
        except AttributeError:  # Kilted's way of saying that a goal was rejected.
            if commander.goal_handle is None or commander.goal_handle.accepted:
                raise
        finally:
            commander.deadline = math.inf
        if not commander.goal_handle.accepted:
            return None
        goal_id = bytes(commander.goal_handle.goal_id.uuid)
        self._board.claim(goal_id)
        return goal_id
