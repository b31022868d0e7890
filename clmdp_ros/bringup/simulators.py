"""Launch actions for each simulator. `folder` takes the files made for it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from launch.action import Action
from launch.actions import ExecuteProcess, RegisterEventHandler, SetEnvironmentVariable
from launch.event_handlers import OnProcessIO
from launch.events.process import ProcessIO
from launch_ros.actions import Node

from clmdp_ros.bringup.nav2_params import goal_tolerance
from clmdp_ros.bringup.options import Options
from clmdp_ros.bringup.packages import share
from clmdp_ros.bringup.processes import NAMESPACED_TF, end_all, has_display, include, our_node
from clmdp_ros.export.sdf import write_sdf
from clmdp_ros.scenario.bundled import bundled_file
from clmdp_ros.scenario.map_file import load_map


def simulator(options: Options, folder: Path) -> list[Action]:
    if options.sim == "gazebo":
        return _gazebo(options, folder)
    if options.sim == "loopback":
        return _loopback(options)
    if options.sim == "builtin":
        scenario, tolerance = str(options.scenario.path), goal_tolerance(options.scenario.cell_size)
        return [our_node("simulator", options, scenario=scenario, goal_tolerance=tolerance)]
    return []


def _gazebo(options: Options, folder: Path) -> list[Action]:
    scenario, robot = options.scenario, share("nav2_minimal_tb3_sim")
    floor = load_map(options.world_map) if options.world_map else scenario.map
    write_sdf(replace(scenario, map=floor), folder / "world.sdf")
    x, y, yaw = scenario.start
    spawn = include(
        robot / "launch/spawn_tb3.launch.py",
        namespace=options.namespace,
        x_pose=f"{x:f}",
        y_pose=f"{y:f}",
        yaw=f"{yaw:f}",
    )
    command = ["gz", "sim", "-r", str(folder / "world.sdf")]
    if not has_display():
        command += ["-s", "--headless-rendering"]
    elif options.headless:
        command += ["-s"]
    description = (robot / "urdf/turtlebot3_waffle.urdf").read_text()
    frames = Node(
        package="robot_state_publisher",
        executable="robot_state_publisher",
        namespace=options.namespace,
        parameters=[{"use_sim_time": True, "robot_description": description}],
        remappings=NAMESPACED_TF,
    )
    # Gazebo's own transport knows nothing of ROS domains, and would mix two simulations up.
    partition = os.environ.get("GZ_PARTITION") or f"clmdp_{os.environ.get('ROS_DOMAIN_ID') or 0}"
    return [
        SetEnvironmentVariable("GZ_PARTITION", partition),
        spawn,  # Before Gazebo, which it tells where the robot's meshes are.
        ExecuteProcess(cmd=command, output="screen", on_exit=end_all),
        frames,
    ]


def _loopback(options: Options) -> list[Action]:
    floor = str(options.world_map or options.scenario.map_path)
    world = our_node("loopback_world", options, map=floor, start=list(options.scenario.start))
    unstarted = [
        Node(
            package="nav2_loopback_sim",
            executable="loopback_simulator",
            namespace=options.namespace,
            parameters=[str(bundled_file("config/loopback.yaml"))],
            remappings=[
                *NAMESPACED_TF,
                ("/map_server/map", "loopback/map"),
                ("initialpose", "loopback/initialpose"),
            ],
        )
    ]

    def start_once(event: ProcessIO) -> Action | None:
        """The simulator asks for its floor just once, and gives up after 5 s."""
        return unstarted.pop() if unstarted and b"ready" in event.text else None

    return [RegisterEventHandler(OnProcessIO(target_action=world, on_stdout=start_once)), world]
