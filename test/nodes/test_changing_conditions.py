"""The real planner node and the executor, while what the contexts depend on changes."""

import pytest
from aisles import CAREFUL_UNLESS_LOW, CAREFUL_WHEN_ASKED, aisle_of, write_aisles
from rig import Robot
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String, UInt8MultiArray

from clmdp_ros.floor.policy_file import from_bytes
from clmdp_ros.nodes import topics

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
