"""sim:=none, with the loopback simulator in the place of a physical robot."""

import math
import signal
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav2_rig import Observer, launched, press_ctrl_c
from room import DROP, write_room

from clmdp_ros.bringup.scanned_map import as_scanned
from clmdp_ros.control.pose import Pose
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.poses import to_message
from clmdp_ros.scenario.map_file import save_mask

DEADLINE = 300


@pytest.fixture
def room(tmp_path):
    """A room whose map is as SLAM saves it, with the real thing beside it in world.yaml."""
    room = write_room(tmp_path, robot={"radius": 0.22})
    save_mask(tmp_path / "world.yaml", room.map)
    save_mask(room.map_path, as_scanned(room.map))
    return room


def bare_robot(room, **arguments):
    folder = room.path.parent
    file, world = Path(__file__).with_name("bare_robot.launch.py"), folder / "world.yaml"
    return launched(folder / "robot.log", file, scenario=room.path, world_map=world, **arguments)


def test_our_nav2_waits_for_a_pose_and_the_robot_for_the_start_service(room, log):
    ours = launched(log, sim="none", scenario=room.path, controller="pure_pursuit", drive="smooth")
    with Observer(room.start) as observer, bare_robot(room), ours:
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


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_robot_on_our_nav2_is_left_with_zero_velocity(ending, room, log):
    commands = []
    arguments = {"initial_pose": "start", "controller": "pure_pursuit", "drive": "smooth"}
    ours = launched(log, sim="none", scenario=room.path, **arguments)
    with Observer(room.start) as observer, bare_robot(room), ours as launch:
        observer.node.create_subscription(Twist, "cmd_vel", commands.append, 1000)
        assert observer.call(topics.START).success
        assert observer.wait_until(lambda: commands and commands[-1].linear.x > 0.3, DEADLINE)
        launch.send_signal(ending)
        observer.wait(8)
    assert commands[-10:] == [Twist()] * 10


def test_ctrl_c_stops_a_joined_robot_and_a_new_launch_remembers_its_load(room, log):
    joining = {"sim": "none", "nav2": "join", "scenario": room.path}
    with Observer(room.start) as observer, bare_robot(room, with_nav2=True):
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
