"""Tasks and goals at run time, over DDS, with the real planner node."""

import json
import subprocess
import sys

import pytest
from action_msgs.msg import GoalStatus
from nav2_msgs.action import FollowWaypoints, NavigateToPose
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from room import DROP, PICK, SHELF, START, square
from std_msgs.msg import String

from clmdp_ros.control.pose import Pose
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.poses import to_message

NEAR, FAR = (1.75, 0.75), (2.25, 1.25)


def queue(robot, *tasks):
    publisher = robot.node.create_publisher(String, topics.TASK, 10)
    robot.wait_until(lambda: publisher.get_subscription_count() and robot.statuses)
    for task in tasks:
        publisher.publish(String(data=json.dumps(task)))


def stop(action, at):
    return {"action": action, "at": at}


class Client:
    def __init__(self, robot, action, name):
        self.feedback = []
        self._wait_until = robot.rig.wait_until
        self._client = ActionClient(robot.node, action, name)
        self._wait_until(self._client.server_is_ready)

    def send(self, goal):
        sent = self._client.send_goal_async(goal, lambda news: self.feedback.append(news.feedback))
        self._wait_until(sent.done)
        return sent.result()

    def go_to(self, place, frame="map"):
        return self.send(NavigateToPose.Goal(pose=to_message(Pose(*place, 1.0), frame=frame)))

    def end_of(self, goal):
        ending = goal.get_result_async()
        self._wait_until(ending.done)
        return ending.result().status, ending.result().result


def test_three_tasks_are_delivered_in_order_through_a_restart_of_the_executor(robot):
    robot.start_planner()
    robot.start_executor(autostart=False)
    places = [NEAR, FAR, PICK, FAR]
    pick_and_drop = [stop("pick", PICK), stop("drop", FAR)]
    robot.hold_still()
    queue(robot, stop("pick", NEAR), stop("visit", SHELF), stop("drop", FAR), pick_and_drop)
    robot.wait_until(lambda: robot.status["ended"] and len(robot.status["queue"]) == 2)
    assert robot.status["ended"][0]["state"] == "refused"
    robot.let_go()
    robot.wait_for_goal(stage=1)
    robot.executor.kill()
    robot.rig.exit_code(robot.executor)
    robot.start_executor()
    robot.wait_for_state("delivered")
    assert [action for action, _ in robot.grips] == ["pick", "drop"] * 2
    for (_, pose), place in zip(robot.grips, places, strict=True):
        assert pose.distance_to(place) < 0.35


def test_a_patrol_makes_its_rounds_and_stops_on_cancel(rig, adapters):
    patrol = {"task": [stop("pick", list(NEAR)), stop("drop", list(FAR))], "repeat": "forever"}
    robot = rig.add_robot(room=patrol, **adapters)
    robot.set_off(drive="smooth")
    robot.wait_until(lambda: robot.status.get("round") == 4 and robot.body.busy)
    assert robot.call(topics.CANCEL).success
    rig.wait_until(lambda: robot.status["state"] == "cancelled" and not robot.body.busy)
    grips, stood_at = len(robot.grips), robot.body.pose
    rig.wait_for(0.5)
    assert (len(robot.grips), robot.body.pose) == (grips, stood_at)
    assert [action for action, _ in robot.grips[:6]] == ["pick", "drop"] * 3


