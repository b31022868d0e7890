"""Nav2's two planning actions, served by our priorities."""

from __future__ import annotations

import math
import time
import traceback
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose
from rclpy.node import Node

from clmdp_ros.arrays import FloatArray
from clmdp_ros.control.pose import Pose
from clmdp_ros.dispatch.dispatcher import Dispatcher
from clmdp_ros.dispatch.paths import PathService
from clmdp_ros.errors import InputError
from clmdp_ros.floor.priced_floor import NoRoute
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.localisers import make_localiser
from clmdp_ros.nodes.path_messages import PathResponses
from clmdp_ros.nodes.poses import map_frame
from clmdp_ros.nodes.quick_action import QuickAction

_PLANNER_IDS = ("", "GridBased", "clmdp")  # Nav2's stock trees ask for GridBased.
_FRESH_SECONDS = 0.5
_POSE_WAIT_SECONDS = 3.0


class _RefusedError(Exception):
    """`code` names one of the result's constants."""

    def __init__(self, code: str, reason: object) -> None:
        super().__init__(str(reason))
        self.code = code


class _NoPoseYetError(Exception):
    pass


class PathServer:
    """Its actions exist from the start. `serve` must be called before the first `tick`."""

    def __init__(self, node: Node) -> None:
        self._node, self._frame = node, map_frame(node)
        self._localiser = make_localiser(node)
        self._following = False
        self._fix: Pose | None = None
        self._fixed_at = self._looked_at = -math.inf
        self._actions = [
            QuickAction(
                node, action, name, partial(self._attempt, PathResponses(action, self._frame))
            )
            for action, name in (
                (ComputePathToPose, topics.SERVED_PATH_TO_POSE),
                (ComputePathThroughPoses, topics.SERVED_PATH_THROUGH_POSES),
            )
        ]

    def serve(self, dispatcher: Dispatcher) -> None:
        self._dispatcher, self._progress = dispatcher, dispatcher.surroundings.progress
        self._paths = PathService(dispatcher.surroundings, dispatcher.method)
        if not dispatcher.surroundings.floor.filed.task:
            self._paths.prepare()

    @property
    def is_waiting(self) -> bool:
        return any(action.is_waiting for action in self._actions)

    def tick(self) -> None:
        """Answer what can be answered, and follow the robot."""
        for action in self._actions:
            action.work()
        if self._following and time.monotonic() - self._looked_at >= _FRESH_SECONDS / 2:
            self._take_fix()

    def _attempt(self, responses: PathResponses, request: Any, waited: float) -> Any:
        began = time.monotonic()
        try:
            points, goal_yaw = self._plan(request, waited)
        except _NoPoseYetError:
            return None
        except _RefusedError as refusal:
            self._node.get_logger().warning(f"no path: {refusal}")
            return responses.refused(refusal.code, str(refusal))
        except Exception as error:  # One request is not to end the node, and the robot's task.
            self._node.get_logger().error(traceback.format_exc())
            return responses.refused("UNKNOWN", f"the planner failed: {error!r}")
        return responses.found(points, goal_yaw, time.monotonic() - began)

    def _plan(self, request: Any, waited: float) -> tuple[FloatArray, float]:
        """The path's points, and the heading at its end."""
        if request.planner_id not in _PLANNER_IDS:
            reason = f"there is no planner {request.planner_id!r}. Leave planner_id empty"
            raise _RefusedError("INVALID_PLANNER", reason)
        stamped = request.goals if hasattr(request, "goals") else [request.goal]
        if not stamped:
            raise _RefusedError("NO_VIAPOINTS_GIVEN", "the request has no goals")
        given = request.use_start
        start = self._read(request.start, "start", waited) if given else self._robot(waited)
        goals = [self._read(goal, "goal", waited) for goal in stamped]
        try:
            points, policy = [goal.point for goal in goals], self._dispatcher.current.policy
            served = self._paths.step(start.point, points, policy) or self._paths.path(
                start.point, points, time.monotonic()
            )
        except NoRoute as error:
            code = "NO_VALID_PATH" if error.kind == "no_path" else error.kind.upper()
            raise _RefusedError(code, error) from None
        except InputError as error:
            raise _RefusedError("UNKNOWN", error) from None
        return served.points, goals[-1].yaw

    def _read(self, stamped: PoseStamped, role: str, waited: float) -> Pose:
        if stamped.header.frame_id.lstrip("/") not in ("", self._frame) and self._fix is None:
            with suppress(_RefusedError):
                self._robot(waited)  # For the transforms that come with its pose.
        try:
            pose = self._localiser.in_map_frame(stamped)
        except InputError as error:
            raise _RefusedError("TF_ERROR", f"the {role}: {error}") from None
        if not all(map(math.isfinite, pose)):
            raise _RefusedError(f"{role.upper()}_OUTSIDE_MAP", f"the {role} is not finite")
        return pose

    def _robot(self, waited: float) -> Pose:
        """Reading TF costs CPU, so it begins with the first request that needs it."""
        if not self._following:
            self._following = True
            self._localiser.take()  # Nobody knows how old this one is.
        self._take_fix()
        if self._fix is not None and time.monotonic() - self._fixed_at <= _FRESH_SECONDS:
            return self._fix
        if waited > _POSE_WAIT_SECONDS:
            raise _RefusedError("TF_ERROR", f"no pose comes from {self._localiser.source}")
        self._localiser.refresh()
        raise _NoPoseYetError

    def _take_fix(self) -> None:
        self._looked_at, fix = time.monotonic(), self._localiser.take()
        if fix is not None and all(map(math.isfinite, fix)):
            self._fix, self._fixed_at, self._progress.place = fix, self._looked_at, fix.point
