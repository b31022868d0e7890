"""Fitting Nav2's controller server to the cells and to the robot's limits."""

from __future__ import annotations

import warnings

from clmdp_ros.bringup.options import Options
from clmdp_ros.bringup.parameter_tree import OWN, Tree, own, read, sections
from clmdp_ros.errors import InputWarning
from clmdp_ros.scenario.bundled import bundled_file

STOCK_GOAL_TOLERANCE = 0.25

_GAZEBO_ANGULAR_ACCELERATION = 2.0  # The most that its Waffle has. Counting on more overshoots.


def goal_tolerance(cell_size: float) -> float:
    """Metres. Well inside the goal's cell, but no finer than a costmap's pixel."""
    return round(min(max(cell_size / 5, 0.05), STOCK_GOAL_TOLERANCE), 3)


def fit_controller(tree: Tree, options: Options) -> None:
    server, cell_size = own(tree, "controller_server"), options.scenario.cell_size
    tolerance = goal_tolerance(cell_size)
    if options.pure_pursuit:
        _use_pure_pursuit(server, tree.get("velocity_smoother", {}).get(OWN, {}), options.sim)
    elif any(_runs(section, "MPPIController") for section in sections(server)):
        # MPPI parks up to 0.2 m beside a goal, so under a finer tolerance it never arrives.
        tolerance = STOCK_GOAL_TOLERANCE
        warnings.warn(
            "Nav2's controller is MPPI, which is slow on one-cell goals and may stall at corners. "
            "We recommend controller:=pure_pursuit",
            InputWarning,
            stacklevel=1,
        )
    for name in _goal_checkers(server):
        server.setdefault(name, {})["xy_goal_tolerance"] = tolerance
    for name in _progress_checkers(server):
        _lower(server.setdefault(name, {}), "required_movement_radius", 0.5, cell_size / 2)
    # DWB stops to turn on the spot within a tolerance of its own.
    for section in sections(server):
        if _runs(section, "DWBLocalPlanner"):
            _lower(section, "xy_goal_tolerance", STOCK_GOAL_TOLERANCE, tolerance)


def fitted_goal_tolerance(tree: Tree) -> float:
    server = own(tree, "controller_server")
    return float(server[_goal_checkers(server)[0]]["xy_goal_tolerance"])


def plugin_ids(tree: Tree) -> dict[str, str]:
    """What a FollowPath goal names. Nav2 refuses one without, once it has two of a kind."""
    server = own(tree, "controller_server")
    controllers = server.get("controller_plugins") or ["FollowPath"]
    return {
        "controller_id": "FollowPath" if "FollowPath" in controllers else controllers[0],
        "goal_checker_id": _goal_checkers(server)[0],
        "progress_checker_id": _progress_checkers(server)[0],
    }


def top_speed(tree: Tree) -> float:
    """The controller's, in metres a second, or 0 if it has none that we know."""
    return _top_speed(own(tree, "controller_server").get(plugin_ids(tree)["controller_id"], {}))


def _top_speed(controller: Tree) -> float:
    keys = ("desired_linear_vel", "max_vel_x", "vx_max")
    return next((float(controller[key]) for key in keys if key in controller), 0.0)


def _goal_checkers(server: Tree) -> list[str]:
    return list(server.get("goal_checker_plugins") or ["goal_checker"])


def _progress_checkers(server: Tree) -> list[str]:
    """Humble has a single one."""
    single = server.get("progress_checker_plugin", "progress_checker")
    return list(server.get("progress_checker_plugins") or [single])


def _runs(section: Tree, plugin: str) -> bool:
    """A rotation shim holds the parameters of the controller that it wraps."""
    return any(plugin in str(section.get(key)) for key in ("plugin", "primary_controller"))


def _lower(section: Tree, key: str, default: float, most: float) -> None:
    section[key] = float(min(section.get(key, default), most))


def _use_pure_pursuit(server: Tree, smoother: Tree, sim: str) -> None:
    replaced = server.get("FollowPath", {})
    pursuit = read(bundled_file("config/pure_pursuit.yaml"))
    pursuit["desired_linear_vel"] = _top_speed(replaced) or pursuit["desired_linear_vel"]
    # The smoother caps speed and turning each alone, so a curve that it caps is driven wrongly.
    for key, limit, axis in (
        ("desired_linear_vel", "max_velocity", 0),
        ("rotate_to_heading_angular_vel", "max_velocity", 2),
        ("max_angular_accel", "max_accel", 2),
    ):
        if limit in smoother:
            pursuit[key] = float(min(pursuit[key], smoother[limit][axis]))
    if sim == "gazebo":
        pursuit["max_angular_accel"] = min(
            pursuit["max_angular_accel"], _GAZEBO_ANGULAR_ACCELERATION
        )
    others = [name for name in server.get("controller_plugins", []) if name != "FollowPath"]
    server.update(controller_plugins=["FollowPath", *others], FollowPath=pursuit)
