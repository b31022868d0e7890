"""The server of an action whose goals end within moments, made of the action's own services.

rclpy's server logs, publishes and wakes several times a goal, which takes longer than a path does.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from action_msgs.msg import GoalInfo, GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default

from clmdp_ros.nodes.polling import PolledService

_KEPT_SECONDS = 10.0  # For which a result can be fetched.

Attempt = Callable[[Any, float], Any]
"""Given a goal and the seconds waited: the response with its status and result, or None to wait."""


@dataclass(eq=False)
class _Goal:
    """callers: those who await its response."""

    info: GoalInfo
    request: Any
    response: Any = None
    callers: list[Any] = field(default_factory=list)
    accepted_at: float = field(default_factory=time.monotonic)

    @property
    def status(self) -> GoalStatus:
        code = GoalStatus.STATUS_EXECUTING if self.response is None else self.response.status
        return GoalStatus(goal_info=self.info, status=code)


class QuickAction:
    """Call `work` after each `wait_for_input`, and often while it `is_waiting`."""

    def __init__(self, node: Node, action: Any, name: str, attempt: Attempt) -> None:
        self._node, self._attempt = node, attempt
        self._acceptance = action.Impl.SendGoalService.Response
        self._response = action.Impl.GetResultService.Response
        self._goals: dict[bytes, _Goal] = {}
        self._open: list[_Goal] = []
        self._untold: list[_Goal] = []
        stem = f"{node.resolve_topic_name(name)}/_action"
        self._new = PolledService(node, action.Impl.SendGoalService, f"{stem}/send_goal")
        self._cancels = PolledService(node, CancelGoal, f"{stem}/cancel_goal")
        self._results = PolledService(node, action.Impl.GetResultService, f"{stem}/get_result")
        # There is no feedback, but clients wait for its publisher.
        node.create_publisher(action.Impl.FeedbackMessage, f"{stem}/feedback", 10)
        self._statuses = node.create_publisher(
            GoalStatusArray, f"{stem}/status", qos_profile_action_status_default
        )

    @property
    def is_waiting(self) -> bool:
        return bool(self._open)

    def work(self) -> None:
        """The status follows the result or the next call, so that no result waits for it."""
        may_tell = bool(self._untold)
        for request, caller in self._new.requests():
            self._new.answer(caller, self._accept(request))
        for goal in list(self._open):
            response = self._attempt(goal.request, time.monotonic() - goal.accepted_at)
            if response is not None:
                self._end(goal, response)
        for request, caller in self._results.requests():
            may_tell = True
            asked = self._goals.get(bytes(request.goal_id.uuid))
            if asked is not None and asked.response is None:
                asked.callers.append(caller)
            else:
                self._results.answer(caller, asked.response if asked else self._response())
        for request, caller in self._cancels.requests():
            self._cancels.answer(caller, self._cancel(request))
        if may_tell and self._untold:
            self._tell_statuses()

    def _accept(self, request: Any) -> Any:
        key, now = bytes(request.goal_id.uuid), self._node.get_clock().now().to_msg()
        if key in self._goals:
            return self._acceptance(accepted=False)
        self._goals[key] = _Goal(GoalInfo(goal_id=request.goal_id, stamp=now), request.goal)
        self._open.append(self._goals[key])
        return self._acceptance(accepted=True, stamp=now)

    def _cancel(self, request: Any) -> Any:
        """An id names one goal, a stamp those accepted until then, and neither names all."""
        key, until = bytes(request.goal_info.goal_id.uuid), _seconds(request.goal_info)
        response = CancelGoal.Response()
        for goal in list(self._open):
            named = self._goals.get(key) is goal or (until and _seconds(goal.info) <= until)
            if named or not (any(key) or until):
                response.goals_canceling.append(goal.info)
                self._end(goal, self._response(status=GoalStatus.STATUS_CANCELED))
        if any(key) and not response.goals_canceling:
            known = key in self._goals
            response.return_code = (
                response.ERROR_GOAL_TERMINATED if known else response.ERROR_UNKNOWN_GOAL_ID
            )
        return response

    def _end(self, goal: _Goal, response: Any) -> None:
        self._open.remove(goal)
        self._untold.append(goal)
        goal.response = response
        for caller in goal.callers:
            self._results.answer(caller, response)

    def _tell_statuses(self) -> None:
        goals, self._untold = [*self._untold, *self._open], []
        self._statuses.publish(GoalStatusArray(status_list=[goal.status for goal in goals]))
        oldest = time.monotonic() - _KEPT_SECONDS
        self._goals = {
            key: goal
            for key, goal in self._goals.items()
            if goal.accepted_at > oldest or goal in goals
        }


def _seconds(info: GoalInfo) -> float:
    return float(info.stamp.sec + info.stamp.nanosec / 1e9)
