"""The path under which `load_scenario` was first released."""

from clmdp_ros.scenario.scenario_file import load_scenario

__all__ = ["load_scenario"]
