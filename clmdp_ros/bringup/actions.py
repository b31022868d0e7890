"""Launch actions for Nav2, our nodes and RViz. `folder` takes the files made for them."""

from __future__ import annotations

import math
import warnings
from pathlib import Path

import yaml
from launch.action import Action
from launch.actions import ExecuteProcess, GroupAction, LogInfo
from launch_ros.actions import Node, SetParameter

from clmdp_ros.bringup import nav2_params
from clmdp_ros.bringup.options import Options
from clmdp_ros.bringup.packages import distro, is_installed, nav2_parameter_files, share
from clmdp_ros.bringup.processes import NAMESPACED_TF, has_display, include, our_node
from clmdp_ros.bringup.scanned_map import as_scanned
from clmdp_ros.errors import InputWarning
from clmdp_ros.scenario.bundled import bundled_file
from clmdp_ros.scenario.map_file import save_mask


def nav2(options: Options, folder: Path) -> list[Action]:
    """Nav2 with AMCL or, for one that is running, no more than a pose that the user gave."""
    if not options.starts_nav2:
        return _give_pose(options) if options.sim == "none" else []
    map_file, parameter_file = folder / "map.yaml", folder / "nav2_params.yaml"
    parameters = nav2_params.nav2_parameters(nav2_parameter_files(options), map_file, options)
    parameter_file.write_text(yaml.safe_dump(parameters))
    # Nav2 gets the map as we read it: Humble's map server would take some images differently.
    floor = options.scenario.map
    save_mask(map_file, floor if options.sim == "none" else as_scanned(floor))
    bringup = include(
        share("nav2_bringup") / "launch/bringup_launch.py",
        namespace=options.namespace,
        use_namespace=bool(options.namespace),
        map=map_file,
        params_file=parameter_file,
        use_sim_time=options.use_sim_time,
        autostart=True,
    )
    # On a busy computer, one late heartbeat would have the lifecycle manager shut Nav2 down.
    no_bonds = [SetParameter(name, 0.0) for name in ("bond_timeout", "bond_heartbeat_period")]
    brake = [_brake(options, parameters)] if options.sim == "none" else []
    return [GroupAction([*no_bonds, bringup]), *brake]


def planner_and_executor(options: Options, folder: Path) -> list[Action]:
    scenario, policy = str(options.scenario.path), str(options.policy or "")
    # For this node alone: following Gazebo's /clock costs each Python node a sixth of a core.
    name = str(Path("/", options.namespace, "clmdp_executor"))
    clock = {name: {"ros__parameters": {"use_sim_time": options.use_sim_time}}}
    (folder / "clock.yaml").write_text(yaml.safe_dump(clock))
    executor = our_node(
        "executor",
        options,
        folder / "clock.yaml",
        autostart=options.autostart,
        drive=options.drive,
        stops=options.stops,
        exit_when_done=options.exit_when_done,
        goal_tolerance=_goal_tolerance(options),
        # A simulated load ends with its simulator, and must not be remembered.
        journal="" if options.sim == "none" else str(folder / "journal.json"),
    )
    return [our_node("planner", options, scenario=scenario, policy=policy), executor]


def rviz(options: Options) -> list[Action]:
    """RViz, and the node that takes the zones clicked in it."""
    if options.rviz is False or (options.rviz is None and options.headless):
        return []
    if options.rviz is None and not (has_display() and is_installed("rviz2")):
        return [LogInfo(msg=f"No RViz: it needs a display, and ros-{distro()}-rviz2 installed")]
    window = Node(
        package="rviz2",
        executable="rviz2",
        namespace=options.namespace,
        arguments=["-d", str(bundled_file("config/clmdp.rviz"))],
        parameters=[{"use_sim_time": options.use_sim_time}],
        remappings=NAMESPACED_TF,
    )
    return [window, our_node("zone_editor", options, scenario=str(options.scenario.path))]


def _brake(options: Options, parameters: nav2_params.Tree) -> Action:
    has_both_types = distro() != "humble"
    stamped = has_both_types and nav2_params.sends_stamped(parameters)
    if has_both_types and not stamped and options.stamped_cmd_vel is None:
        warnings.warn(
            "Nav2 will send Twist, which a TurtleBot on Jazzy ignores. Name yours with robot:=, "
            "or give stamped_cmd_vel:=true or false",
            InputWarning,
            stacklevel=1,
        )
    return our_node("brake", options, stamped=stamped)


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


def _goal_tolerance(options: Options) -> float:
    if options.starts_nav2:
        return nav2_params.fitted_goal_tolerance(nav2_parameter_files(options), options)
    if options.sim == "none":
        return nav2_params.STOCK_GOAL_TOLERANCE
    return nav2_params.goal_tolerance(options.scenario.cell_size)
