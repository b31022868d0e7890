"""Fixtures for tests that run the installed package under `ros2 launch`."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LEFTOVERS = shutil.ignore_patterns(".*", "build", "install", "log", "out", "*.so", "*.egg-info")


def skip_unless(variable, target, collector):
    """Under its make target no module is skipped, so whatever is missing fails."""
    if isinstance(collector, pytest.Module) and not os.environ.get(variable):
        reason = f"takes minutes, and needs a sourced ROS: run `make {target}`"
        collector.collect = lambda: pytest.skip(reason)


@pytest.fixture(scope="session")
def sourced_workspace(tmp_path_factory):
    """The environment after `colcon build` of a copy of this checkout."""
    workspace = tmp_path_factory.mktemp("workspace")
    shutil.copytree(ROOT, workspace / "src" / "clmdp_ros", ignore=LEFTOVERS)
    script = (
        "ros2 pkg prefix nav2_bringup >&2 && colcon build >&2 && . install/setup.bash && env -0"
    )
    built = subprocess.run(["bash", "-c", script], cwd=workspace, capture_output=True, text=True)
    assert built.returncode == 0, f"Is Nav2 sourced, and colcon installed?\n{built.stderr}"
    return dict(line.split("=", 1) for line in built.stdout.split("\0") if line)


@pytest.fixture(autouse=True)
def installed(sourced_workspace, private_domain, monkeypatch):
    for name in ("AMENT_PREFIX_PATH", "PATH", "PYTHONPATH"):
        monkeypatch.setenv(name, sourced_workspace[name])
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "TURTLEBOT3_MODEL"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def log(tmp_path):
    """Where the launch's output goes. A failed test shows its end."""
    path = tmp_path / "launch.log"
    yield path
    if path.exists():
        print(*path.read_text(errors="replace").splitlines()[-80:], sep="\n")
