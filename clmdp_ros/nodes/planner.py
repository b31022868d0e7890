"""The planner node: publishes the task's policy, keeps it up to date, and serves paths to Nav2."""

from __future__ import annotations

import gc
import json
import sys
import time
import warnings
from array import array

import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import String, UInt8MultiArray
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from clmdp_ros.dispatch.dispatcher import RELOAD, Dispatcher, Outcome
from clmdp_ros.dispatch.obstacles import SENSOR_RANGE
from clmdp_ros.dispatch.pixels import middles
from clmdp_ros.floor.policy_file import load_policy, to_bytes
from clmdp_ros.mdp.solver import SOLVERS
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.costmaps import KeepoutMasks
from clmdp_ros.nodes.markers import plan_markers
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.path_server import PathServer
from clmdp_ros.nodes.planner_inputs import PlannerInputs
from clmdp_ros.nodes.polling import mute_publishers, wait_for_input
from clmdp_ros.nodes.poses import map_frame
from clmdp_ros.nodes.process import ros_process, spin_ready
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario_file import load_scenario

_TICK_SECONDS, _IDLE_TICK_SECONDS = 0.03, 0.2


class PlannerNode(Node):
    """See docs/reference/planner.md."""

    def __init__(self) -> None:
        super().__init__("clmdp_planner")
        # Nav2 will not load a tree whose servers are missing, and the first plan may take long.
        self._path_server = PathServer(self)
        self._policies = self.create_publisher(UInt8MultiArray, topics.POLICY, topics.LATCHED)
        self._statuses = self.create_publisher(String, topics.PLANNER_STATUS, topics.LATCHED)
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, topics.LATCHED)
        self._answers = self.create_publisher(String, topics.JOB_ANSWER, 10)
        self._keepout = KeepoutMasks(self)
        self._reloads: list[Future] = []
        self._drawn: object = None
        self._tick_after = 0.0
        self.spin_is_due = False
        warnings.showwarning = lambda message, *_: self.get_logger().warning(str(message))

        scenario = load_scenario(scenario_path(parameter(self, "scenario", "warehouse")))
        stored = parameter(self, "policy", "")
        method = parameter(self, "method", "guaranteed", choices=SOLVERS)
        block_seconds = parameter(self, "block_seconds", 60.0)
        sensor_range = parameter(self, "sensor_range", SENSOR_RANGE)
        policy = load_policy(stored, scenario) if stored else None
        self._dispatcher = Dispatcher(scenario, method, policy, block_seconds, sensor_range)
        self._inputs = PlannerInputs(self, self._dispatcher, reads_costmap=sensor_range > 0)
        self._path_server.serve(self._dispatcher)

        group = ReentrantCallbackGroup()
        self.create_service(Trigger, topics.RELOAD, self._on_reload, callback_group=group)
        self.create_timer(5.0, self._warn_of_rivals, clock=Clock())
        mute_publishers(self)
        self._publish_plan(stored or str(scenario.path))

    @property
    def busy(self) -> bool:
        return self._dispatcher.busy or self._path_server.is_waiting

    def tick(self) -> None:
        """Serve paths. Then publish what has changed, unless an idle node did so a moment ago."""
        self._path_server.tick()
        now = time.monotonic()
        if now < self._tick_after and not self.busy:
            return
        self._tick_after = now + _IDLE_TICK_SECONDS / 2
        self._inputs.read_pose()
        self._keepout.keep_up_with(self._dispatcher.surroundings.keepout)
        while (outcome := self._dispatcher.poll(now)) is not None:
            self._publish_outcome(outcome)
        self._publish_markers()

    async def _on_reload(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        done = Future(executor=self.executor)
        self._reloads.append(done)
        self._dispatcher.reload()
        outcome: Outcome = await done
        response.success = not outcome.refusal
        response.message = outcome.refusal or self._dispatcher.current.problem or "reloaded"
        return response

    def _warn_of_rivals(self) -> None:
        topic = self._policies.topic_name
        if self.count_publishers(topic) > 1:
            self.get_logger().warning(
                f"another node also publishes {topic}, and the robot may follow either. "
                "End it, or give each robot its own namespace or ROS_DOMAIN_ID",
                throttle_duration_sec=60,
            )

    def _publish_outcome(self, outcome: Outcome) -> None:
        if outcome.answer is not None:
            self._answers.publish(String(data=outcome.answer.to_json()))
        if outcome.refusal:
            reason = f"refused {outcome.cause}, and kept the old policy: {outcome.refusal}"
            self.get_logger().error(reason)
            self._publish_status("refused", reason)
        elif outcome.replanned:
            self._publish_plan(outcome.cause)
        if outcome.cause == RELOAD and not self._dispatcher.is_waiting(RELOAD):
            while self._reloads:
                self._reloads.pop().set_result(outcome)
            self.spin_is_due = True

    def _publish_plan(self, cause: str) -> None:
        planned = self._dispatcher.current
        self._inputs.listen_for(planned.floor.written)
        self._publish_status("cut_off" if planned.problem else "ready", planned.problem)
        if planned.policy is None:
            self.get_logger().info(f"ready for goals and tasks, with {cause}")
            return
        self._policies.publish(UInt8MultiArray(data=array("B", to_bytes(planned.policy))))
        self.get_logger().info(f"policy ready for {cause}, in {planned.seconds:.2f} s")
        if planned.problem:
            self.get_logger().warning(planned.problem)

    def _publish_status(self, state: str, reason: str) -> None:
        floor = self._dispatcher.current.floor
        status = {
            "state": state,
            "reason": reason,
            "zone_topics": self._inputs.zones.topic_of,
            "blocked": list(floor.blocked),
            "obstacles": middles(floor.written.map, floor.obstacles),
            "flags": floor.flags,
            "load": floor.written.situation.load,
        }
        self._statuses.publish(String(data=json.dumps(status)))

    def _publish_markers(self) -> None:
        """They can take longer to draw than the policy to plan, so they wait for a viewer."""
        planned, progress = self._dispatcher.current, self._dispatcher.surroundings.progress
        shown = (planned, progress.job, progress.stage)
        if shown != self._drawn and self._markers.get_subscription_count():
            self._drawn = shown
            self._markers.publish(plan_markers(planned, progress, map_frame(self)))


def main() -> None:
    with ros_process() as interrupted:
        node = PlannerNode()
        rclpy.get_global_executor().add_node(node)
        # So that a request for a path waits little for the planning thread, and for no collection.
        sys.setswitchinterval(0.001)
        gc.freeze()
        while not interrupted():
            seconds = _TICK_SECONDS if node.busy else _IDLE_TICK_SECONDS
            if node.spin_is_due or wait_for_input(node, seconds):
                node.spin_is_due = False
                spin_ready()
            node.tick()


if __name__ == "__main__":
    main()
