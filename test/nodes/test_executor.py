import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from room import DROP, START

from clmdp_ros.nodes import topics


@pytest.mark.parametrize("drive", ["step", "smooth"])
def test_delivers_and_reports_pose_and_costs(robot, drive, capfd):
    poses, initial_poses = [], []
    robot.node.create_subscription(PoseStamped, topics.POSE, poses.append, 100)
    robot.node.create_subscription(
        PoseWithCovarianceStamped, "initialpose", initial_poses.append, 1
    )
    robot.set_off(drive=drive, exit_when_done=True)
    assert robot.rig.exit_code(robot.executor) == 0
    robot.assert_delivers()
    assert robot.status["context"] == "careful"
    assert robot.status["costs"] == pytest.approx({"time": 5.5, "damage": 0}, abs=0.7)
    assert "delivered: time " in capfd.readouterr().err
    last = poses[-1].pose.position
    assert (last.x, last.y) == pytest.approx(DROP, abs=0.35)
    assert not initial_poses


def test_obeys_the_operator(robot):
    robot.set_off(autostart=False, stops="confirm")
    robot.wait_until(lambda: robot.status.get("costs"))
    robot.rig.wait_for(0.5)
    assert (robot.status["state"], robot.body.pose.point) == ("idle", START)
    assert not robot.call(topics.CONFIRM).success

    robot.hold_still()
    assert robot.call(topics.START).success
    robot.wait_for_goal()
    assert robot.call(topics.PAUSE).success
    robot.wait_until(lambda: robot.status["state"] == "paused" and not robot.body.busy)

    robot.let_go()
    assert robot.call(topics.RESUME).success
    robot.wait_for_state("confirming")
    assert robot.call(topics.CONFIRM).success
    robot.wait_until(lambda: robot.status["carrying"])
    assert robot.call(topics.CANCEL).success
    robot.wait_for_state("cancelled")


def test_two_robots_in_two_namespaces_do_not_disturb_each_other(rig, adapters):
    backwards = {
        "start": [*DROP, 0],
        "task": [{"action": "pick", "at": [3.75, 1.25]}, {"action": "drop", "at": [1.75, 1.25]}],
    }
    first = rig.add_robot("first", **adapters)
    second = rig.add_robot("second", backwards, stops="confirm", **adapters)
    first.set_off(stops="confirm")
    second.set_off(drive="smooth")
    first.wait_for_state("confirming")
    second.wait_for_state("confirming")
    assert len(list(rig.folder.glob("ros/clmdp/*/*/journal.json"))) == 2

    assert first.call(topics.CANCEL).success
    for stage in (1, 2):
        second.wait_for_state("confirming")
        assert second.call(topics.CONFIRM).success
        second.wait_until(lambda stage=stage: second.status["stage"] == stage)
    assert (first.status["state"], second.status["state"]) == ("cancelled", "delivered")
    assert first.body.pose.distance_to(first.scenario.task[0].at) < 0.35
    assert second.body.pose.distance_to((1.75, 1.25)) < 0.35


def test_a_bad_parameter_gives_one_message(rig, capfd):
    assert rig.exit_code(rig.start("executor", drive="smoth")) == 2
    assert capfd.readouterr().err.strip() == (
        "error: parameter drive: is 'smoth'. Give one of step, smooth"
    )
