"""The launch file under the real `ros2 launch`. For Gazebo and RViz, programs note their call."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml
from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from nav2_rig import launched
from room import write_room

from clmdp_ros.bringup import actions
from clmdp_ros.bringup.nav2_params import nav2_parameters
from clmdp_ros.bringup.options import read_options
from clmdp_ros.bringup.packages import nav2_parameter_files, require_packages
from clmdp_ros.bringup.simulators import simulator
from clmdp_ros.errors import InputError, InputWarning

STAND_INS = {
    "ros_gz_sim": "create",
    "ros_gz_bridge": "parameter_bridge",
    "robot_state_publisher": "robot_state_publisher",
    "rviz2": "rviz2",
}
RECORDER = f"""#!{sys.executable}
import json, os, pathlib, signal, sys
if "-g" in sys.argv:
    sys.exit(1)  # Gazebo's window crashes.
call = dict(arguments=sys.argv[1:], resources=os.environ.get("GZ_SIM_RESOURCE_PATH"))
pathlib.Path(sys.argv[0] + ".json").write_text(json.dumps(call))
signal.signal(signal.SIGINT, signal.SIG_DFL)
signal.pause()
"""


def add_package(prefix, name):
    index = prefix / "share/ament_index/resource_index/packages"
    for folder in (index, prefix / "share" / name, prefix / "lib" / name):
        folder.mkdir(parents=True, exist_ok=True)
    (index / name).touch()


@pytest.fixture
def prefix(tmp_path, monkeypatch):
    """An install prefix that is searched first."""
    for name, folder in (("AMENT_PREFIX_PATH", "prefix"), ("PATH", "prefix/bin")):
        monkeypatch.setenv(name, str(tmp_path / folder), prepend=os.pathsep)
    (tmp_path / "prefix/bin").mkdir(parents=True)
    return tmp_path / "prefix"


@pytest.fixture
def recorded_calls(prefix):
    programs = [prefix / "bin/gz"]
    for package, program in STAND_INS.items():
        add_package(prefix, package)
        programs.append(prefix / "lib" / package / program)
    for program in programs:
        program.write_text(RECORDER)
        program.chmod(0o755)

    def wait():
        notes = [program.with_suffix(".json") for program in programs]
        deadline = time.monotonic() + 60
        while not all(note.exists() and note.stat().st_size for note in notes):
            assert time.monotonic() < deadline, [note for note in notes if not note.exists()]
            time.sleep(0.1)
        return {note.stem: json.loads(note.read_text()) for note in notes}

    return wait


def after(flag, call):
    return call["arguments"][call["arguments"].index(flag) + 1]


def test_the_default_launch_starts_gazebo_a_turtlebot_and_rviz(
    recorded_calls, log, tmp_path, monkeypatch
):
    monkeypatch.setenv("DISPLAY", ":0")
    room = write_room(tmp_path / "a folder", start=[0.75, 1.25, -1.5], robot={"radius": 0.22})
    with launched(log, scenario=room.path, namespace="tb1"):
        calls = recorded_calls()
        *command, world = calls["gz"]["arguments"]
        assert command == ["sim", "-s", "-r"]
        assert "zone_1_spill" in Path(world).read_text()
        nav2 = yaml.safe_load(Path(world).with_name("nav2_params.yaml").read_text())
        view = yaml.safe_load(Path(after("-d", calls["rviz2"])).read_text())
    assert "The simulation goes on without it" in log.read_text()
    assert "nav2_minimal_tb3_sim" in calls["gz"]["resources"]
    assert [float(after(flag, calls["create"])) for flag in ("-x", "-y", "-Y")] == [*room.start]
    assert "tb1/cmd_vel" in after("-string", calls["create"])
    assert "camera_depth_frame" not in after("-string", calls["create"])
    assert view["Visualization Manager"]["Views"]["Current"]["X"] == 2.5
    for name in STAND_INS.values():
        assert "__ns:=/tb1" in calls[name]["arguments"]
    amcl = nav2["amcl"]["ros__parameters"]
    assert amcl["use_sim_time"]
    assert amcl["initial_pose"] == {"x": 0.75, "y": 1.25, "yaw": -1.5}
    assert not Path(world).exists()


def includes(entities):
    for entity in entities:
        if isinstance(entity, GroupAction):
            yield from includes(entity.get_sub_entities())
        elif isinstance(entity, IncludeLaunchDescription):
            yield entity


@pytest.mark.filterwarnings("ignore::clmdp_ros.errors.InputWarning")
@pytest.mark.parametrize(("sim", "count"), [("gazebo", 2), ("loopback", 1), ("none", 1)])
def test_each_argument_that_we_pass_on_exists_in_the_file_that_gets_it(sim, count, tmp_path):
    options, context = read_options({"sim": sim}, {}), LaunchContext()
    found = list(includes(simulator(options, tmp_path) + actions.navigation(options, tmp_path)))
    assert len(found) == count
    for include in found:
        source = include.launch_description_source
        description = source.get_launch_description(context)
        declared = {argument.name for argument in description.get_launch_arguments()}
        for key, _ in include.launch_arguments:
            name = perform_substitutions(context, normalize_to_list_of_substitutions(key))
            # The spawn file reads its pose without declaring it.
            read = f"LaunchConfiguration('{name}'" in Path(source.location).read_text()
            assert name in declared or read


def test_the_overrides_change_keys_that_nav2_has(tmp_path):
    options = read_options({"sim": "loopback", "controller": "keep"}, {})
    with pytest.warns(InputWarning, match="MPPI"):
        ours = nav2_parameters(nav2_parameter_files(options), options, tmp_path)
    stock_file = Path(get_package_share_directory("nav2_bringup"), "params/nav2_params.yaml")
    stock = yaml.safe_load(stock_file.read_text())
    theirs, mine = (tree["controller_server"]["ros__parameters"] for tree in (stock, ours))
    assert mine["FollowPath"] == theirs["FollowPath"]
    assert mine["general_goal_checker"] == theirs["general_goal_checker"]
    narrower = {"required_movement_radius": 0.25}
    assert mine["progress_checker"] == theirs["progress_checker"] | narrower


@pytest.mark.parametrize(
    ("distro", "robot", "package", "files"),
    [
        ("jazzy", "burger", "turtlebot3_navigation2", ["param/burger.yaml"]),
        ("humble", "burger", "turtlebot3_navigation2", ["param/humble/burger.yaml"]),
        (
            "jazzy",
            "turtlebot4",
            "turtlebot4_navigation",
            ["config/localization.yaml", "config/nav2.yaml"],
        ),
    ],
)
def test_a_robot_starts_from_its_vendors_files(prefix, distro, robot, package, files):
    add_package(prefix, package)
    folder = prefix / "share" / package
    (folder / "param/humble").mkdir(parents=True)
    (folder / "param/humble/burger.yaml").touch()
    options = read_options({"sim": "none", "robot": robot}, {"ROS_DISTRO": distro})
    assert nav2_parameter_files(options) == [folder / file for file in files]


def test_a_missing_package_is_named_with_what_to_install(prefix, monkeypatch):
    add_package(prefix, "nav2_msgs")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix))
    humble = {"ROS_DISTRO": "humble"}
    with pytest.raises(
        InputError, match="ros-humble-nav2-bringup ros-humble-turtlebot4-navigation"
    ):
        require_packages(read_options({"sim": "none", "robot": "turtlebot4"}, humble))
    with pytest.raises(InputError, match="needs Jazzy"):
        require_packages(read_options({}, humble))
    require_packages(read_options({"sim": "builtin"}, humble))


def test_a_docked_turtlebot_4_ends_the_launch_with_how_to_undock(prefix, log):
    """The robot's answer comes from a stand-in for `ros2 topic echo`."""
    (prefix / "bin/ros2").write_text(
        f'#!/bin/sh\n[ "$1" = topic ] && exec echo True\nexec {shutil.which("ros2")} "$@"\n'
    )
    (prefix / "bin/ros2").chmod(0o755)
    with launched(log, sim="none", nav2="join", robot="turtlebot4", namespace="tb4") as launch:
        assert launch.wait(60) == 1
    assert "Undock it first: ros2 action send_goal /tb4/undock" in log.read_text()


def test_the_built_in_simulator_delivers(log, tmp_path):
    (tmp_path / "fast.yaml").write_text("clmdp_simulator: {ros__parameters: {speedup: 5}}")
    arguments = {"node_params": tmp_path / "fast.yaml", "exit_when_done": True}
    with launched(log, sim="builtin", **arguments) as launch:
        assert launch.wait(200) == 0
    assert "delivered: time" in log.read_text()


def test_an_impossible_task_ends_the_launch_with_its_message(log, tmp_path):
    room = write_room(tmp_path, task=[{"action": "visit", "at": [1.0, 3.0]}])
    with launched(log, sim="builtin", scenario=room.path) as launch:
        assert launch.wait(60) == 1
    assert "task[0].at: [1, 3] is in a wall" in log.read_text()
    assert "Traceback" not in log.read_text()


def test_colcon_puts_the_command_on_the_path(sourced_workspace):
    command = subprocess.run(["bash", "-c", "command -v clmdp && clmdp -h"], capture_output=True)
    assert command.returncode == 0
    assert command.stdout.decode().startswith(sourced_workspace["AMENT_PREFIX_PATH"].split(":")[0])
