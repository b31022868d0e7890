"""Starting a process or a launch file, and what its end means for the others."""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from launch.action import Action
from launch.actions import IncludeLaunchDescription, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit, OnProcessStart
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from clmdp_ros.bringup import reaper
from clmdp_ros.bringup.options import Options

NAMESPACED_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]

_BAD_INPUT = 2


def has_display() -> bool:
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def leave_nothing_behind(folder: Path) -> list[Action]:
    """However the launch ends, the processes that it starts from now on and the folder go too."""
    command = [sys.executable, "-I", reaper.__file__, str(folder)]
    pipe = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
    ).stdin

    def tell(process: int) -> None:
        print(process, file=pipe, flush=True)

    return [
        RegisterEventHandler(OnProcessStart(on_start=lambda event, _: tell(event.pid))),
        RegisterEventHandler(OnProcessExit(on_exit=lambda event, _: tell(-event.pid))),
    ]


def our_node(executable: str, options: Options, *files: Path, **parameters: Any) -> Node:
    """One of this package's nodes. The user's own parameter file has the last word."""
    users_file = [options.node_params] if options.node_params else []
    return Node(
        package="clmdp_ros",
        executable=executable,
        exec_name=executable,
        namespace=options.namespace,
        parameters=[{"map_frame": options.map_frame, **parameters}, *files, *users_file],
        output="screen",
        on_exit=end_all if executable == "executor" else _end_all_on_bad_input,
    )


def include(file: Path, **arguments: object) -> IncludeLaunchDescription:
    texts = [(name, str(value)) for name, value in arguments.items()]
    return IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(file)), launch_arguments=texts
    )


def end_all(event: ProcessExited, context: LaunchContext) -> Action | None:
    """Only an exception makes `ros2 launch` exit with a failure."""
    if context.is_shutdown:
        return None
    if event.returncode:
        raise RuntimeError(f"{event.process_name} failed. Its message is above")
    return Shutdown(reason=f"{event.process_name} has finished")


def _end_all_on_bad_input(event: ProcessExited, context: LaunchContext) -> Action | None:
    """The executor outlives a planner that crashes, but is no use if none could start."""
    return end_all(event, context) if event.returncode == _BAD_INPUT else None
