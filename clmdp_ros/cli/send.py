"""`clmdp send`: queue a task on a running executor, and follow it to its end."""

import argparse
import os
import sys
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

from clmdp_ros.cli.console import note, report
from clmdp_ros.cli.options import number
from clmdp_ros.errors import InputError
from clmdp_ros.files.text import read_text
from clmdp_ros.files.yaml_file import MAX_YAML_BYTES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "task",
        metavar="TASK",
        help="stops in YAML or JSON, a file of them, or - for standard input",
    )
    parser.add_argument("--namespace", default="", help="the robot's")
    parser.add_argument("--no-wait", action="store_true", help="return once the task is queued")
    parser.add_argument(
        "--timeout",
        type=number,
        default=15.0,
        metavar="SECONDS",
        help="how long the executor may be absent (default: %(default)g)",
    )


def run(args: argparse.Namespace) -> int:
    text = _task_text(args.task)
    if find_spec("rclpy") is None:
        raise InputError("clmdp send needs ROS 2. Source it first")
    from clmdp_ros.nodes.sender import send_task

    try:
        outcome = send_task(text, args.namespace, args.timeout, not args.no_wait, note)
    except KeyboardInterrupt:
        note("The robot goes on. To stop it, call the service clmdp/cancel")
        raise
    report(args, asdict(outcome), ": ".join(filter(None, (outcome.state, outcome.reason))))
    return int(outcome.state not in ("delivered", "queued"))


def _task_text(given: str) -> str:
    if given == "-":
        return sys.stdin.read()
    is_file = os.path.isfile(given) or given.lower().endswith((".yaml", ".yml", ".json"))
    return read_text(Path(given), MAX_YAML_BYTES) if is_file else given
