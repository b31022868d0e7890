"""One of Nav2's actions, through its three services alone.

rclpy's own client would also wake for feedback, which Nav2 sends a hundred times a second.
"""

import math
import time
import uuid
from typing import Any

from action_msgs.srv import CancelGoal
from rclpy import get_global_executor
from rclpy.node import Node
from rclpy.task import Future

ANSWER_SECONDS = 5.0
_REPEAT_SECONDS = 1.0


class ActionLink:
    """The node must be on rclpy's global executor, which `send` spins: call it from no callback."""

    def __init__(self, node: Node, action: Any, name: str) -> None:
        self.name = str(node.resolve_topic_name(name))
        self._types = action.Impl
        self._goals = node.create_client(action.Impl.SendGoalService, self._service("send_goal"))
        self._results = node.create_client(
            action.Impl.GetResultService, self._service("get_result")
        )
        self._cancels = node.create_client(CancelGoal, self._service("cancel_goal"))
        self._ending = Future()
        self._cancel = CancelGoal.Request()
        self._cancelled = Future()
        self._cancel_due = math.inf

    @staticmethod
    def new_id() -> bytes:
        return uuid.uuid4().bytes

    def is_up(self) -> bool:
        return bool(self._goals.service_is_ready() and self._results.service_is_ready())

    def send(self, goal: Any, goal_id: bytes) -> bool:
        """Whether it was accepted. Raises TimeoutError."""
        request = self._types.SendGoalService.Request(goal=goal)
        request.goal_id.uuid = list(goal_id)
        sent = self._goals.call_async(request)
        get_global_executor().spin_until_future_complete(sent, ANSWER_SECONDS)
        if not sent.done():
            raise TimeoutError
        return bool(sent.result().accepted)

    def follow(self, goal_id: bytes) -> None:
        """Await the end of an accepted goal."""
        request = self._types.GetResultService.Request()
        request.goal_id.uuid = list(goal_id)
        self._ending = self._results.call_async(request)
        self._cancel_due = math.inf

    def ending(self) -> Any:
        """The status and result of the goal that is followed; None while it runs."""
        if not self._ending.done():
            return None
        self._cancel_due = math.inf
        return self._ending.result()

    def cancel(self, goal_id: bytes | None) -> None:
        """With no id, whatever runs: even a goal whose acceptance never came back."""
        self._cancel = CancelGoal.Request()
        if goal_id is not None:
            self._cancel.goal_info.goal_id.uuid = list(goal_id)
        self._cancelled, self._cancel_due = Future(), 0.0
        self.press_cancel()

    def press_cancel(self) -> bool:
        """Whether Nav2 still owes an answer."""
        if self._cancelled.done():
            self._cancel_due = math.inf
        if time.monotonic() >= self._cancel_due and self._cancels.service_is_ready():
            self._cancelled = self._cancels.call_async(self._cancel)
            self._cancel_due = time.monotonic() + _REPEAT_SECONDS
        return self._cancel_due < math.inf

    def _service(self, part: str) -> str:
        return f"{self.name}/_action/{part}"
