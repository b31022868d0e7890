"""Nav2's NavigateToPose and FollowWaypoints, served by the executor."""

from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav2_msgs import msg
from nav2_msgs.action import FollowWaypoints, NavigateToPose
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.task import Future

from clmdp_ros.control.errand import End, Errand
from clmdp_ros.control.mission import Mission
from clmdp_ros.errors import InputError
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.localisers import StampedLocaliser
from clmdp_ros.nodes.poses import map_frame, to_message

_FEEDBACK_SECONDS = 0.2
_UNKNOWN_ERROR = {NavigateToPose: 9000, FollowWaypoints: 600}  # The first is Kilted's.


@dataclass
class _Call:
    goal: ServerGoalHandle
    errand: Errand
    ended: Future
    began: float | None = None
    fed_at: float = -1.0


class ErrandServers:
    """A new goal of either action takes the place of the last, which ends as aborted."""

    def __init__(self, node: Node, mission: Mission, localiser: StampedLocaliser) -> None:
        self._localiser = localiser
        self._node = node
        self._mission = mission
        self._frame = map_frame(node)
        self._calls: list[_Call] = []
        for action, name, execute in (
            (NavigateToPose, topics.SERVED_NAVIGATE_TO_POSE, self._navigate),
            (FollowWaypoints, topics.SERVED_FOLLOW_WAYPOINTS, self._follow),
        ):
            ActionServer(
                node,
                action,
                name,
                execute,
                callback_group=ReentrantCallbackGroup(),
                cancel_callback=lambda _: CancelResponse.ACCEPT,
            )

    def tick(self, now: float) -> None:
        for call in list(self._calls):
            if call.began is None:
                call.began = now
                self._mission.run(call.errand)
            if call.goal.is_cancel_requested:
                self._mission.call_off(call.errand)
            if call.errand.end is None:
                self._feed_back(call, now - call.began)
            elif not (self._mission.moving and self._mission.pilot.helm.stopping):
                self._calls.remove(call)
                call.ended.set_result(None)

    async def _navigate(self, goal: ServerGoalHandle) -> NavigateToPose.Result:
        errand = await self._run(goal, [goal.request.pose])
        return _conclude(goal, NavigateToPose, errand)

    async def _follow(self, goal: ServerGoalHandle) -> FollowWaypoints.Result:
        request = goal.request  # Humble's has the poses alone.
        first, loops = getattr(request, "goal_index", 0), getattr(request, "number_of_loops", 0)
        errand = await self._run(goal, request.poses, first, loops)
        result = _conclude(goal, FollowWaypoints, errand)
        result.missed_waypoints = [_missed(index, request.poses) for index, _ in errand.missed]
        return result

    async def _run(
        self, goal: ServerGoalHandle, poses: list[PoseStamped], first: int = 0, loops: int = 0
    ) -> Errand:
        errand = Errand([], first, loops)
        try:
            if first >= len(poses):
                raise InputError(f"it has {len(poses)} poses, and so none of index {first}")
            errand.waypoints = [self._localiser.in_map_frame(each) for each in poses]
        except InputError as error:
            errand.end, errand.reason = End.ABORTED, f"refused the goal: {error}"
            self._node.get_logger().warning(errand.reason)
            return errand
        call = _Call(goal, errand, Future(executor=self._node.executor))
        self._calls.append(call)
        await call.ended
        return errand

    def _feed_back(self, call: _Call, seconds: float) -> None:
        pose, driver = self._mission.pose, self._mission.pilot.driver
        if seconds - call.fed_at < _FEEDBACK_SECONDS or pose is None or driver is None:
            return
        call.fed_at = seconds
        if isinstance(call.goal.request, FollowWaypoints.Goal):
            call.goal.publish_feedback(FollowWaypoints.Feedback(current_waypoint=call.errand.index))
            return
        driven = self._mission.assignment.progress.metres
        to_go = seconds * driver.remaining / driven if driven else 0.0
        feedback = NavigateToPose.Feedback(
            current_pose=to_message(pose, self._node.get_clock().now().to_msg(), self._frame),
            navigation_time=Duration(seconds=seconds).to_msg(),
            estimated_time_remaining=Duration(seconds=to_go).to_msg(),
            number_of_recoveries=driver.setbacks.count,
            distance_remaining=float(driver.remaining),
        )
        call.goal.publish_feedback(feedback)


def _conclude(goal: ServerGoalHandle, action: Any, errand: Errand) -> Any:
    result = action.Result()
    if errand.end is End.CANCELLED:
        goal.canceled()
    elif errand.end is End.DONE and not errand.reason:
        goal.succeed()
        errand.reason = "; ".join(f"missed {index}: {why}" for index, why in errand.missed)
    else:
        goal.abort()
        if hasattr(result, "error_code"):  # Humble has neither field.
            result.error_code = _UNKNOWN_ERROR[action]
    if hasattr(result, "error_msg"):
        result.error_msg = errand.reason
    return result


def _missed(index: int, poses: list[PoseStamped]) -> Any:
    """Each release of Nav2 has its own way to name one."""
    if hasattr(msg, "MissedWaypoint"):
        code = _UNKNOWN_ERROR[FollowWaypoints]
        return msg.MissedWaypoint(index=index, goal=poses[index], error_code=code)
    if hasattr(msg, "WaypointStatus"):
        failed = msg.WaypointStatus.FAILED
        return msg.WaypointStatus(
            waypoint_status=failed, waypoint_index=index, waypoint_pose=poses[index]
        )
    return index
