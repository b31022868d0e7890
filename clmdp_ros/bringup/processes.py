"""Starting a process or a launch file, and what its end means for the others."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import Any

from launch.action import Action
from launch.actions import IncludeLaunchDescription, SetLaunchConfiguration, Shutdown
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from clmdp_ros.bringup.options import Options

NAMESPACED_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]

_BAD_INPUT = 2


def has_display() -> bool:
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def end_with_launch(context: LaunchContext) -> Action:
    """Have the kernel kill each process when `ros2 launch` dies, which passes on no SIGTERM."""
    users_prefix = context.launch_configurations.get("launch-prefix", "")
    return SetLaunchConfiguration("launch-prefix", f"{_on_launch_death('KILL')} {users_prefix}")


def _on_launch_death(signal: str) -> str:
    return f"setpriv --pdeathsig {signal}" if shutil.which("setpriv") else ""


def our_node(executable: str, options: Options, *files: Path, **parameters: Any) -> Node:
    """One of this package's nodes. The user's own parameter file has the last word."""
    users_file = [options.node_params] if options.node_params else []
    return Node(
        package="clmdp_ros",
        executable=executable,
        exec_name=executable,
        prefix=_on_launch_death("INT") or None,  # They have a goal to cancel, or wheels to stop.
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
