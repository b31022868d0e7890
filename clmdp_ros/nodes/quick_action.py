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
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default
from rclpy.task import Future

from clmdp_ros.nodes.serialised import serialised_kind

_KEPT_SECONDS = 10.0  # For which a result can be fetched.
_ASKING_SECONDS = 0.001

Attempt = Callable[[Any, Any, float], "bytes | None"]
"""Given a goal, a response whose status and result it sets, and the seconds waited: that response
serialised, or None to go on waiting."""


@dataclass(eq=False)
class _Goal:
    info: GoalInfo
    request: Any
    response: Any
    ended: Future
    accepted_at: float = field(default_factory=time.monotonic)


class QuickAction:
    """Call `work` after each callback of the node, and often while it `is_waiting`."""

    def __init__(self, node: Node, action: Any, name: str, attempt: Attempt) -> None:
        self._node, self._attempt = node, attempt
        self._request = action.Impl.GetResultService.Request
        self._response = action.Impl.GetResultService.Response
        self._goals: dict[bytes, _Goal] = {}
        self._open: list[_Goal] = []
        self._untold: list[_Goal] = []
        stem, group = f"{node.resolve_topic_name(name)}/_action", ReentrantCallbackGroup()
        *_, self._results = (
            node.create_service(kind, f"{stem}/{part}", callback, callback_group=group)
            for kind, part, callback in (
                (action.Impl.SendGoalService, "send_goal", self._accept),
                (CancelGoal, "cancel_goal", self._cancel),
                (action.Impl.GetResultService, "get_result", self._give_result),
            )
        )
        self._serialised = serialised_kind(self._response)
        # There is no feedback, but clients wait for its publisher.
        node.create_publisher(action.Impl.FeedbackMessage, f"{stem}/feedback", 10)
        self._statuses = node.create_publisher(
            GoalStatusArray, f"{stem}/status", qos_profile_action_status_default
        )

    @property
    def is_waiting(self) -> bool:
        return bool(self._open)

    def work(self) -> None:
        """The status follows a call later, so that the result need not wait for it."""
        if self._untold:
            self._tell_statuses()
        for goal in list(self._open):
            waited = time.monotonic() - goal.accepted_at
            if (cdr := self._attempt(goal.request, goal.response, waited)) is not None:
                self._end(goal, self._serialised(cdr))
        if self._untold and not self._open:
            self._hand_over_result()

    def _hand_over_result(self) -> None:
        """The client is about to ask for it, and a wake of the node would take a millisecond."""
        service, deadline = self._results, time.monotonic() + _ASKING_SECONDS
        while time.monotonic() < deadline:
            with service.handle:
                request, header = service.handle.service_take_request(self._request)
            if request is not None:
                goal = self._goals.get(bytes(request.goal_id.uuid))
                service.send_response(goal.ended.result() if goal else self._response(), header)
                return
            time.sleep(_ASKING_SECONDS / 20)

    def _accept(self, request: Any, response: Any) -> Any:
        key = bytes(request.goal_id.uuid)
        response.accepted = key not in self._goals
        if response.accepted:
            response.stamp = self._node.get_clock().now().to_msg()
            info = GoalInfo(goal_id=request.goal_id, stamp=response.stamp)
            ended = Future(executor=self._node.executor)
            running = self._response(status=GoalStatus.STATUS_EXECUTING)
            self._goals[key] = _Goal(info, request.goal, running, ended)
            self._open.append(self._goals[key])
        return response

    async def _give_result(self, request: Any, response: Any) -> Any:
        goal = self._goals.get(bytes(request.goal_id.uuid))
        return response if goal is None else await goal.ended

    def _cancel(self, request: Any, response: Any) -> Any:
        """An id names one goal, a stamp those accepted until then, and neither names all."""
        key, until = bytes(request.goal_info.goal_id.uuid), _seconds(request.goal_info)
        for goal in list(self._open):
            named = self._goals.get(key) is goal or (until and _seconds(goal.info) <= until)
            if named or not (any(key) or until):
                response.goals_canceling.append(goal.info)
                goal.response.status = GoalStatus.STATUS_CANCELED
                self._end(goal, goal.response)
        if any(key) and not response.goals_canceling:
            known = key in self._goals
            response.return_code = (
                response.ERROR_GOAL_TERMINATED if known else response.ERROR_UNKNOWN_GOAL_ID
            )
        return response

    def _end(self, goal: _Goal, response: Any) -> None:
        self._open.remove(goal)
        self._untold.append(goal)
        goal.ended.set_result(response)

    def _tell_statuses(self) -> None:
        goals, self._untold = [*self._untold, *self._open], []
        statuses = [GoalStatus(goal_info=goal.info, status=goal.response.status) for goal in goals]
        self._statuses.publish(GoalStatusArray(status_list=statuses))
        oldest = time.monotonic() - _KEPT_SECONDS
        self._goals = {
            key: goal
            for key, goal in self._goals.items()
            if goal.accepted_at > oldest or goal in goals
        }


def _seconds(info: GoalInfo) -> float:
    return float(info.stamp.sec + info.stamp.nanosec / 1e9)
