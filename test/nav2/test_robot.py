"""sim:=none, with the loopback simulator in the place of a physical robot."""

import math
from pathlib import Path

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_rig import Observer, launched, press_ctrl_c
from room import DROP, write_room

from clmdp_ros.control.pose import Pose
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.poses import to_message

BARE_ROBOT = Path(__file__).with_name("bare_robot.launch.py")
DEADLINE = 300


def test_our_nav2_waits_for_a_pose_and_the_robot_for_the_start_service(tmp_path, log):
    room = write_room(tmp_path, robot={"radius": 0.22})
    robot = launched(tmp_path / "robot.log", BARE_ROBOT, scenario=room.path)
    ours = launched(log, sim="none", scenario=room.path, controller="pure_pursuit", drive="smooth")
    with Observer(room.start) as observer, robot, ours:
        poses = observer.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        assert observer.wait_until(poses.get_subscription_count, DEADLINE)
        assert observer.wait_until(lambda: observer.status["state"] == "idle", DEADLINE)
        observer.wait(10)
        assert observer.status["cell"] is None

        start = to_message(Pose(*room.start))
        message = PoseWithCovarianceStamped(header=start.header)
        message.pose.pose = start.pose
        poses.publish(message)
        assert observer.wait_until(lambda: observer.status["cell"] is not None, DEADLINE)
        observer.wait(10)
        assert not observer.track

        assert observer.call(topics.START).success
        assert observer.wait_for_end(DEADLINE) == "delivered", observer.status
        assert math.dist(observer.place, DROP) < room.cell_size / 2
    assert "Nav2 will send Twist" in log.read_text()


def test_ctrl_c_stops_a_joined_robot_and_a_new_launch_remembers_its_load(tmp_path, log):
    room = write_room(tmp_path)
    robot = launched(tmp_path / "robot.log", BARE_ROBOT, scenario=room.path, with_nav2=True)
    joining = {"sim": "none", "nav2": "join", "scenario": room.path}
    with Observer(room.start) as observer, robot:
        with launched(log, **joining, drive="smooth") as first:
            assert observer.call(topics.START).success
            assert observer.wait_until(lambda: observer.stage and observer.place[1] > 1.2, DEADLINE)
            interrupted_at = observer.place
            press_ctrl_c(first)
        observer.wait(5)
        assert math.dist(observer.place, interrupted_at) < 0.5

        with launched(log, **joining, exit_when_done=True) as second:
            assert observer.wait_until(lambda: "start" in observer.status["reason"], DEADLINE)
            assert observer.status["carrying"]
            assert observer.call(topics.START).success
            assert observer.wait_for_end(DEADLINE) == "delivered", observer.status
            assert second.wait(30) == 0
        assert math.dist(observer.place, DROP) < 0.35
    assert "to stop 1" not in log.read_text()
