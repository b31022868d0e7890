"""Launch actions for Nav2, our nodes and RViz. `folder` takes the files made for them."""

from __future__ import annotations

import math
import warnings
from pathlib import Path

import yaml
from launch.action import Action
from launch.actions import ExecuteProcess, GroupAction, LogInfo, SetEnvironmentVariable
from launch_ros.actions import Node, SetParameter

from clmdp_ros.bringup import controller
from clmdp_ros.bringup.nav2_params import MAP_FILE, nav2_parameters, sends_stamped
from clmdp_ros.bringup.options import Options
from clmdp_ros.bringup.packages import is_installed, nav2_parameter_files, share
from clmdp_ros.bringup.parameter_tree import Tree
from clmdp_ros.bringup.processes import NAMESPACED_TF, has_display, include, our_node
from clmdp_ros.bringup.rviz_view import write_rviz_view
from clmdp_ros.bringup.scanned_map import as_scanned
from clmdp_ros.dds import patient_services
from clmdp_ros.errors import InputWarning
from clmdp_ros.scenario.map_file import save_mask

# Seconds. At the stock 4, one late heartbeat on a busy computer shuts Nav2 down.
_ROBOT_BOND_TIMEOUT = 20.0


def navigation(options: Options, folder: Path) -> list[Action]:
    """Our nodes, and Nav2 or, for one that is running, no more than a pose that the user gave."""
    if not options.starts_nav2:
        tolerance = controller.goal_tolerance(options.scenario.cell_size)
        if options.sim == "none":
            tolerance = controller.STOCK_GOAL_TOLERANCE
        return [*_give_pose(options), *_our_nodes(options, folder, goal_tolerance=tolerance)]
    parameters = nav2_parameters(nav2_parameter_files(options), options, folder)
    ours = _our_nodes(
        options,
        folder,
        goal_tolerance=controller.fitted_goal_tolerance(parameters),
        top_speed=controller.top_speed(parameters),
        **controller.plugin_ids(parameters),
    )
    return [*nav2(options, parameters, folder), *ours]


def nav2(options: Options, parameters: Tree, folder: Path) -> list[Action]:
    """Nav2 with AMCL."""
    map_file, parameter_file = folder / MAP_FILE, folder / "nav2_params.yaml"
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
    patient = [SetEnvironmentVariable(*each) for each in patient_services().items()]
    if options.sim == "none":
        bonds = SetParameter("bond_timeout", _ROBOT_BOND_TIMEOUT)
        return [GroupAction([*patient, bonds, bringup]), _brake(options, parameters)]
    # A dead server harms no simulated robot, and the heartbeats take time from the simulator.
    no_bonds = [SetParameter(name, 0.0) for name in ("bond_timeout", "bond_heartbeat_period")]
    return [GroupAction([*patient, *no_bonds, bringup])]


def _our_nodes(options: Options, folder: Path, **about_nav2: object) -> list[Action]:
    scenario, policy = str(options.scenario.path), str(options.policy or "")
    # For this node alone: following Gazebo's /clock costs each Python node a sixth of a core.
    name = options.topic("clmdp_executor")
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
        # A simulated load ends with its simulator, and must not be remembered.
        journal="" if options.sim == "none" else str(folder / "journal.json"),
        **about_nav2,
    )
    return [our_node("planner", options, scenario=scenario, policy=policy), executor]


def rviz(options: Options, folder: Path) -> list[Action]:
    """RViz, and the node that takes the zones clicked in it."""
    if options.rviz is False or (options.rviz is None and options.headless):
        return []
    if options.rviz is None and not (has_display() and is_installed("rviz2")):
        return [LogInfo(msg=f"No RViz: it needs a display, and ros-{options.distro}-rviz2")]
    write_rviz_view(options, folder / "clmdp.rviz")
    window = Node(
        package="rviz2",
        executable="rviz2",
        namespace=options.namespace,
        arguments=["-d", str(folder / "clmdp.rviz")],
        parameters=[{"use_sim_time": options.use_sim_time}],
        remappings=NAMESPACED_TF,
    )
    return [window, our_node("zone_editor", options, scenario=str(options.scenario.path))]


def _brake(options: Options, parameters: Tree) -> Action:
    has_both_types = options.distro != "humble"
    stamped = has_both_types and sends_stamped(parameters)
    if has_both_types and not stamped and options.stamped_cmd_vel is None:
        warnings.warn(
            "Nav2 will send Twist, which a TurtleBot on Jazzy ignores. Name yours with robot:=, "
            "or give stamped_cmd_vel:=true or false",
            InputWarning,
            stacklevel=1,
        )
    return our_node("brake", options, stamped=stamped)


def _give_pose(options: Options) -> list[Action]:
    if options.sim != "none" or options.initial_pose is None:
        return []
    x, y, yaw = options.initial_pose
    turn = {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
    pose = {"position": {"x": x, "y": y}, "orientation": turn}
    message = yaml.safe_dump({"header": {"frame_id": options.map_frame}, "pose": {"pose": pose}})
    topic = options.topic("initialpose")
    kind = "geometry_msgs/msg/PoseWithCovarianceStamped"
    return [ExecuteProcess(cmd=["ros2", "topic", "pub", "--once", topic, kind, message])]
