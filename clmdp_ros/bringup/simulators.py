"""Launch actions for each simulator. `folder` takes the files made for it."""

from __future__ import annotations

from pathlib import Path

from launch.action import Action
from launch.actions import RegisterEventHandler
from launch.event_handlers import OnProcessIO
from launch.events.process import ProcessIO
from launch_ros.actions import Node

from clmdp_ros.bringup.controller import goal_tolerance
from clmdp_ros.bringup.gazebo import gazebo
from clmdp_ros.bringup.options import Options
from clmdp_ros.bringup.processes import NAMESPACED_TF, our_node
from clmdp_ros.scenario.bundled import bundled_file


def simulator(options: Options, folder: Path) -> list[Action]:
    if options.sim == "gazebo":
        return gazebo(options, folder)
    if options.sim == "loopback":
        return _loopback(options)
    if options.sim == "builtin":
        scenario, tolerance = str(options.scenario.path), goal_tolerance(options.scenario.cell_size)
        return [our_node("simulator", options, scenario=scenario, goal_tolerance=tolerance)]
    return []


def _loopback(options: Options) -> list[Action]:
    floor = str(options.world_map or options.scenario.map_path)
    world = our_node("loopback_world", options, map=floor, start=list(options.start))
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
