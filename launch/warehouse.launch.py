"""A delivery in Gazebo, in a lighter simulator, or on a robot. See docs/reference/launch.md."""

import os
import tempfile
import warnings
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.logging import get_logger

from clmdp_ros.bringup import actions, turtlebot4
from clmdp_ros.bringup.options import ARGUMENTS, read_options
from clmdp_ros.bringup.packages import require_packages
from clmdp_ros.bringup.processes import leave_nothing_behind
from clmdp_ros.bringup.simulators import simulator
from clmdp_ros.errors import InputWarning


def bring_up(context: LaunchContext) -> list[Action]:
    folder = Path(tempfile.mkdtemp(prefix="clmdp_"))
    tidying = leave_nothing_behind(folder)
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_: get_logger("clmdp").warning(str(message))
        options = read_options(context.launch_configurations, os.environ)
        require_packages(options)
        return [
            *tidying,
            *turtlebot4.see_all_topics(),
            *turtlebot4.check_dock(options),
            *simulator(options, folder),
            *actions.navigation(options, folder),
            *actions.rviz(options, folder),
        ]


def generate_launch_description() -> LaunchDescription:
    # read_options checks the choices, since it also takes True for true.
    declarations = [
        DeclareLaunchArgument(
            name,
            default_value=default,
            description=f"{description} ({', '.join(choices)})" if choices else description,
        )
        for name, (default, description, choices) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=bring_up)])
