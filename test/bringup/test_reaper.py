import signal
import subprocess
import sys

from clmdp_ros.bringup import reaper


def test_it_interrupts_what_still_runs_and_spares_an_id_that_has_ended(tmp_path):
    folder = tmp_path / "launch"
    folder.mkdir()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    left, reused = (subprocess.Popen(["sleep", "60"]) for _ in range(2))
    try:
        command = [sys.executable, reaper.__file__, folder]
        with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as reaping:
            reaping.stdin.write(f"{left.pid}\n{reused.pid}\n{-reused.pid}\n")
            reaping.stdin.close()
            assert left.wait(10) == -signal.SIGINT
        assert reused.poll() is None
        assert not folder.exists()
    finally:
        left.kill()
        reused.kill()
