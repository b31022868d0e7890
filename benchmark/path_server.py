"""Time the planner's ComputePathToPose beside that of Nav2's planner_server with NavFn.

    python benchmark/path_server.py SCENARIO [SCENARIO ...]

It needs a sourced Nav2. Both servers get the same seeded starts and goals, one server at a time.
A repeated goal is asked for from a place further along its path, as Nav2's tree does.
"""

from __future__ import annotations

import argparse
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rclpy
import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_directory
from geometry_msgs.msg import TransformStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav2_msgs.action import ComputePathToPose
from nav_msgs.msg import OccupancyGrid
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from std_msgs.msg import String
from tf2_ros import StaticTransformBroadcaster

from clmdp_ros import load_scenario, plan
from clmdp_ros.control.pose import Pose
from clmdp_ros.floor.policy import NO_MOVE
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.grids import grid_message
from clmdp_ros.nodes.poses import to_message
from clmdp_ros.scenario.scenario import Point, Scenario
from clmdp_ros.scenario.scenario_writer import save_scenario

_DEADLINE_SECONDS = 120.0
_SEND, _FETCH = ComputePathToPose.Impl.SendGoalService, ComputePathToPose.Impl.GetResultService


class Timing(NamedTuple):
    """Milliseconds: the result's `planning_time`, the server's CPU, and the wait for the path."""

    planning: float
    cpu: float
    round_trip: float


class Server(NamedTuple):
    action: str
    pid: int

    def cpu_seconds(self) -> float:
        return time.clock_gettime(~self.pid << 3 | 2)  # Linux's clock of a process's CPU time.


class Caller:
    """An action client that sees when a result arrives, which Python then takes long to decode."""

    def __init__(self, node: Node, server: Server) -> None:
        self._node, self._server = node, server
        self._goals, self._results = (
            node.create_client(kind, f"{server.action}/_action/{name}")
            for kind, name in ((_SEND, "send_goal"), (_FETCH, "get_result"))
        )
        if not self._results.wait_for_service(_DEADLINE_SECONDS):
            sys.exit(f"nobody serves {server.action}")

    def ask(self, start: Point, goal: Point) -> tuple[Timing, list[Point]]:
        ends = {"start": to_message(Pose(*start, 0.0)), "goal": to_message(Pose(*goal, 0.0))}
        request = _SEND.Request(goal=ComputePathToPose.Goal(use_start=True, **ends))
        request.goal_id.uuid = list(os.urandom(16))
        fetch = _FETCH.Request(goal_id=request.goal_id)
        began, used = time.perf_counter(), self._server.cpu_seconds()
        self._exchange(self._goals, request)
        self._goals.handle.take_response(_SEND.Response)
        self._exchange(self._results, fetch)
        round_trip = 1e3 * (time.perf_counter() - began)
        cpu = 1e3 * (self._server.cpu_seconds() - used)
        result = self._results.handle.take_response(_FETCH.Response)[1].result
        planning = 1e3 * result.planning_time.sec + 1e-6 * result.planning_time.nanosec
        path = [(pose.pose.position.x, pose.pose.position.y) for pose in result.path.poses]
        return Timing(planning, cpu, round_trip), path

    def _exchange(self, client: Any, request: Any) -> None:
        """Until the response can be taken."""
        waiting = rclpy_implementation.WaitSet(0, 0, 0, 1, 0, 0, self._node.context.handle)
        waiting.add_client(client.handle)
        client.handle.send_request(request)
        waiting.wait(int(_DEADLINE_SECONDS * 1e9))
        if not waiting.get_ready_entities("client"):
            sys.exit("a server did not answer")


@contextmanager
def running(*command: str) -> Iterator[int]:
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield process.pid
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(timeout=10)
        finally:
            process.kill()


def awaited(node: Node, future: Any) -> Any:
    rclpy.spin_until_future_complete(node, future, timeout_sec=_DEADLINE_SECONDS)
    if not future.done():
        sys.exit("a server did not answer")
    return future.result()