def test_goals_and_waypoints_are_served_as_nav2_serves_them(rig, adapters):
    robot = rig.add_robot(room={"task": None}, **adapters)
    robot.start_planner()
    robot.start_executor()
    client = Client(robot, NavigateToPose, topics.SERVED_NAVIGATE_TO_POSE)

    robot.hold_still()
    replaced = client.go_to(DROP)
    rig.wait_until(lambda: robot.body.busy and client.feedback)
    cancelled = client.go_to(PICK)
    assert client.end_of(replaced)[0] == GoalStatus.STATUS_ABORTED
    rig.wait_until(lambda: client.feedback[-1].distance_remaining == pytest.approx(3, abs=0.2))
    cancelled.cancel_goal_async()
    assert client.end_of(cancelled)[0] == GoalStatus.STATUS_CANCELED
    assert not robot.body.busy

    robot.let_go()
    assert client.end_of(client.go_to(FAR))[0] == GoalStatus.STATUS_SUCCEEDED
    assert robot.body.pose.distance_to(FAR) < 0.35
    assert robot.body.pose.faces(1.0)
    for place, frame, words in ((SHELF, "map", "the goal ["), (NEAR, "moon", "'moon'")):
        status, result = client.end_of(client.go_to(place, frame))
        assert (status, words in result.error_msg) == (GoalStatus.STATUS_ABORTED, True)

    follower = Client(robot, FollowWaypoints, topics.SERVED_FOLLOW_WAYPOINTS)
    poses = [to_message(Pose(*place, 0.0)) for place in (PICK, SHELF, NEAR)]
    status, result = follower.end_of(follower.send(FollowWaypoints.Goal(poses=poses)))
    assert status == GoalStatus.STATUS_SUCCEEDED
    assert [missed.index for missed in result.missed_waypoints] == [1]
    assert {news.current_waypoint for news in follower.feedback} >= {0, 2}
    assert robot.body.pose.distance_to(NEAR) < 0.35
    for hopeless in ([], poses[1:2]):
        goal = follower.send(FollowWaypoints.Goal(poses=hopeless))
        assert follower.end_of(goal)[0] == GoalStatus.STATUS_ABORTED


@pytest.mark.parametrize("drive", ["step", "smooth"])
def test_another_client_of_nav2_keeps_the_robot_until_resume(robot, drive):
    rival = Client(robot, NavigateToPose, topics.NAVIGATE_TO_POSE)
    robot.set_off(drive=drive)
    robot.wait_until(lambda: robot.body.pose.x > 2)
    robot.hold_still()
    robot.rig.wait_for(0.5)
    goal = rival.go_to(START)
    robot.wait_for_reason("gave way to another client")
    robot.let_go()
    assert rival.end_of(goal)[0] == GoalStatus.STATUS_SUCCEEDED
    assert (robot.status["state"], robot.body.pose.distance_to(START) < 0.3) == ("paused", True)
    assert robot.call(topics.RESUME).success
    robot.assert_delivers()


def test_the_route_and_a_contexts_speed_are_published_in_the_map_frame(rig, adapters):
    contexts = [{"name": "slow", "when": {"zone": "spill"}, "order": ["time"], "speed": 0.2}]
    zones = {"spill": {"polygons": [square(DROP, 1.0)]}}
    robot = rig.add_robot(room={"contexts": contexts, "zones": zones}, **adapters)
    routes = []
    robot.node.create_subscription(Path, topics.ROUTE, routes.append, topics.LATCHED)
    robot.set_off()
    robot.wait_until(lambda: robot.body.speed_limit == 0.2)
    assert robot.body.pose.y < 2.75
    last = routes[-1].poses[-1].pose.position
    assert (last.x, last.y, routes[-1].header.frame_id) == (*DROP, "map")
    robot.assert_delivers()
    rig.wait_until(lambda: robot.body.speed_limit is None and not routes[-1].poses)


def test_clmdp_send_follows_a_task_to_its_end(rig, adapters, capfd):
    def send(*words):
        command = [sys.executable, "-m", "clmdp_ros.cli.main", "send", *words]
        with subprocess.Popen(command) as process:
            return rig.exit_code(process), capfd.readouterr()

    robot = rig.add_robot("cart", {"places": {"desk": list(FAR)}}, **adapters)
    robot.start_planner()
    robot.start_executor(autostart=False)
    code, said = send("desk", "--namespace", "cart", "--json", "--timeout", "60")
    assert (code, json.loads(said.out)["state"]) == (0, "delivered")
    assert robot.body.pose.distance_to(FAR) < 0.35
    code, said = send("dusk", "--namespace", "cart")
    assert (code, said.out.startswith("refused"), "dusk" in said.out) == (1, True, True)
    code, said = send("desk", "--timeout", "0.2")
    assert (code, "no executor answers on /clmdp/task" in said.err) == (1, True)
