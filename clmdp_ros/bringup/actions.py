"""The launch actions for each part of the system. `folder` takes the files that are made for it."""

from __future__ import annotations

import math
import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml
from launch.action import Action
from launch.actions import (
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessIO
from launch.events.process import ProcessExited, ProcessIO
from launch.launch_context import LaunchContext
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node, SetParameter

from clmdp_ros.bringup import nav2_params
from clmdp_ros.bringup.options import Options
from clmdp_ros.bringup.packages import distro, is_installed, nav2_parameter_files, share
from clmdp_ros.bringup.scanned_map import as_scanned
from clmdp_ros.errors import InputWarning
from clmdp_ros.export.sdf import write_sdf
from clmdp_ros.floor.bundled import bundled_file
from clmdp_ros.floor.map_file import load_map, save_mask

_BAD_INPUT = 2
_NAMESPACED_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def simulator(options: Options, folder: Path) -> list[Action]:
    if options.sim == "gazebo":
        return _gazebo(options, folder)
    if options.sim == "loopback":
        return _loopback(options)
    if options.sim == "builtin":
        scenario = str(options.scenario.path)
        return [_ours("simulator", options, scenario=scenario, goal_tolerance=_tolerance(options))]
    return []


def nav2(options: Options, folder: Path) -> list[Action]:
    """Nav2 with AMCL or, for one that is running, no more than a pose that the user gave."""
    if not options.starts_nav2:
        return _give_pose(options) if options.sim == "none" else []
    map_file, parameter_file = folder / "map.yaml", folder / "nav2_params.yaml"
    parameters = nav2_params.nav2_parameters(nav2_parameter_files(options), map_file, options)
    undecided = options.stamped_cmd_vel is None and distro() == "jazzy"
    if undecided and not nav2_params.sends_stamped(parameters):
        warnings.warn(
            "Nav2 will send Twist, which a TurtleBot on Jazzy ignores. Name yours with robot:=, "
            "or give stamped_cmd_vel:=true or false",
            InputWarning,
            stacklevel=1,
        )
    parameter_file.write_text(yaml.safe_dump(parameters))
    # Nav2 gets the map as we read it: Humble's map server would take some images differently.
    floor = options.scenario.map
    save_mask(map_file, floor if options.sim == "none" else as_scanned(floor))
    bringup = _include(
        share("nav2_bringup") / "launch/bringup_launch.py",
        namespace=options.namespace,
        use_namespace=bool(options.namespace),
        map=map_file,
        params_file=parameter_file,
        use_sim_time=options.use_sim_time,
        autostart=True,
    )
    # On a busy computer, one late heartbeat would have the lifecycle manager shut Nav2 down.
    return [GroupAction([SetParameter("bond_timeout", 0.0), bringup])]


def planner_and_executor(options: Options, folder: Path) -> list[Action]:
    scenario, policy = str(options.scenario.path), str(options.policy or "")
    executor = _ours(
        "executor",
        options,
        autostart=options.autostart,
        drive=options.drive,
        stops=options.stops,
        exit_when_done=options.exit_when_done,
        goal_tolerance=_tolerance(options),
        # A simulated load ends with its simulator, and must not be remembered.
        journal="" if options.sim == "none" else str(folder / "journal.json"),
    )
    return [_ours("planner", options, scenario=scenario, policy=policy), executor]


def rviz(options: Options) -> list[Action]:
    """RViz, and the node that takes the zones clicked in it."""
    if options.rviz is False or (options.rviz is None and options.headless):
        return []
    if options.rviz is None and not (_has_display() and is_installed("rviz2")):
        return [LogInfo(msg=f"No RViz: it needs a display, and ros-{distro()}-rviz2 installed")]
    window = Node(
        package="rviz2",
        executable="rviz2",
        namespace=options.namespace,
        arguments=["-d", str(bundled_file("config/clmdp.rviz"))],
        parameters=[{"use_sim_time": options.use_sim_time}],
        remappings=_NAMESPACED_TF,
    )
    return [window, _ours("zone_editor", options, scenario=str(options.scenario.path))]


def _gazebo(options: Options, folder: Path) -> list[Action]:
    scenario, robot = options.scenario, share("nav2_minimal_tb3_sim")
    floor = load_map(options.world_map) if options.world_map else scenario.map
    write_sdf(replace(scenario, map=floor), folder / "world.sdf")
    x, y, yaw = scenario.start
    spawn = _include(
        robot / "launch/spawn_tb3.launch.py",
        namespace=options.namespace,
        x_pose=f"{x:f}",
        y_pose=f"{y:f}",
        yaw=f"{yaw:f}",
    )
    command = ["gz", "sim", "-r", str(folder / "world.sdf")]
    if not _has_display():
        command += ["-s", "--headless-rendering"]
    elif options.headless:
        command += ["-s"]
    description = (robot / "urdf/turtlebot3_waffle.urdf").read_text()
    frames = Node(
        package="robot_state_publisher",
        executable="robot_state_publisher",
        namespace=options.namespace,
        parameters=[{"use_sim_time": True, "robot_description": description}],
        remappings=_NAMESPACED_TF,
    )
    # The spawn file comes first, since it tells Gazebo where the robot's meshes are.
    return [spawn, ExecuteProcess(cmd=command, output="screen", on_exit=_end_all), frames]


def _loopback(options: Options) -> list[Action]:
    floor = str(options.world_map or options.scenario.map_path)
    world = _ours("loopback_world", options, map=floor, start=list(options.scenario.start))
    unstarted = [
        Node(
            package="nav2_loopback_sim",
            executable="loopback_simulator",
            namespace=options.namespace,
            parameters=[str(bundled_file("config/loopback.yaml"))],
            remappings=[
                *_NAMESPACED_TF,
                ("/map_server/map", "loopback/map"),
                ("initialpose", "loopback/initialpose"),
            ],
        )
    ]

    def start_once(event: ProcessIO) -> Action | None:
        """The simulator asks for its floor just once, and gives up after 5 s."""
        return unstarted.pop() if unstarted and b"ready" in event.text else None

    return [RegisterEventHandler(OnProcessIO(target_action=world, on_stdout=start_once)), world]


def _give_pose(options: Options) -> list[Action]:
    if options.initial_pose is None:
        return []
    x, y, yaw = options.initial_pose
    turn = {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
    pose = {"position": {"x": x, "y": y}, "orientation": turn}
    message = yaml.safe_dump({"header": {"frame_id": "map"}, "pose": {"pose": pose}})
    topic = str(Path("/", options.namespace, "initialpose"))
    kind = "geometry_msgs/msg/PoseWithCovarianceStamped"
    return [ExecuteProcess(cmd=["ros2", "topic", "pub", "--once", topic, kind, message])]


def _tolerance(options: Options) -> float:
    if options.sim == "none" and not options.starts_nav2:
        return nav2_params.STOCK_GOAL_TOLERANCE
    return nav2_params.goal_tolerance(options.scenario.cell_size)


def _has_display() -> bool:
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _ours(executable: str, options: Options, **parameters: Any) -> Node:
    """One of this package's nodes. The user's own parameter file has the last word."""
    files = [str(options.node_params)] if options.node_params else []
    return Node(
        package="clmdp_ros",
        executable=executable,
        namespace=options.namespace,
        parameters=[{**parameters, "use_sim_time": options.use_sim_time}, *files],
        output="screen",
        on_exit=_end_all if executable == "executor" else _end_all_on_bad_input,
    )


def _include(file: Path, **arguments: object) -> IncludeLaunchDescription:
    texts = [(name, str(value)) for name, value in arguments.items()]
    return IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(file)), launch_arguments=texts
    )


def _end_all(event: ProcessExited, context: LaunchContext) -> Action | None:
    """Only an exception makes `ros2 launch` exit with a failure."""
    if context.is_shutdown:
        return None
    if event.returncode:
        raise RuntimeError(f"{event.process_name} failed. Its message is above")
    return Shutdown(reason=f"{event.process_name} has finished")


def _end_all_on_bad_input(event: ProcessExited, context: LaunchContext) -> Action | None:
    """The executor outlives a planner that crashes, but is no use if none could start."""
    return _end_all(event, context) if event.returncode == _BAD_INPUT else None
