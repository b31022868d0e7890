"""The real planner node and the executor, while what the contexts depend on changes."""

import pytest
from aisles import CAREFUL_UNLESS_LOW, CAREFUL_WHEN_ASKED, aisle_of, write_aisles
from geometry_msgs.msg import PoseStamped
from rig import Robot
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String, UInt8MultiArray

from clmdp_ros.control.pose import Pose
from clmdp_ros.floor.policy_file import from_bytes
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.poses import to_message

CHANGES = {
    "flag": (CAREFUL_WHEN_ASKED, f"{topics.FLAGS}/visitors", [Bool(data=True)], "south", "north"),
    "load": (CAREFUL_WHEN_ASKED, topics.LOAD, [String(data="glass")], "south", "north"),
    "battery": (
        {**CAREFUL_UNLESS_LOW, "detour": "50%"},
        topics.BATTERY,
        [BatteryState(percentage=level) for level in (60.0, 21.0, 19.0, 21.0, 19.5, 22.0)],
        "north",
        "south",
    ),
}


@pytest.mark.parametrize(
    ("change", "drive"), [("flag", "step"), ("battery", "smooth"), ("load", "smooth")]
)
def test_a_change_turns_the_robot_in_mid_drive(rig, change, drive):
    contexts, topic, messages, before, after = CHANGES[change]
    robot = Robot(rig, "", write_aisles(rig.folder, **contexts), {"drive": drive})
    policies = []
    robot.node.create_subscription(UInt8MultiArray, topics.POLICY, policies.append, topics.LATCHED)
    publisher = robot.node.create_publisher(type(messages[0]), topic, 10)
    robot.start_planner()
    robot.start_executor()
    robot.wait_until(lambda: robot.body.pose.x > 1.2)
    robot.hold_still()  # So that planning is not raced.
    robot.wait_until(lambda: policies and publisher.get_subscription_count())
    assert aisle_of(from_bytes(policies[-1].data).lines[0]) == before
    for message in messages:
        publisher.publish(message)
        rig.wait_for(0.2)
    robot.wait_until(lambda: len(policies) > 1)
    rig.wait_for(0.5)
    robot.let_go()
    robot.wait_for_state("delivered")
    assert aisle_of([pose.point for pose in robot.track]) == after
    assert len(policies) == 2


def test_without_a_task_a_goal_from_rviz_is_driven_to(rig):
    robot = Robot(rig, "", write_aisles(rig.folder, task=None), {})
    goals = robot.node.create_publisher(PoseStamped, topics.GOAL, 1)
    robot.start_planner()
    robot.start_executor()
    robot.wait_until(lambda: robot.status["state"] == "idle" and goals.get_subscription_count())
    rig.wait_for(1)  # For the planner to find the executor, too.
    for goal in (Pose(2.0, 1.0, 1.0), Pose(1.0, 2.0, 2.0)):
        ended = len(robot.status["ended"])
        goals.publish(to_message(goal))
        rig.wait_until(lambda ended=ended: len(robot.status["ended"]) > ended)
        assert robot.status["ended"][-1]["state"] == "delivered"
        assert robot.body.pose.distance_to(goal.point) < 0.25
        rig.wait_for(0.5)
