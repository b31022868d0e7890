"""Programs that were written for Nav2 alone, and know nothing of us."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from nav2_measures import clearance
from nav2_rig import Observer, launched
from std_msgs.msg import String
from warehouses import rectangle, write_warehouse, write_world

from clmdp_ros.nodes import topics
from clmdp_ros.scenario.zones import contains

DEADLINE = 400
WEST, EAST = (3.25, 4.25), (9.25, 4.25)

SCRIPT = """
import sys
import time
import rclpy
from geometry_msgs.msg import PoseStamped
from nav2_simple_commander.robot_navigator import BasicNavigator, TaskResult

rclpy.init()
navigator = BasicNavigator()
time.sleep(3)  # An answer to a node that DDS has not yet discovered is lost, and awaited for ever.
navigator.waitUntilNav2Active(localizer="robot_localization")
goals = []
for place in sys.argv[1:]:
    goal = PoseStamped()
    goal.header.frame_id = "map"
    goal.header.stamp = navigator.get_clock().now().to_msg()
    goal.pose.position.x, goal.pose.position.y = map(float, place.split(","))
    goal.pose.orientation.w = 1.0
    goals.append(goal)
navigator.goToPose(goals[0]) if len(goals) == 1 else navigator.goThroughPoses(goals)
while not navigator.isTaskComplete():
    pass
sys.exit(navigator.getResult() != TaskResult.SUCCEEDED)
"""


def run_script(observer, *goals):
    """The places that the robot passed."""
    first = len(observer.track)
    script = subprocess.Popen([sys.executable, "-c", SCRIPT, *(f"{x},{y}" for x, y in goals)])
    try:
        observer.wait_until(lambda: script.poll() is not None, DEADLINE)
    finally:
        script.kill()
    assert script.wait() == 0
    assert math.dist(observer.place, goals[-1]) < 0.25
    return np.array(observer.track[first:])[:, 1:3]


def wet_metres(places, scenario):
    steps = np.linalg.norm(np.diff(places, axis=0), axis=1)
    return steps[contains(scenario.zones["slippery"], places[1:])].sum()


def load_teller(observer):
    """A function that says the load, and waits until both of our nodes have heard it."""
    heard = []
    loads = observer.node.create_publisher(String, topics.LOAD, topics.LATCHED)
    observer.node.create_subscription(
        String, topics.PLANNER_STATUS, lambda status: heard.append(status.data), topics.LATCHED
    )

    def say(*load):
        def both_know():
            return heard and json.loads(heard[-1])["load"] == observer.status.get("load") == [*load]

        loads.publish(String(data="".join(load)))
        assert observer.wait_until(both_know, 120), (heard, observer.status)

    return say


def test_a_commander_script_crosses_the_wet_floor_only_when_empty(log, tmp_path):
    scenario = write_warehouse(tmp_path, task=(), start=(0.0, 0.0, 0.0))
    launch = launched(log, sim="loopback", scenario=scenario.path, initial_pose="3.25,4.25,0")
    by_way_of = (8.75, 3.25)
    with Observer((*WEST, 0.0)) as observer, launch:
        say_load = load_teller(observer)
        assert wet_metres(run_script(observer, EAST), scenario) > 2.5
        say_load("glass")
        assert wet_metres(run_script(observer, WEST), scenario) == 0
        loaded = run_script(observer, EAST, by_way_of)
        assert wet_metres(loaded, scenario) == 0
        assert np.linalg.norm(loaded - EAST, axis=1).min() < 0.6
        say_load()
        assert wet_metres(run_script(observer, (8.25, 3.75), WEST), scenario) > 2.5


def test_a_commander_script_arrives_dry_past_a_box_that_the_map_lacks(log, tmp_path):
    scenario = write_warehouse(tmp_path, start=(*EAST, 1.57))
    world = write_world(scenario, rectangle(6.05, 5.75, 6.45, 6.6))
    arguments = {"scenario": scenario.path, "world_map": tmp_path / "world.yaml"}
    launch = launched(log, sim="loopback", planner="clmdp", autostart=False, **arguments)
    with Observer(scenario.start) as observer, launch:
        load_teller(observer)("glass")
        places = run_script(observer, WEST)
    assert wet_metres(places, scenario) == 0
    assert clearance(places, world) > scenario.radius


@pytest.mark.parametrize("planner", ["nav2", "clmdp"])
def test_the_executor_gives_way_to_a_script_and_goes_on_when_resumed(planner, log, tmp_path):
    scenario = write_warehouse(tmp_path)
    with Observer(scenario.start) as observer, launched(log, sim="loopback", planner=planner):
        assert observer.wait_until(lambda: observer.place[1] > 2, DEADLINE)
        run_script(observer, (3.25, 6.25))
        observer.wait(3)
        assert observer.status["state"] == "paused", observer.status
        assert math.dist(observer.place, (3.25, 6.25)) < 0.25
        assert observer.call(topics.RESUME).success
        assert observer.wait_for_end(DEADLINE) == "delivered", observer.status
