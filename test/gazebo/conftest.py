"""These tests run the installed package under `ros2 launch`, against real Gazebo."""

from workspace import installed, log, skip_unless, sourced_workspace  # noqa: F401


def pytest_collectstart(collector):
    skip_unless("CLMDP_REQUIRE_GAZEBO", "test-gazebo", collector)
