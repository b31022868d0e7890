import fcntl
import importlib
import itertools
import os
import subprocess
import sys
import tempfile
from importlib.machinery import PathFinder
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]

_DOMAINS = itertools.cycle(range(30, 69))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure():
    """`colcon test` imports the source folder, but `colcon build` compiles kernels elsewhere."""
    # Looked up by path, since their packages cannot be imported without them.
    kernels = (ROOT / "clmdp_ros").rglob("*.pyx")
    if not all(PathFinder.find_spec(each.stem, [str(each.parent)]) for each in kernels):
        with tempfile.TemporaryDirectory() as scratch:
            build = ["build_ext", "--inplace", "--build-temp", scratch, "--build-lib", scratch]
            subprocess.run([sys.executable, "setup.py", "--quiet", *build], cwd=ROOT, check=True)
        importlib.invalidate_caches()


@pytest.fixture(scope="session")
def shared():
    """The folder of public maps and the paper's data, which the project does not ship."""
    folder = Path(os.environ.get("CLMDP_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        pytest.skip("no ../shared folder, and CLMDP_SHARED names none")
    return folder


@pytest.fixture
def private_domain(monkeypatch, tmp_path):
    """A DDS domain on loopback that no other test, even of another run, is using."""
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.delenv("ROS_STATIC_PEERS", raising=False)
    if os.environ.get("ROS_DISTRO") == "humble":
        monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros"))
    for domain in _DOMAINS:
        with Path(tempfile.gettempdir(), f"clmdp-{os.getuid()}-domain-{domain}").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
            yield domain
            return
