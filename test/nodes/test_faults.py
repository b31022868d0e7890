"""Each fault ends in recovery, or in a stopped robot and a message that names the cause."""

import itertools
import signal

import pytest
from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped
from rclpy.action import GoalResponse
from rclpy.clock import Clock, ClockType
from rig import action_servers
from room import SHELF, START

from clmdp_ros.control.ports import Answer
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.poses import to_message

PICK = (2.25, 0.75)
SHORT_TASK = {
    "task": [{"action": "pick", "at": list(PICK)}, {"action": "drop", "at": [2.25, 1.75]}]
}


@pytest.fixture
def robot(rig, adapters):
    return rig.add_robot(room=SHORT_TASK, **adapters)


def test_rejected_goals_are_sent_again(robot):
    robot.body.active = False
    robot.set_off()
    robot.wait_for_reason("Nav2 rejected the goal")
    robot.body.active = True
    robot.assert_delivers()


@pytest.mark.parametrize("drive", ["step", "smooth"])
def test_an_aborted_goal_is_sent_again(robot, drive):
    robot.set_off(drive=drive)
    robot.wait_for_goal()
    robot.body.end(Answer(False, "no valid control"))
    robot.wait_for_reason("Nav2 aborted the goal")
    robot.assert_delivers()


def test_success_from_the_wrong_cell_is_not_believed(robot):
    reports = []
    robot.node.create_subscription(PointStamped, topics.UNREACHABLE, reports.append, 10)
    robot.body.goal_tolerance = 10
    robot.set_off(drive="smooth")
    robot.wait_until(lambda: reports)
    assert (reports[0].point.x, reports[0].point.y) == pytest.approx((1.25, 0.75))
    robot.wait_for_reason("Nav2 reported success 0.")
    assert not robot.grips


def test_nav2_may_start_late_and_restart_in_mid_goal(robot):
    robot.stop_nav2()
    robot.set_off(pose_timeout=1, stall_timeout=5)
    robot.wait_for_reason("no new pose")
    robot.start_nav2()
    robot.wait_for_goal(stage=1)
    robot.statuses.clear()
    robot.stop_nav2()
    robot.wait_for_state("waiting")
    robot.start_nav2()
    robot.assert_delivers()


def test_an_absent_nav2_is_named(robot):
    for action_server in action_servers(robot.simulator):
        action_server.destroy()
    robot.set_off_when_ready(patience=3, exit_when_done=True)
    assert robot.rig.exit_code(robot.executor) == 1
    robot.assert_fails("nobody serves /navigate_to_pose")


def test_a_nav2_that_does_not_answer_is_left_with_no_goal(robot):
    groups = [server.callback_group for server in action_servers(robot.simulator)]
    for group in groups:
        group.can_execute = lambda entity: False
    robot.hold_still()
    robot.set_off_when_ready(patience=4)
    robot.assert_fails("Nav2 did not answer")
    ended = []
    robot.body.end = lambda result, end=robot.body.end: (ended.append(robot.body.busy), end(result))
    for group in groups:
        del group.can_execute
    robot.rig.wait_until(lambda: any(ended) and not robot.body.busy)


def test_a_localiser_other_than_amcl_serves(robot, adapters):
    """It offers no request_nomotion_update, and publishes steadily, on TF or without latching."""
    for service in list(robot.simulator.services):
        robot.simulator.destroy_service(service)
    robot.amcl.scan = lambda truth: None
    publisher = robot.node.create_publisher(PoseWithCovarianceStamped, topics.AMCL_POSE, 1)

    def publish():
        stamped = to_message(robot.body.pose, robot.node.get_clock().now().to_msg())
        message = PoseWithCovarianceStamped(header=stamped.header)
        message.pose.pose = stamped.pose
        publisher.publish(message)

    if adapters["pose_source"] == "amcl_pose":
        robot.node.create_timer(0.03, publish)
    robot.set_off()
    robot.assert_delivers()


@pytest.mark.parametrize("on_simulated_time", ["executor", "localiser"])
def test_mixed_clocks_are_named_and_do_no_harm(robot, on_simulated_time, capfd):
    if on_simulated_time == "localiser":
        robot.simulator.get_clock = lambda: Clock(clock_type=ClockType.STEADY_TIME)
    robot.set_off(use_sim_time=on_simulated_time == "executor")
    robot.assert_delivers()
    assert "the same use_sim_time" in capfd.readouterr().err


