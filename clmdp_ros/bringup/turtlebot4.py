"""What a TurtleBot 4 needs besides its Nav2 parameters."""

from __future__ import annotations

import os

from launch.action import Action
from launch.actions import (
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    SetEnvironmentVariable,
    TimerAction,
)
from launch.event_handlers import OnProcessIO
from launch.events.process import ProcessIO
from launch.launch_context import LaunchContext

from clmdp_ros.bringup.options import Options

_SILENCE_SECONDS = 30.0


def see_all_topics() -> list[Action]:
    """A discovery server hides the topics that a node does not name, such as zones and flags."""
    if not os.environ.get("ROS_DISCOVERY_SERVER"):
        return []
    return [SetEnvironmentVariable("ROS_SUPER_CLIENT", "True")]


def check_dock(options: Options) -> list[Action]:
    """End the launch if the robot is on its dock, and say so if it cannot be heard."""
    if (options.sim, options.robot) != ("none", "turtlebot4"):
        return []
    topic, answers = options.topic("dock_status"), []
    command = "ros2 topic echo --once --no-daemon --qos-reliability best_effort --field is_docked"
    question = ExecuteProcess(
        cmd=[*command.split(), topic, "irobot_create_msgs/msg/DockStatus"], name="dock_status"
    )

    def refuse_if_docked(event: ProcessIO) -> None:
        answers.append(event.text)
        if b"True" in event.text:
            raise RuntimeError(
                "The TurtleBot 4 is on its dock. Undock it first: ros2 action send_goal "
                f"{options.topic('undock')} irobot_create_msgs/action/Undock {{}}"
            )

    def report_silence(_: LaunchContext) -> list[Action]:
        advice = (
            f"Nothing is heard on {topic}. Check namespace:= and ROS_DOMAIN_ID, and set "
            "ROS_DISCOVERY_SERVER if the robot uses a discovery server"
        )
        return [] if answers else [LogInfo(msg=advice)]

    return [
        RegisterEventHandler(OnProcessIO(target_action=question, on_stdout=refuse_if_docked)),
        question,
        TimerAction(period=_SILENCE_SECONDS, actions=[OpaqueFunction(function=report_silence)]),
    ]
