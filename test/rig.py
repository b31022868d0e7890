"""Nodes over real DDS. The executor and the planner are processes of their own.

The simulator lives in the test's process, where faults can reach it. It runs only while the test
waits, so a fault strikes at a known moment however busy the computer is.
"""

import json
import os
import subprocess
import sys
import time
from array import array

import rclpy
from rclpy.action import ActionServer
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from room import write_room
from std_msgs.msg import String, UInt8MultiArray
from std_srvs.srv import Trigger

from clmdp_ros.control.status import ENDED
from clmdp_ros.dds import patient_services
from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.policy_file import to_bytes
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.simulator import SimulatorNode

DEADLINE_SECONDS = 90
SPEEDUP = 8.0

_EVERY_STATUS = QoSProfile(depth=100, durability=topics.LATCHED.durability)


def action_servers(node):
    return [waitable for waitable in node.waitables if isinstance(waitable, ActionServer)]


class Rig:
    def __init__(self, folder):
        self.folder = folder
        # The test's own servers need the profile too, but a node must find it for itself.
        self._profile = patient_services()
        os.environ.update(self._profile)
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context)
        self.spinner = SingleThreadedExecutor(context=self.context)
        self._processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.terminate()
        try:
            self.wait_until(lambda: all(process.poll() is not None for process in self._processes))
        finally:
            for process in self._processes:
                process.kill()
            for node in self.spinner.get_nodes():
                self.remove(node)
            self.spinner.shutdown()
            rclpy.shutdown(context=self.context)
            for name in self._profile:
                del os.environ[name]

    def add_robot(self, namespace="", room=None, **parameters):
        folder = self.folder / (namespace or "robot")
        return Robot(self, namespace, write_room(folder, **room or {}), parameters)

    def start(self, node, namespace="", **parameters):
        """Its output goes to the test's own, which `capfd` can read."""
        command = [sys.executable, "-m", f"clmdp_ros.nodes.{node}", "--ros-args"]
        command += ["-r", f"__ns:=/{namespace}"]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={json.dumps(value)}"]
        plain = {name: value for name, value in os.environ.items() if name not in self._profile}
        self._processes.append(subprocess.Popen(command, env=plain))
        return self._processes[-1]

    def remove(self, node):
        self.spinner.remove_node(node)
        for server in action_servers(node):
            server.destroy()
        node.destroy_node()

    def wait_until(self, condition):
        deadline = time.monotonic() + DEADLINE_SECONDS
        while not condition():
            assert time.monotonic() < deadline, "the awaited condition never held"
            self.spinner.spin_once(timeout_sec=0.02)

    def wait_for(self, seconds):
        """Only for showing that nothing happens."""
        until = time.monotonic() + seconds
        self.wait_until(lambda: time.monotonic() > until)

    def call(self, node, service):
        client = node.create_client(Trigger, service)
        self.wait_until(client.service_is_ready)
        response = client.call_async(Trigger.Request())
        self.wait_until(response.done)
        return response.result()

    def exit_code(self, process):
        self.wait_until(lambda: process.poll() is not None)
        return process.returncode


class Robot:
    """One namespace: a simulator, a gripper, and an operator who reads the status."""

    def __init__(self, rig, namespace, scenario, parameters):
        self.rig, self.namespace, self.scenario = rig, namespace, scenario
        self.statuses, self.grips, self.track = [], [], []
        self.jammed = set()
        self.simulator = self.body = self.executor = None
        self._parameters = {"autostart": True, "stops": "service", **parameters}
        self.node = rclpy.create_node("operator", namespace=namespace, context=rig.context)
        self.node.create_subscription(String, topics.STATUS, self._on_status, _EVERY_STATUS)
        self._policies = self.node.create_publisher(UInt8MultiArray, topics.POLICY, topics.LATCHED)
        for action in ("pick", "drop"):
            self.node.create_service(Trigger, action, lambda _, r, a=action: self._grip(a, r))
        self.node.create_timer(0.025, lambda: self.track.append(self.body.pose))
        rig.spinner.add_node(self.node)
        self.start_nav2()

    def start_nav2(self):
        overrides = {"scenario": str(self.scenario.path), "speedup": SPEEDUP}
        self.simulator = SimulatorNode(
            namespace=self.namespace,
            context=self.rig.context,
            parameter_overrides=[Parameter(name, value=value) for name, value in overrides.items()],
        )
        if self.body is not None:
            self.simulator.robot.pose = self.body.pose
        self.body, self.amcl = self.simulator.robot, self.simulator.amcl
        self.rig.spinner.add_node(self.simulator)

    def stop_nav2(self):
        self.rig.remove(self.simulator)

    def publish(self, content):
        self._policies.publish(UInt8MultiArray(data=array("B", content)))

    def set_off(self, **parameters):
        """Publish the policy and start an executor."""
        self.publish(to_bytes(plan(self.scenario).policy))
        self.start_executor(**parameters)

    def set_off_when_ready(self, **parameters):
        """For short timeouts, which the nodes' slow discovery of each other must not use up."""
        self.set_off(autostart=False, **parameters)
        self.wait_until(lambda: self.status.get("cell") is not None)
        assert self.call(topics.START).success

    def hold_still(self):
        """Keep goals running for as long as the test needs."""
        self.body.advance = lambda seconds: None

    def let_go(self):
        del self.body.advance

    def start_executor(self, **parameters):
        self.statuses.clear()
        self.executor = self.rig.start("executor", self.namespace, **self._parameters | parameters)

    def start_planner(self, **parameters):
        return self.rig.start(
            "planner", self.namespace, scenario=str(self.scenario.path), **parameters
        )

    def call(self, service):
        return self.rig.call(self.node, service)

    @property
    def status(self):
        return self.statuses[-1] if self.statuses else {"state": None, "reason": "", "stage": 0}

    def wait_until(self, condition):
        """Fails at once if the executor ends the mission, or dies, first."""
        self.rig.wait_until(
            lambda: condition() or self.status["state"] in ENDED or self.executor.poll() is not None
        )
        assert condition(), self.status

    def wait_for_state(self, state):
        self.wait_until(lambda: self.status["state"] == state)

    def wait_for_reason(self, words):
        self.wait_until(lambda: any(words in status["reason"] for status in self.statuses))

    def wait_for_goal(self, stage=0):
        self.wait_until(lambda: self.body.busy and len(self.grips) >= stage)

    def recover_by(self, service):
        assert self.call(service).success
        self.rig.wait_until(lambda: self.status["state"] not in ENDED)

    def assert_delivers(self, places=None):
        self.wait_for_state("delivered")
        assert [action for action, _ in self.grips] == ["pick", "drop"]
        places = places or [stop.at for stop in self.scenario.task]
        for (_, pose), place in zip(self.grips, places, strict=True):
            assert pose.distance_to(place) < 0.35
        assert not self.body.busy

    def assert_fails(self, words):
        self.wait_for_state("failed")
        assert words in self.status["reason"]
        self.rig.wait_until(lambda: not self.body.busy)

    def _on_status(self, message):
        self.statuses.append(json.loads(message.data))

    def _grip(self, action, response):
        response.success = action not in self.jammed
        if response.success:
            self.grips.append((action, self.body.pose))
        else:
            response.message = "the gripper is jammed"
        return response
