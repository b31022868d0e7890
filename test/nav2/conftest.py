"""These tests run the installed package under `ros2 launch`, against real Nav2."""

from workspace import installed, log, skip_unless, sourced_workspace  # noqa: F401


def pytest_collectstart(collector):
    skip_unless("CLMDP_REQUIRE_NAV2", "test-nav2", collector)
