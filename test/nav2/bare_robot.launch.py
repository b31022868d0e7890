"""A loopback robot with none of our nodes, and with with_nav2:=true its owner's own Nav2."""

from dataclasses import replace
from pathlib import Path

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from clmdp_ros.bringup import actions
from clmdp_ros.bringup.nav2_params import nav2_parameters
from clmdp_ros.bringup.options import read_options
from clmdp_ros.bringup.packages import nav2_parameter_files
from clmdp_ros.bringup.simulators import simulator

CELL_FOR_THE_STOCK_TOLERANCE = 1.25


def bring_up(context):
    given = context.launch_configurations
    options = read_options({**given, "sim": "loopback"}, {})
    folder = Path(given["scenario"]).parent
    coarse = replace(options.scenario, cell_size=CELL_FOR_THE_STOCK_TOLERANCE)
    parameters = nav2_parameters(
        nav2_parameter_files(options), replace(options, scenario=coarse), folder
    )
    del parameters["bt_navigator"]["ros__parameters"]["default_nav_to_pose_bt_xml"]
    nav2 = actions.nav2(options, parameters, folder)
    return simulator(options, folder) + (nav2 if given.get("with_nav2") else [])


def generate_launch_description():
    return LaunchDescription([OpaqueFunction(function=bring_up)])