def test_a_stale_pose_stops_the_robot_until_it_is_back(robot):
    robot.hold_still()
    robot.set_off(pose_timeout=1, drive="smooth")
    robot.wait_for_goal()
    robot.amcl.running = False
    robot.wait_until(lambda: "no new pose" in robot.status["reason"] and not robot.body.busy)
    robot.amcl.running = True
    robot.let_go()
    robot.assert_delivers()


def test_a_pose_that_jumps_onto_the_stop_picks_nothing(robot):
    robot.hold_still()
    robot.set_off(drive="smooth")
    robot.wait_for_goal()
    robot.amcl.offset = (PICK[0] - START[0], 0)
    robot.wait_for_reason("the pose jumped")
    robot.amcl.offset = (0, 0)
    robot.wait_until(lambda: not robot.body.busy)
    robot.let_go()
    robot.assert_delivers()


def test_a_pose_that_flickers_across_cell_borders_does_not_hold_the_robot_up(robot):
    """Nav2's tolerance leaves the robot on a border after every goal."""
    offsets = itertools.cycle([(0.06, 0.06), (-0.06, -0.06)])
    estimate = robot.amcl.estimate

    def flicker(truth):
        robot.amcl.offset = next(offsets)
        return estimate(truth)

    robot.amcl.estimate = flicker
    robot.set_off()
    robot.assert_delivers()


@pytest.mark.parametrize(
    ("place", "words"), [(SHELF, "lies in an obstacle"), ((-4.0, 0.75), "lies off the map")]
)
def test_an_impossible_pose_is_named_and_nothing_moves(robot, place, words):
    robot.amcl.offset = (place[0] - START[0], place[1] - START[1])
    robot.set_off()
    robot.wait_for_reason(words)
    robot.rig.wait_for(0.6)
    assert (robot.status["state"], robot.body.pose.point) == ("waiting", START)


def test_a_failed_pick_and_a_failed_drop_wait_for_the_operator(robot):
    robot.jammed = {"pick", "drop"}
    robot.set_off()
    for action in ("pick", "drop"):
        robot.assert_fails(f"the {action} failed: the gripper is jammed")
        robot.jammed.remove(action)
        robot.recover_by(topics.RESUME)
    robot.assert_delivers()


def test_the_robot_delivers_though_the_planner_dies_and_a_bad_policy_comes(robot, capfd):
    planner = robot.start_planner()
    robot.hold_still()
    robot.start_executor()
    robot.wait_for_goal()
    planner.kill()
    robot.publish(b"not a policy")
    robot.let_go()
    robot.assert_delivers()
    assert "ignoring what came on clmdp/policy" in capfd.readouterr().err


def test_a_missing_planner_is_named(robot):
    robot.start_executor(patience=0.5)
    robot.assert_fails("the planner has sent no policy")


def test_an_executor_killed_with_a_load_neither_forgets_it_nor_picks_twice(robot):
    robot.set_off(drive="smooth")
    robot.wait_for_goal(stage=1)
    robot.hold_still()
    robot.executor.kill()
    robot.rig.exit_code(robot.executor)
    robot.start_executor(autostart=False)
    robot.wait_for_state("idle")
    assert robot.status["carrying"]
    robot.wait_until(lambda: not robot.body.busy)
    robot.let_go()
    assert robot.call(topics.START).success
    robot.assert_delivers()


def test_an_executor_killed_in_mid_pick_asks_the_operator(robot):
    robot.set_off(stops="wait", stop_seconds=600)
    robot.wait_for_state("handling")
    robot.executor.kill()
    robot.rig.exit_code(robot.executor)
    robot.start_executor()
    robot.wait_for_reason("the pick was left unfinished")
    assert robot.call(topics.CONFIRM).success
    robot.wait_for_state("delivered")
    assert [action for action, _ in robot.grips] == ["drop"]


@pytest.mark.parametrize(
    ("number", "drive", "moment"),
    [
        (signal.SIGINT, "step", "driving"),
        (signal.SIGTERM, "smooth", "driving"),
        (signal.SIGINT, "smooth", "before Nav2 accepts"),
    ],
)
def test_a_signal_cancels_the_goal(robot, number, drive, moment, capfd):
    robot.hold_still()
    robot.set_off(drive=drive)
    if moment == "driving":
        robot.wait_for_goal()
        robot.executor.send_signal(number)
    else:
        for server in action_servers(robot.simulator):
            server.register_goal_callback(
                lambda _: robot.executor.send_signal(number) or GoalResponse.ACCEPT
            )
        robot.rig.wait_until(lambda: robot.body.busy)
    robot.executor.send_signal(number)
    assert robot.rig.exit_code(robot.executor) == 0
    assert not robot.body.busy
    assert "Traceback" not in capfd.readouterr().err
