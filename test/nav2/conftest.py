"""These tests run the installed package under `ros2 launch`, against real Nav2."""

from workspace import installed, log, skipped_unless, sourced_workspace  # noqa: F401


def pytest_pycollect_makemodule(module_path, parent):
    return skipped_unless("CLMDP_REQUIRE_NAV2", "test-nav2", module_path, parent)
