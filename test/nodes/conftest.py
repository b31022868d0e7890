import os
from importlib.util import find_spec

import pytest


def pytest_collectstart(collector):
    """Under `make test` nothing is skipped here, so a missing ROS fails on import."""
    has_ros = os.environ.get("CLMDP_REQUIRE_ROS") or (find_spec("rclpy") and find_spec("nav2_msgs"))
    if isinstance(collector, pytest.Module) and not has_ros:
        collector.collect = lambda: pytest.skip("needs rclpy and nav2_msgs: `make test` has them")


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
