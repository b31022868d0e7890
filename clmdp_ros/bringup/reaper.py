"""Ends what a launch has left running, since `ros2 launch` passes on no SIGTERM, nor can a SIGKILL.

A script. It reads a line for each process that starts (its id) or ends (minus its id), and acts
when that pipe closes, which the kernel sees to however the launch dies. Its argument is a folder
to remove.
"""

import os
import shutil
import signal
import sys
import time

_GRACE_SECONDS = 6.0  # For the executor to cancel its goal, and the brake to stop the wheels.


def _signalled(process: int, number: int) -> bool:
    try:
        os.kill(process, number)
    except OSError:
        return False
    return True


def main() -> None:
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(ending, signal.SIG_IGN)
    running: set[int] = set()
    for process in map(int, sys.stdin):
        running = running | {process} if process > 0 else running - {-process}
    deadline, number = time.monotonic() + _GRACE_SECONDS, int(signal.SIGINT)
    while running := {process for process in running if _signalled(process, number)}:
        if number == signal.SIGKILL:
            break
        time.sleep(0.1)
        number = 0 if time.monotonic() < deadline else signal.SIGKILL
    shutil.rmtree(sys.argv[1], ignore_errors=True)


if __name__ == "__main__":
    main()
