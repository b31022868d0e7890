"""The planner node: publishes a scenario's policy, and plans again when the floor changes."""

from __future__ import annotations

import json
import time
import warnings
from array import array

from geometry_msgs.msg import PointStamped, PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import String, UInt8MultiArray
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from clmdp_ros.dispatch.live import LiveFloor, checked_mask
from clmdp_ros.dispatch.replanner import Outcome, Replanner
from clmdp_ros.floor.policy_file import load_policy, to_bytes
from clmdp_ros.mdp.solver import SOLVERS
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.markers import plan_markers
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.poses import from_parts, require_map_frame
from clmdp_ros.nodes.process import ros_process
from clmdp_ros.nodes.zone_topics import ZoneTopics
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario_file import load_scenario

_RELOAD = "the reload"


class PlannerNode(Node):
    """See docs/planner.md."""

    def __init__(self) -> None:
        super().__init__("clmdp_planner")
        self._policies = self.create_publisher(UInt8MultiArray, topics.POLICY, topics.LATCHED)
        self._statuses = self.create_publisher(String, topics.PLANNER_STATUS, topics.LATCHED)
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, topics.LATCHED)
        self._zone_topics = ZoneTopics(self, self._on_mask)
        self._reloads: list[Future] = []
        self._robot_stage = 0
        self._robot_place: tuple[float, float] | None = None
        warnings.showwarning = lambda message, *_: self.get_logger().warning(str(message))

        scenario = load_scenario(scenario_path(parameter(self, "scenario", "warehouse")))
        stored = parameter(self, "policy", "")
        method = parameter(self, "method", "guaranteed", choices=SOLVERS)
        self._block_seconds = parameter(self, "block_seconds", 60.0)
        policy = load_policy(stored, scenario) if stored else None
        self._replanner = Replanner(scenario, method, policy)

        self.create_subscription(PoseStamped, topics.GOAL, self._on_goal, 10)
        self.create_subscription(PointStamped, topics.UNREACHABLE, self._on_unreachable, 10)
        self.create_subscription(String, topics.STATUS, self._on_robot_status, topics.LATCHED)
        self.create_subscription(PoseStamped, topics.POSE, self._on_robot_pose, 1)
        group = ReentrantCallbackGroup()
        self.create_service(Trigger, topics.RELOAD, self._on_reload, callback_group=group)
        self._publish_plan(stored or str(scenario.path))

    def tick(self) -> None:
        """Publish what the background planning has finished."""
        outcome = self._replanner.poll(time.monotonic())
        if outcome is None:
            return
        if outcome.refusal:
            reason = f"refused {outcome.cause}, and kept the old policy: {outcome.refusal}"
            self.get_logger().error(reason)
            self._publish_status("refused", reason)
        elif outcome.replanned:
            self._publish_plan(outcome.cause)
        if outcome.cause == _RELOAD and not self._replanner.is_waiting(_RELOAD):
            while self._reloads:
                self._reloads.pop().set_result(outcome)

    def _on_mask(self, zone: str, grid: OccupancyGrid) -> None:
        def change(floor: LiveFloor) -> LiveFloor:
            require_map_frame(grid.header)
            info, corner = grid.info, grid.info.origin.position
            shape = (info.height, info.width)
            mask = checked_mask(grid.data, shape, info.resolution, (corner.x, corner.y))
            return floor.with_mask(zone, mask)

        self._replanner.submit(f"the mask of zone {zone!r}", change)

    def _on_goal(self, goal: PoseStamped) -> None:
        def change(floor: LiveFloor) -> LiveFloor:
            require_map_frame(goal.header)
            pose = from_parts(goal.pose.position, goal.pose.orientation)
            return floor.with_destination(pose.point, pose.yaw)

        self._replanner.submit("the new destination", change)

    def _on_unreachable(self, message: PointStamped) -> None:
        x, y = message.point.x, message.point.y

        def change(floor: LiveFloor) -> LiveFloor:
            require_map_frame(message.header)
            return floor.with_blocked((x, y), until=time.monotonic() + self._block_seconds)

        self._replanner.submit(f"the blocked cell at [{x:.2f}, {y:.2f}]", change)

    async def _on_reload(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        done = Future(executor=self.executor)
        self._reloads.append(done)
        self._replanner.submit(_RELOAD, LiveFloor.reloaded)
        outcome: Outcome = await done
        response.success = not outcome.refusal
        response.message = outcome.refusal or self._replanner.current.problem or "reloaded"
        return response

    def _on_robot_status(self, message: String) -> None:
        stage = json.loads(message.data).get("stage") or 0
        if stage != self._robot_stage:
            self._robot_stage = stage
            self._publish_markers()

    def _on_robot_pose(self, message: PoseStamped) -> None:
        self._robot_place = (message.pose.position.x, message.pose.position.y)

    def _publish_plan(self, cause: str) -> None:
        planned = self._replanner.current
        self._zone_topics.listen(planned.floor.written.zones)
        self._publish_status("cut_off" if planned.problem else "ready", planned.problem)
        self._policies.publish(UInt8MultiArray(data=array("B", to_bytes(planned.policy))))
        self.get_logger().info(f"policy ready for {cause}, in {planned.seconds:.2f} s")
        if planned.problem:
            self.get_logger().warning(planned.problem)
        self._publish_markers()

    def _publish_status(self, state: str, reason: str) -> None:
        status = {
            "state": state,
            "reason": reason,
            "zone_topics": self._zone_topics.topic_of,
            "blocked": list(self._replanner.current.floor.blocked),
        }
        self._statuses.publish(String(data=json.dumps(status)))

    def _publish_markers(self) -> None:
        planned = self._replanner.current
        policy = planned.policy
        stage = min(self._robot_stage, len(policy.stops) - 1)
        cell = policy.cells.nearest(*(self._robot_place or policy.start[:2]))
        self._markers.publish(plan_markers(planned.floor, policy, stage, cell))


def main() -> None:
    with ros_process() as interrupted:
        node, executor = PlannerNode(), SingleThreadedExecutor()
        executor.add_node(node)
        while not interrupted():
            executor.spin_once(timeout_sec=0.05)
            node.tick()


if __name__ == "__main__":
    main()