@contextmanager
def navfn(node: Node, scenario: Scenario) -> Iterator[Server]:
    """With Nav2's stock parameters, but for the radius, and without a lidar."""
    stock = Path(get_package_share_directory("nav2_bringup"), "params", "nav2_params.yaml")
    parameters = yaml.safe_load(stock.read_text())
    costmap = parameters["global_costmap"]["global_costmap"]["ros__parameters"]
    costmap.update(plugins=["static_layer", "inflation_layer"], robot_radius=scenario.radius)
    costmap.update(publish_frequency=0.0)
    node.create_publisher(OccupancyGrid, topics.MAP, topics.LATCHED).publish(
        grid_message(scenario.map)
    )
    robot = TransformStamped(child_frame_id="base_link")
    robot.header.frame_id = topics.MAP_FRAME
    robot.transform.translation.x, robot.transform.translation.y = scenario.start[:2]
    StaticTransformBroadcaster(node).sendTransform(robot)
    program = Path(get_package_prefix("nav2_planner"), "lib", "nav2_planner", "planner_server")
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump({key: parameters[key] for key in ("global_costmap", "planner_server")}, file)
        file.flush()
        with running(str(program), "--ros-args", "--params-file", file.name) as pid:
            states = node.create_client(ChangeState, "planner_server/change_state")
            states.wait_for_service(_DEADLINE_SECONDS)
            for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
                time.sleep(2)  # For discovery, and then for the map.
                request = ChangeState.Request(transition=Transition(id=step))
                awaited(node, states.call_async(request))
            yield Server("compute_path_to_pose", pid)


@contextmanager
def ours(node: Node, scenario: Scenario) -> Iterator[Server]:
    """With a load, so that every objective counts."""
    node.create_publisher(String, topics.LOAD, topics.LATCHED).publish(String(data="box"))
    module = [sys.executable, "-m", "clmdp_ros.nodes.planner"]
    with running(*module, "--ros-args", "-p", f"scenario:={scenario.path}") as pid:
        yield Server(topics.SERVED_PATH_TO_POSE, pid)


@contextmanager
def ours_with_detour(node: Node, scenario: Scenario) -> Iterator[Server]:
    """With the 25% that `clmdp init` writes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        save_scenario(replace(scenario, detour=0.25), path)
        with ours(node, replace(scenario, path=path)) as server:
            yield server


def measure(
    node: Node, server: Server, pairs: list[tuple[Point, Point]]
) -> dict[str, list[Timing]]:
    """The first pair only warms the server up. Requests that fail are left out."""
    caller = Caller(node, server)
    time.sleep(2)
    caller.ask(*pairs[0])
    time.sleep(5)
    timings: dict[str, list[Timing]] = {"new": [], "repeated": []}
    for start, goal in pairs[1:]:
        timing, path = caller.ask(start, goal)
        if path:
            timings["new"].append(timing)
            x, y = next((point for point in path if math.dist(point, start) > 0.5), goal)
            timings["repeated"].append(caller.ask((x + 0.02, y - 0.02), goal)[0])
    return timings


def random_pairs(scenario: Scenario, count: int) -> list[tuple[Point, Point]]:
    """Points of the floor that the scenario's task can be done from."""
    policy = plan(scenario, "task-only").policy
    points = policy.cells.points[policy.next_cell[0] != NO_MOVE]
    chosen = np.random.default_rng(0).choice(points, (count, 2), replace=False).tolist()
    return [(tuple(start), tuple(goal)) for start, goal in chosen]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="+", type=Path)
    parser.add_argument("--goals", type=int, default=100)
    arguments = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "97")
    warnings.simplefilter("ignore")
    rclpy.init()
    print("| scenario | server | goal | paths | planning_time, ms: median | worst ", end="")
    print("| CPU | worst | round trip | worst |\n" + "|---" * 10 + "|")
    for path in arguments.scenarios:
        scenario = load_scenario(path)
        pairs = random_pairs(scenario, arguments.goals + 1)
        for server in (navfn, ours_with_detour, ours):
            node = rclpy.create_node(f"time_{server.__name__}", enable_rosout=False)
            with server(node, scenario) as started:
                timings = measure(node, started, pairs)
            node.destroy_node()
            for goal, rows in timings.items():
                figures = [
                    f"{of(c):.1f}" for c in zip(*rows, strict=True) for of in (np.median, max)
                ]
                words = [f"{path.parent.name}/{path.name}", server.__name__, goal, str(len(rows))]
                print("|", " | ".join([*words, *figures]), "|", flush=True)


if __name__ == "__main__":
    main()
