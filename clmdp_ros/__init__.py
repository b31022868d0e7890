"""Context-dependent priorities for a Nav2 robot, planned as a lexicographic MDP."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clmdp_ros.errors import InputError, InputWarning

if TYPE_CHECKING:
    from clmdp_ros.export.pictures import draw_policy
    from clmdp_ros.floor.planning import plan
    from clmdp_ros.floor.policy_file import load_policy, save_policy
    from clmdp_ros.scenario.bundled import bundled_file
    from clmdp_ros.scenario.scenario_file import load_scenario

__all__ = [
    "InputError",
    "InputWarning",
    "bundled_file",
    "draw_policy",
    "load_policy",
    "load_scenario",
    "plan",
    "save_policy",
]

# Imported on first use, so that `clmdp --help` does not wait for numpy.
_HOMES = {
    "bundled_file": "scenario.bundled",
    "draw_policy": "export.pictures",
    "load_policy": "floor.policy_file",
    "load_scenario": "scenario.scenario_file",
    "plan": "floor.planning",
    "save_policy": "floor.policy_file",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
