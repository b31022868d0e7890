"""Nav2 as the executor's decisions see it."""

from importlib.util import find_spec
from typing import Any

from action_msgs.msg import GoalStatus
from nav2_msgs.action import BackUp, FollowPath, NavigateToPose
from nav2_msgs.msg import SpeedLimit
from nav_msgs.msg import Path
from rclpy.node import Node

from clmdp_ros.control import lines
from clmdp_ros.control.legs import Kind, Leg
from clmdp_ros.control.ports import Answer, Cause
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.action_link import ANSWER_SECONDS, ActionLink
from clmdp_ros.nodes.goal_board import GoalBoard
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.polling import Polled
from clmdp_ros.nodes.poses import map_frame, to_message

_BACKING_SPEED = 0.1
_BACKING_SECONDS = 10

# Jazzy sends the error codes of its controller (1xx) and its planner (2xx) without their text.
# Any other code says nothing about the floor.
_ERRORS = {
    101: (Cause.NAV2, "it has no such controller: set controller_id"),
    102: (Cause.NAV2, "its controller's transforms are late or missing"),
    104: (Cause.BLOCKED, "its controller found no safe way on"),
    105: (Cause.BLOCKED, "the robot made no progress"),
    106: (Cause.BLOCKED, "its controller found no safe way on"),
    107: (Cause.NAV2, "its controller timed out"),
    201: (Cause.NAV2, "it has no such planner"),
    202: (Cause.NAV2, "its planner's transforms are late or missing"),
    205: (Cause.STUCK, "the robot stands in an obstacle of its costmap"),
    206: (Cause.BLOCKED, "the goal lies in an obstacle of its costmap"),
    207: (Cause.NAV2, "its planner timed out"),
    208: (Cause.BLOCKED, "its planner found no path"),
    714: (Cause.STUCK, "there is an obstacle behind the robot"),
}


class ActionNavigator:
    """The node must be on rclpy's global executor, which `send` spins: call it from no callback."""

    def __init__(self, node: Node) -> None:
        self._frame = map_frame(node)
        self._tree = parameter(node, "behavior_tree", "")
        self._plugins = {
            name: parameter(node, name, "")
            for name in ("controller_id", "goal_checker_id", "progress_checker_id")
        }
        self._links = {
            Kind.GOAL: ActionLink(node, NavigateToPose, topics.NAVIGATE_TO_POSE),
            Kind.PATH: ActionLink(node, FollowPath, topics.FOLLOW_PATH),
            Kind.BACK: ActionLink(node, BackUp, topics.BACK_UP),
        }
        self._board = GoalBoard(node)
        self._plans = Polled.topic(node, Path, "plan", topics.NEWEST)
        self._limits = node.create_publisher(SpeedLimit, topics.SPEED_LIMIT, 1)
        self._unsent_limit: SpeedLimit | None = None
        self._dock = _dock_status(node)
        self._docked = False
        self._kind: Kind | None = None
        self._goal_id: bytes | None = None

    def send(self, leg: Leg) -> Answer:
        link = self._links[leg.kind]
        if self._is_docked():
            return _refusal("the robot is on its dock. Undock it")
        if not link.is_up():
            return _refusal(f"nobody serves {link.name}. Is Nav2 running, in this namespace?")
        try:
            goal_id = self._send(link, self._goal(leg))
        except TimeoutError:
            self._kind, self._goal_id = leg.kind, None
            self.cancel()
            return _refusal(f"Nav2 did not answer on {link.name} in {ANSWER_SECONDS:g} s")
        if goal_id is None:
            return _refusal(f"Nav2 rejected the goal on {link.name}. Is it active and free?")
        self._kind, self._goal_id = leg.kind, goal_id
        link.follow(goal_id)
        return Answer(True)

    def result(self) -> Answer | None:
        link = self._links[self._kind or Kind.GOAL]
        if (ending := link.ending()) is not None:
            return answer_to(ending.status, ending.result)
        if not link.is_up():
            self.cancel()  # It may only be the network that went away.
            return _refusal(f"Nav2 went away from {link.name}")
        return None

    def cancel(self) -> None:
        for kind in (Kind.GOAL, Kind.PATH) if self._kind is None else (self._kind,):
            self._links[kind].cancel(self._goal_id)

    def press_cancel(self) -> bool:
        self._send_limit()
        unanswered = [link.press_cancel() for link in self._links.values()]
        return any(unanswered)

    def way(self) -> lines.Line | None:
        plan = self._plans.newest()
        if plan is None or len(plan.poses) < 2:
            return None
        # Its poses are a pixel or less apart.
        places = [each.pose.position for each in (*plan.poses[:-1:3], plan.poses[-1])]
        return [(place.x, place.y) for place in places]

    def recovering(self) -> bool:
        return self._board.recovering()

    def rival(self) -> bool:
        return self._board.rival(on_path=self._kind is Kind.PATH)

    def limit_speed(self, speed: float | None) -> None:
        self._unsent_limit = SpeedLimit(percentage=False, speed_limit=float(speed or 0))
        self._send_limit()

    def _send_limit(self) -> None:
        """Nav2 would miss one that was sent before it had found us."""
        if self._unsent_limit is not None and self._limits.get_subscription_count():
            self._limits.publish(self._unsent_limit)
            self._unsent_limit = None

    def _is_docked(self) -> bool:
        if self._dock is not None and (status := self._dock.newest()) is not None:
            self._docked = status.is_docked
        return self._docked

    def _send(self, link: ActionLink, goal: Any) -> bytes | None:
        """The goal's id; None if it was rejected."""
        goal_id = link.new_id()
        self._board.claim(goal_id)
        return goal_id if link.send(goal, goal_id) else None

    def _goal(self, leg: Leg) -> Any:
        if leg.kind is Kind.GOAL:
            pose = to_message(leg.goal, frame=self._frame)
            return NavigateToPose.Goal(pose=pose, behavior_tree=self._tree)
        if leg.kind is Kind.BACK:
            goal = BackUp.Goal(speed=_BACKING_SPEED)
            goal.target.x, goal.time_allowance.sec = lines.length(leg.points), _BACKING_SECONDS
            return goal
        poses = [to_message(pose, frame=self._frame) for pose in leg.poses]
        goal = FollowPath.Goal(path=Path(header=poses[0].header, poses=poses))
        for name, plugin in self._plugins.items():
            if hasattr(goal, name):  # Humble has one progress checker.
                setattr(goal, name, plugin)
        return goal


def answer_to(status: int, result: Any) -> Answer:
    if status == GoalStatus.STATUS_SUCCEEDED:
        return Answer(True)
    verb = "cancelled" if status == GoalStatus.STATUS_CANCELED else "aborted"
    # Humble's results have neither field.
    code, text = getattr(result, "error_code", 0), getattr(result, "error_msg", "")
    cause, meaning = _ERRORS.get(code, (Cause.NAV2, f"error code {code}" if code else ""))
    if status == GoalStatus.STATUS_ABORTED and not hasattr(result, "error_code"):
        cause = Cause.UNTOLD
    detail = text or meaning
    return Answer(False, f"Nav2 {verb} the goal" + (f" ({detail})" if detail else ""), cause)


def _refusal(message: str) -> Answer:
    return Answer(False, message, Cause.NAV2)


def _dock_status(node: Node) -> Polled | None:
    """A TurtleBot 4 starts on its dock, and Nav2 would drive it into that."""
    if find_spec("irobot_create_msgs") is None:
        return None
    from irobot_create_msgs.msg import DockStatus

    return Polled.topic(node, DockStatus, "dock_status", topics.NEWEST)
