from dataclasses import replace

import pytest
from command_line import clmdp
from geometry_msgs.msg import PoseStamped
from room import square

from clmdp_ros import plan
from clmdp_ros.floor.policy_file import to_bytes
from clmdp_ros.nodes import topics
from clmdp_ros.scenario.scenario_file import load_scenario

pytest.importorskip("rosbags")
from bags import write_bag

# The spill lies across the straight way to the pick. Only a robot that minds it before it gets
# there drives round, so the run shows a rule that the learner's prior does not expect. It shows
# only in the distance kept, which a diagonal or a straightened line would blur.
CAREFUL_WHILE_EMPTY = {
    "moves": 4,
    "zones": {"spill": {"polygons": [square((2.25, 0.5), 1.0)]}},
    "contexts": [
        {"name": "normal", "order": ["time", "damage"], "when": {"carrying": True}},
        {"name": "careful", "order": ["damage", "time"]},
    ],
}


def test_a_bag_of_the_executors_run_teaches_a_plan_that_delivers(rig, tmp_path):
    robot = rig.add_robot("teacher", CAREFUL_WHILE_EMPTY)
    records = []
    robot.node.create_subscription(
        PoseStamped,
        topics.POSE,
        lambda raw: records.append(
            (f"/teacher/{topics.POSE}", "geometry_msgs/msg/PoseStamped", raw)
        ),
        1000,
        raw=True,
    )
    # Without its tariff, a policy is driven through every cell's point.
    robot.publish(to_bytes(replace(plan(robot.scenario).policy, tariff=None)))
    # On a busy computer the poses of a fast robot would be few, and the first of them lost.
    robot.simulator._speedup = 1.5
    robot.start_executor(drive="smooth", autostart=False)
    robot.wait_until(lambda: robot.status.get("cell") is not None)
    assert robot.call(topics.START).success
    robot.assert_delivers()
    bag = write_bag(tmp_path / "bag", records)

    result = clmdp("infer", robot.scenario.path, "--demos", bag, "--out", tmp_path, "--json").json
    assert result["accuracy"] > 0.9 > 0.6 > result["prior_accuracy"]

    pupil = rig.add_robot("pupil", CAREFUL_WHILE_EMPTY)
    pupil.scenario = load_scenario(result["scenario"])
    pupil.start_planner()
    pupil.start_executor(drive="smooth")
    pupil.assert_delivers()
    assert pupil.status["costs"]["damage"] == 0
