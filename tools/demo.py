"""Run planner, executor and simulator as three processes, and draw the route that was driven."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String, UInt8MultiArray
from std_srvs.srv import Trigger

from clmdp_ros.control.settings import CHOICES
from clmdp_ros.control.status import ENDED, State
from clmdp_ros.errors import InputError
from clmdp_ros.export.pictures import draw_track
from clmdp_ros.floor.policy_file import from_bytes
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.process import ros_process, spin_for
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.scenario_file import load_scenario

# On loopback, in a domain and a namespace of its own, the demo cannot reach a real robot.
ISOLATION = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": "69"}
NAMESPACE = f"/demo_{os.getpid()}"
SPEEDUP = 6.0


class Recorder:
    def __init__(self) -> None:
        self.policies: list[UInt8MultiArray] = []
        self.poses: list[PoseStamped] = []
        self.status: dict = {"state": None}
        node = rclpy.create_node("clmdp_demo", namespace=NAMESPACE)
        node.create_subscription(
            UInt8MultiArray, topics.POLICY, self.policies.append, topics.LATCHED
        )
        node.create_subscription(PoseStamped, topics.POSE, self.poses.append, 100)
        self._start = node.create_client(Trigger, topics.START)
        self._started = False
        node.create_subscription(String, topics.STATUS, self._on_status, topics.LATCHED)
        rclpy.get_global_executor().add_node(node)

    def start_when_ready(self) -> None:
        """The executor answers once it knows this node, so that none of its poses is lost."""
        if not self._started and self._start.service_is_ready():
            self._started = True
            self._start.call_async(Trigger.Request())

    def _on_status(self, message: String) -> None:
        self.status = json.loads(message.data)


@contextmanager
def running(node: str, **parameters: object) -> Iterator[subprocess.Popen]:
    command = [sys.executable, "-m", f"clmdp_ros.nodes.{node}"]
    command += ["--ros-args", "-r", f"__ns:={NAMESPACE}"]
    for name, value in parameters.items():
        command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    environment = {**os.environ, "RCUTILS_CONSOLE_OUTPUT_FORMAT": f"[{node}] {{message}}"}
    with subprocess.Popen(command, env=environment) as process:
        try:
            yield process
        finally:
            process.terminate()


def run_mission(scenario: str, drive: str, interrupted: Callable[[], bool]) -> Recorder:
    recorder = Recorder()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        journal = f"{folder}/journal.json"
        nodes = [
            running("planner", scenario=scenario),
            running("simulator", scenario=scenario, speedup=SPEEDUP),
            running("executor", autostart=False, drive=drive, stop_seconds=0.5, journal=journal),
        ]
        processes = [stack.enter_context(node) for node in nodes]
        while recorder.status["state"] not in ENDED and not interrupted():
            if any(process.poll() is not None for process in processes):
                break
            spin_for(0.1)
            recorder.start_when_ready()
    return recorder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--drive", choices=CHOICES["drive"], default="step")
    parser.add_argument("--picture", type=Path, default=Path("out/route.png"))
    args = parser.parse_args()
    os.environ.update(ISOLATION, ROS_STATIC_PEERS="")

    with ros_process() as interrupted:
        scenario = load_scenario(scenario_path(args.scenario))
        if not scenario.task:
            raise InputError(f"{scenario.path}: has no task to show. Add a start and a task")
        recorder = run_mission(str(scenario.path), args.drive, interrupted)
    report(scenario, recorder, args.picture)


def report(scenario: Scenario, recorder: Recorder, picture: Path) -> None:
    # The status is latched and the poses are not, so a short mission may leave nothing to draw.
    policy = from_bytes(bytes(recorder.policies[-1].data)) if recorder.policies else None
    if policy and recorder.poses:
        track = np.array([(at.pose.position.x, at.pose.position.y) for at in recorder.poses])
        draw_track(scenario, policy, track, picture)
        print(f"\nThe route driven is in {picture}")
    if recorder.status["state"] != State.DELIVERED:
        sys.exit("The mission did not finish: the messages above say why")
    print("delivered, at these costs:")
    expected = dict(zip(policy.objectives, policy.expected, strict=True)) if policy else {}
    for name, cost in recorder.status["costs"].items():
        note = f"   (expected with slip: {expected[name]:.1f})" if name in expected else ""
        print(f"  {name:<14}{cost:8.1f}{note}")
    print("A cost is the metres driven times the scenario's price. This robot does not slip.")


if __name__ == "__main__":
    main()
