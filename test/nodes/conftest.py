import fcntl
import itertools
import os
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest

_DOMAINS = itertools.cycle(range(30, 69))


class NeedsRos(pytest.Module):
    def collect(self):
        pytest.skip("needs rclpy and nav2_msgs, which `make test` installs")


def pytest_pycollect_makemodule(module_path, parent):
    """Under `make test` nothing is skipped here, so a missing ROS fails on import."""
    if os.environ.get("CLMDP_REQUIRE_ROS") or (find_spec("rclpy") and find_spec("nav2_msgs")):
        return None
    return NeedsRos.from_parent(parent, path=module_path)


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


@pytest.fixture
def rig(private_domain, tmp_path):
    from rig import Rig

    with Rig(tmp_path) as running:
        yield running


@pytest.fixture(params=["action+amcl_pose", "commander+tf"])
def adapters(request):
    """The executor's parameters for each pair of adapters."""
    navigator, pose_source = request.param.split("+")
    if navigator == "commander" and not find_spec("nav2_simple_commander"):
        pytest.skip("nav2_simple_commander and tf2_ros come with Nav2: source it to run this")
    return {"navigator": navigator, "pose_source": pose_source}


@pytest.fixture
def robot(rig, adapters):
    """A simulated robot with a policy. The test starts its executor."""
    return rig.add_robot(**adapters)
