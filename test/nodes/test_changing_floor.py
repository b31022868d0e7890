"""The real planner node and the executor, while the floor changes under them."""

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from room import ON_THE_WAY, PICK
from std_msgs.msg import UInt8MultiArray

from clmdp_ros.control.pose import Pose
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.grids import grid_message
from clmdp_ros.nodes.poses import to_message
from clmdp_ros.scenario.occupancy import OCCUPIED, OccupancyMap


def spill(corner, columns, rows):
    """A mask of half-metre pixels."""
    return grid_message(OccupancyMap(np.full((rows, columns), OCCUPIED, np.int8), 0.5, corner))


def change_in_mid_delivery(robot, topic, message):
    """The robot's wheels are held until the new policy is out, so that planning is not raced."""
    publisher = robot.node.create_publisher(type(message), topic, topics.LATCHED)
    policies = []
    robot.node.create_subscription(UInt8MultiArray, topics.POLICY, policies.append, topics.LATCHED)
    robot.wait_for_goal(stage=1)
    robot.hold_still()
    robot.wait_until(lambda: policies and publisher.get_subscription_count())
    publisher.publish(message)
    robot.wait_until(lambda: len(policies) > 1)
    robot.rig.wait_for(0.5)
    robot.let_go()
    return publisher


@pytest.mark.parametrize("drive", ["step", "smooth"])
def test_the_robot_goes_round_a_spill(robot, drive):
    robot.start_planner()
    robot.start_executor(drive=drive)
    change_in_mid_delivery(robot, f"{topics.ZONES}/spill", spill((3.5, 2.0), 3, 1))
    robot.assert_delivers()
    beside_the_spill = [pose.x for pose in robot.track if 2.1 < pose.y < 2.4]
    assert max(beside_the_spill) < 3.5


@pytest.mark.parametrize("drive", ["step", "smooth"])
def test_the_robot_goes_round_an_unmapped_obstacle(robot, drive):
    robot.body.unseen.append((ON_THE_WAY, 0.2))
    robot.start_planner()
    robot.start_executor(drive=drive)
    robot.wait_for_reason("cannot reach (2.25, 0.75)")
    robot.assert_delivers()


def test_the_robot_waits_while_a_keep_out_zone_cuts_the_task_off(rig, adapters):
    robot = rig.add_robot(room={"zones": {"spill": {"keep_out": True}}}, **adapters)
    robot.start_planner()
    robot.start_executor(drive="smooth")
    masks = change_in_mid_delivery(robot, f"{topics.ZONES}/spill", spill((2.0, 2.0), 6, 1))
    robot.wait_until(
        lambda: "the task is cut off" in robot.status["reason"] and not robot.body.busy
    )
    robot.wait_for_reason("task[1]")
    assert robot.status["carrying"]
    masks.publish(OccupancyGrid())
    robot.assert_delivers()


def test_the_load_goes_to_a_new_destination(robot):
    robot.start_planner()
    robot.start_executor(drive="smooth")
    change_in_mid_delivery(robot, topics.GOAL, to_message(Pose(1.25, 1.25, 3.0)))
    robot.assert_delivers([PICK, (1.25, 1.25)])
    assert robot.body.pose.turn_to(3.0) == pytest.approx(0, abs=0.3)
