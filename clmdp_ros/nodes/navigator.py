"""Nav2's two actions, through plain action clients."""

import math
import time
from typing import TypeAlias

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from nav2_msgs.action import FollowPath, NavigateToPose
from nav_msgs.msg import Path
from rclpy import get_global_executor
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future

from clmdp_ros.control.legs import Leg
from clmdp_ros.control.ports import Answer
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.poses import to_message

ANSWER_SECONDS = 5.0
_REPEAT_SECONDS = 1.0

# Jazzy sends the error codes of its controller (1xx) and its planner (2xx) without their text.
_OWN_FAULTS = {
    101: "it has no such controller",
    102: "its controller's transforms are late or missing",
    107: "its controller timed out",
    201: "it has no such planner",
    202: "its planner's transforms are late or missing",
}
_BLOCKED_WAYS = {
    104: "its controller found no safe way on",
    105: "the robot made no progress",
    106: "its controller found no safe way on",
    205: "the robot stands in an obstacle of its costmap",
    206: "the goal lies in an obstacle of its costmap",
    208: "its planner found no path",
}

Goal: TypeAlias = NavigateToPose.Goal | FollowPath.Goal


class _Canceller:
    """Its empty request cancels whatever runs, even a goal whose acceptance never came back."""

    def __init__(self, node: Node, action: str) -> None:
        self._client = node.create_client(CancelGoal, f"{action}/_action/cancel_goal")
        self._request = Future()
        self._due = math.inf

    def begin(self) -> None:
        self._request, self._due = Future(), 0.0
        self.press()

    def drop(self) -> None:
        self._due = math.inf

    def press(self) -> bool:
        """Whether Nav2 still owes an answer."""
        if self._request.done():
            self.drop()
        if time.monotonic() >= self._due and self._client.service_is_ready():
            self._request = self._client.call_async(CancelGoal.Request())
            self._due = time.monotonic() + _REPEAT_SECONDS
        return self._due < math.inf


class ActionNavigator:
    """The node must be on rclpy's global executor, which `send` spins: call it from no callback."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._clients = self._make_clients()
        self._cancellers = {action: _Canceller(node, action) for action in self._clients}
        self._action = ""
        self._ending = Future()

    def send(self, leg: Leg) -> Answer:
        self._action = topics.FOLLOW_PATH if leg.is_path else topics.NAVIGATE_TO_POSE
        if not self._server_is_up():
            return Answer(False, f"nobody serves {self._name}. Is Nav2 running, in this namespace?")
        try:
            ending = self._send(_goal(leg))
        except TimeoutError:
            self.cancel()
            return Answer(False, f"Nav2 did not answer on {self._name} in {ANSWER_SECONDS:g} s")
        if ending is None:
            return Answer(False, f"Nav2 rejected the goal on {self._name}. Is it active and free?")
        self._ending = ending
        self._cancellers[self._action].drop()
        return Answer(True)

    def result(self) -> Answer | None:
        if self._has_ended():
            self._cancellers[self._action].drop()
            response = self._ending.result()
            return _answer(response.status, response.result)
        if not self._server_is_up():
            self.cancel()  # It may only be the network that went away.
            return Answer(False, f"Nav2 went away from {self._name}", way_is_clear=True)
        return None

    def cancel(self) -> None:
        for action, canceller in self._cancellers.items():
            if self._action in ("", action):
                canceller.begin()

    def press_cancel(self) -> bool:
        unanswered = [canceller.press() for canceller in self._cancellers.values()]
        return any(unanswered)

    @property
    def _name(self) -> str:
        return str(self._node.resolve_topic_name(self._action))

    def _server_is_up(self) -> bool:
        return bool(self._clients[self._action].server_is_ready())

    def _make_clients(self) -> dict[str, ActionClient]:
        kinds = {topics.NAVIGATE_TO_POSE: NavigateToPose, topics.FOLLOW_PATH: FollowPath}
        return {name: ActionClient(self._node, kind, name) for name, kind in kinds.items()}

    def _send(self, goal: Goal) -> Future | None:
        """The future of the goal's end; None if it was rejected."""
        sent = self._clients[self._action].send_goal_async(goal)
        get_global_executor().spin_until_future_complete(sent, ANSWER_SECONDS)
        if not sent.done():
            raise TimeoutError
        return sent.result().get_result_async() if sent.result().accepted else None

    def _has_ended(self) -> bool:
        return bool(self._ending.done())


def _goal(leg: Leg) -> Goal:
    if not leg.is_path:
        return NavigateToPose.Goal(pose=to_message(leg.poses[-1]))
    poses = [to_message(pose) for pose in leg.poses]
    return FollowPath.Goal(path=Path(header=poses[0].header, poses=poses))


def _answer(status: int, result: NavigateToPose.Result | FollowPath.Result) -> Answer:
    if status == GoalStatus.STATUS_SUCCEEDED:
        return Answer(True)
    verb = "cancelled" if status == GoalStatus.STATUS_CANCELED else "aborted"
    # Humble's results have neither field.
    code, text = getattr(result, "error_code", 0), getattr(result, "error_msg", "")
    detail = text or (_OWN_FAULTS | _BLOCKED_WAYS).get(code) or (code and f"error code {code}")
    message = f"Nav2 {verb} the goal" + (f" ({detail})" if detail else "")
    return Answer(False, message, way_is_clear=code in _OWN_FAULTS)
