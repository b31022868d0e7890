"""Launch actions for Gazebo, with a world and a Waffle that two cores can simulate."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from launch.action import Action
from launch.actions import ExecuteProcess, LogInfo, SetEnvironmentVariable
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch_ros.actions import Node

from clmdp_ros.bringup.options import Options
from clmdp_ros.bringup.packages import share
from clmdp_ros.bringup.processes import NAMESPACED_TF, end_all, has_display, include
from clmdp_ros.export.sdf import write_sdf
from clmdp_ros.scenario.map_file import load_map

# Seconds. Each step also sends /clock to some thirty nodes, which costs more than its physics.
_PHYSICS_STEP = 0.01


def gazebo(options: Options, folder: Path) -> list[Action]:
    robot, world = share("nav2_minimal_tb3_sim"), folder / "world.sdf"
    _write_world(options, world)
    _write_waffle(robot / "urdf/gz_waffle.sdf.xacro", folder / "waffle.sdf.xacro")
    x, y, yaw = options.start
    spawn = include(
        robot / "launch/spawn_tb3.launch.py",
        namespace=options.namespace,
        robot_sdf=folder / "waffle.sdf.xacro",
        x_pose=f"{x:f}",
        y_pose=f"{y:f}",
        yaw=f"{yaw:f}",
    )
    description = (robot / "urdf/turtlebot3_waffle.urdf").read_text()
    frames = Node(
        package="robot_state_publisher",
        executable="robot_state_publisher",
        namespace=options.namespace,
        parameters=[{"use_sim_time": True, "robot_description": description}],
        remappings=NAMESPACED_TF,
    )
    # Started as one, server and window become children that outlive it, and hide their failures.
    command = ["gz", "sim", "-s", "-r", str(world)]
    if not has_display():
        command.append("--headless-rendering")
    server = ExecuteProcess(cmd=command, name="gazebo", output="screen", on_exit=_server_ended)
    window = ExecuteProcess(
        cmd=["gz", "sim", "-g"], name="gazebo_window", output="screen", on_exit=_window_ended
    )
    # Gazebo's own transport knows nothing of ROS domains, and would mix two simulations up.
    partition = os.environ.get("GZ_PARTITION") or f"clmdp_{os.environ.get('ROS_DOMAIN_ID') or 0}"
    return [
        SetEnvironmentVariable("GZ_PARTITION", partition),
        spawn,  # Before Gazebo, which it tells where the robot's meshes are.
        server,
        *([window] if has_display() and not options.headless else []),
        frames,
    ]


def _write_world(options: Options, file: Path) -> None:
    scenario = options.scenario
    floor = load_map(options.world_map) if options.world_map else scenario.map
    write_sdf(replace(scenario, map=floor), file)
    world = ElementTree.parse(file)
    for step in world.iter("max_step_size"):
        step.text = str(_PHYSICS_STEP)
    world.write(file)


def _write_waffle(stock: Path, file: Path) -> None:
    """Without the camera and the IMU, which Nav2 does not read.

    The IMU's link goes too: nav2_minimal_tb3_sim 1.0.1 joins it to nothing.
    """
    ElementTree.register_namespace("xacro", "http://www.ros.org/wiki/xacro")
    waffle = ElementTree.parse(stock)
    for part in list(waffle.iter()):
        part[:] = [
            child
            for child in part
            if child.get("name") not in ("imu_link", "imu_joint")
            and (child.tag != "sensor" or child.get("type") == "gpu_lidar")
        ]
    waffle.write(file)


def _server_ended(_: ProcessExited, context: LaunchContext) -> None:
    if not context.is_shutdown:
        raise RuntimeError("Gazebo's server has ended. Its message is above")


def _window_ended(event: ProcessExited, context: LaunchContext) -> Action | None:
    """Closing it ends the launch, but the simulation outlives its crash."""
    if event.returncode and not context.is_shutdown:
        return LogInfo(msg="Gazebo's window failed. The simulation goes on without it")
    return end_all(event, context)
