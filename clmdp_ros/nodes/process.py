"""Starting, spinning and ending a node's process."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rclpy
from rclpy.signals import SignalHandlerOptions

from clmdp_ros.errors import InputError

BAD_INPUT = 2

# Nav2 keeps TF inside the robot's namespace. These come last, so that a user's own rules win.
_NAMESPACED_TF = ["--ros-args", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]


@contextmanager
def ros_process() -> Iterator[Callable[[], bool]]:
    """Start ROS, and yield a function that tells whether the process was asked to end.

    rclpy's own signal handler shuts ROS down at once, too early to cancel a goal.
    An InputError ends the process with its message alone.
    """
    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda caught, _frame: received.append(caught))
    rclpy.init(args=[*sys.argv, *_NAMESPACED_TF], signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield lambda: bool(received)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    finally:
        rclpy.shutdown()


def spin_for(seconds: float) -> None:
    """Run the callbacks of the nodes on rclpy's global executor."""
    deadline = time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0:
        rclpy.get_global_executor().spin_once(timeout_sec=left)
