"""Nav2's two costmaps: the keep-out filter, and the robot's size in them."""

from __future__ import annotations

import math
import warnings

import yaml

from clmdp_ros.bringup.options import Options
from clmdp_ros.bringup.parameter_tree import Tree, own
from clmdp_ros.errors import InputError, InputWarning

_FILTER = "clmdp_keepout"
# Nav2's planner takes the robot for a point, and gets the lethal mask. Its controller lays the
# whole footprint on the costmap, and could never leave a lethal mask that it had come to touch.
_FILTER_INFO = {
    "global_costmap": "clmdp/keepout_info",
    "local_costmap": "clmdp/keepout_local_info",
}


def fit_costmaps(tree: Tree, options: Options) -> None:
    for name, topic in _FILTER_INFO.items():
        costmap = own(tree, name)
        costmap["filters"] = list(dict.fromkeys([*costmap.get("filters", []), _FILTER]))
        costmap[_FILTER] = {
            "plugin": "nav2_costmap_2d::KeepoutFilter",
            "filter_info_topic": options.topic(topic),
            "override_lethal_cost": name == "global_costmap",
        }
        if options.sim == "loopback":  # Its robot has no body, so the scenario's is the true one.
            costmap.update(robot_radius=float(options.scenario.radius), footprint="[]")
    _check_size(tree, options)


def _check_size(tree: Tree, options: Options) -> None:
    scenario = options.scenario
    radius, words = max(_size(own(tree, name), name) for name in _FILTER_INFO)
    if round(radius, 3) > round(scenario.radius, 3):
        warnings.warn(
            f"{scenario.path}: robot: has a radius of {scenario.radius:.3g} m, but Nav2's {words} "
            f"{radius:.3g} m, so Nav2 may refuse the policy's moves. Make the two equal",
            InputWarning,
            stacklevel=1,
        )


def _size(costmap: Tree, name: str) -> tuple[float, str]:
    """As in Nav2, a footprint wins over robot_radius."""
    text = costmap.get("footprint")
    try:
        corners = yaml.safe_load(text) if isinstance(text, str) else text
        if corners:
            return max(math.hypot(float(x), float(y)) for x, y in corners), "footprint reaches"
    except (yaml.YAMLError, TypeError, ValueError):
        raise InputError(
            f"Nav2's {name} has the footprint {text}, which is no list of corners. "
            'Write it as "[[0.3, 0.2], [0.3, -0.2], [-0.3, -0.2], [-0.3, 0.2]]"'
        ) from None
    return float(costmap.get("robot_radius", 0.0)), "robot_radius is"
