"""Starting, spinning and ending a node's process."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import rclpy
from rclpy.executors import TimeoutException
from rclpy.signals import SignalHandlerOptions

from clmdp_ros.dds import patient_services
from clmdp_ros.errors import InputError

BAD_INPUT = 2

_SPIN_SECONDS = 0.03
_MOST_ROUNDS = 10
_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

# Nav2 keeps TF inside the robot's namespace. These come last, so that a user's own rules win.
_NAMESPACED_TF = ["--ros-args", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]


@contextmanager
def ros_process() -> Iterator[Callable[[], bool]]:
    """Start ROS, and yield a function that tells whether the process was asked to end.

    rclpy's own signal handler shuts ROS down at once, too early to cancel a goal.
    An InputError ends the process with its message alone.
    """
    received: list[int] = []
    for number in _ENDING_SIGNALS:
        if (number, signal.getsignal(number)) != (signal.SIGHUP, signal.SIG_IGN):  # As under nohup.
            signal.signal(number, lambda caught, _frame: received.append(caught))
    os.environ.update(patient_services())
    rclpy.init(args=[*sys.argv, *_NAMESPACED_TF], signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield lambda: bool(received)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    finally:
        # Python drops its handlers as it exits, and `ros2 launch` may repeat the signal just then.
        for number in _ENDING_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.shutdown()


def spin_for(seconds: float) -> None:
    """Run the callbacks of the nodes on rclpy's global executor."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        # Whenever the timeout changes, rclpy starts its round anew and starves the later callbacks.
        rclpy.get_global_executor().spin_once(timeout_sec=_SPIN_SECONDS)


def spin_ready() -> None:
    """Run the callbacks that are due, without waiting. With none due this costs one wake."""
    executor: Any = rclpy.get_global_executor()
    for _ in range(_MOST_ROUNDS):
        heard = False
        with suppress(TimeoutException):
            while True:
                handler, entity, _node = executor.wait_for_ready_callbacks(timeout_sec=0)
                heard |= entity is not None
                handler()
                if handler.exception() is not None:
                    raise handler.exception()
        if not heard:
            return
