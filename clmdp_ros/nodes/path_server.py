"""Nav2's two planning actions, served by our priorities."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose
from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from clmdp_ros.control.pose import Pose
from clmdp_ros.dispatch.paths import PathService
from clmdp_ros.dispatch.surroundings import Surroundings
from clmdp_ros.errors import InputError
from clmdp_ros.floor.router import NoRoute
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.localisers import make_localiser
from clmdp_ros.nodes.path_messages import PathMessages
from clmdp_ros.nodes.poses import map_frame

_PLANNER_IDS = ("", "GridBased", "clmdp")  # Nav2's stock trees ask for GridBased.
_FRESH_SECONDS = 0.5
_POSE_WAIT_SECONDS = 3.0
_WAITING_LOOK_SECONDS = 0.02
_RESULT_SECONDS = 10  # Humble would keep each path for a quarter of an hour.


class _RefusedError(Exception):
    """`code` names one of the result's constants."""

    def __init__(self, code: str, reason: object) -> None:
        super().__init__(str(reason))
        self.code = code


class PathServer:
    """Its actions exist from the start. `serve` must be called before the node is spun."""

    def __init__(self, node: Node) -> None:
        self._node, self._frame = node, map_frame(node)
        self._messages = PathMessages(self._frame)
        self._localiser = make_localiser(node)
        self._following = False
        self._fix: Pose | None = None
        self._fixed_at = self._looked_at = -math.inf
        self._ticks: list[Future] = []
        for action, name in (
            (ComputePathToPose, topics.SERVED_PATH_TO_POSE),
            (ComputePathThroughPoses, topics.SERVED_PATH_THROUGH_POSES),
        ):
            ActionServer(
                node,
                action,
                name,
                partial(self._execute, action.Result),
                callback_group=ReentrantCallbackGroup(),
                cancel_callback=lambda _: CancelResponse.ACCEPT,
                result_timeout=_RESULT_SECONDS,
            )

    def serve(self, surroundings: Surroundings, method: str) -> None:
        self._progress, self._paths = surroundings.progress, PathService(surroundings, method)
        if not surroundings.floor.filed.task:
            self._paths.prepare()

    @property
    def is_waiting(self) -> bool:
        return bool(self._ticks)

    def tick(self) -> None:
        """Follow the robot, and wake the requests that wait for its pose."""
        pause = _WAITING_LOOK_SECONDS if self._ticks else _FRESH_SECONDS / 2
        if not self._following or time.monotonic() - self._looked_at < pause:
            return
        self._take_fix()
        while self._ticks:
            self._ticks.pop().set_result(None)

    async def _execute(self, result_type: Any, handle: ServerGoalHandle) -> Any:
        began, result = time.monotonic(), result_type()
        try:
            await self._plan(handle.request, result.path)
            finish = handle.succeed
        except _RefusedError as refusal:
            self._node.get_logger().warning(f"no path: {refusal}")
            finish = handle.abort
            # Humble's results have neither field.
            if hasattr(result, "error_code"):
                result.error_code = getattr(result_type, refusal.code, result_type.UNKNOWN)
            if hasattr(result, "error_msg"):
                result.error_msg = str(refusal)
        taken = result.planning_time
        taken.sec, taken.nanosec = divmod(int((time.monotonic() - began) * 1e9), 10**9)
        (handle.canceled if handle.is_cancel_requested else finish)()
        return result

    async def _plan(self, request: Any, path: Path) -> None:
        if request.planner_id not in _PLANNER_IDS:
            reason = f"there is no planner {request.planner_id!r}. Leave planner_id empty"
            raise _RefusedError("INVALID_PLANNER", reason)
        stamped = request.goals if hasattr(request, "goals") else [request.goal]
        if not stamped:
            raise _RefusedError("NO_VIAPOINTS_GIVEN", "the request has no goals")
        start = await (self._read(request.start, "start") if request.use_start else self._robot())
        goals = [await self._read(goal, "goal") for goal in stamped]
        try:
            points = [goal.point for goal in goals]
            served = self._paths.path(start.point, points, time.monotonic())
        except NoRoute as error:
            code = "NO_VALID_PATH" if error.kind == "no_path" else error.kind.upper()
            raise _RefusedError(code, error) from None
        except InputError as error:
            raise _RefusedError("UNKNOWN", error) from None
        self._messages.fill(path, served, goals[-1].yaw)

    async def _read(self, stamped: PoseStamped, role: str) -> Pose:
        if stamped.header.frame_id.lstrip("/") not in ("", self._frame) and not self._following:
            with suppress(_RefusedError):
                await self._robot()  # For the transforms that come with its pose.
        try:
            pose = self._localiser.in_map_frame(stamped)
        except InputError as error:
            raise _RefusedError("TF_ERROR", f"the {role}: {error}") from None
        if not all(map(math.isfinite, pose)):
            raise _RefusedError(f"{role.upper()}_OUTSIDE_MAP", f"the {role} is not finite")
        return pose

    async def _robot(self) -> Pose:
        """Reading TF costs CPU, so it begins with the first request that needs it."""
        if not self._following:
            self._following = True
            self._localiser.take()  # Nobody knows how old this one is.
        deadline = time.monotonic() + _POSE_WAIT_SECONDS
        self._take_fix()
        while self._fix is None or time.monotonic() - self._fixed_at > _FRESH_SECONDS:
            if time.monotonic() > deadline:
                raise _RefusedError("TF_ERROR", f"no pose comes from {self._localiser.source}")
            self._localiser.refresh()
            self._ticks.append(Future(executor=self._node.executor))
            await self._ticks[-1]
        return self._fix

    def _take_fix(self) -> None:
        self._looked_at, fix = time.monotonic(), self._localiser.take()
        if fix is not None and all(map(math.isfinite, fix)):
            self._fix, self._fixed_at, self._progress.place = fix, self._looked_at, fix.point
