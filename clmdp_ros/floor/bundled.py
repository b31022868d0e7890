"""The path under which `bundled_file` was first released."""

from clmdp_ros.scenario.bundled import bundled_file

__all__ = ["bundled_file"]
