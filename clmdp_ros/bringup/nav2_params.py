"""Our few overrides, laid over the Nav2 parameters that the user has."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from clmdp_ros.bringup.options import Options
from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.files.text import read_text
from clmdp_ros.files.yaml_file import MAX_YAML_BYTES, read_yaml
from clmdp_ros.scenario.bundled import bundled_file

Tree = dict[str, Any]

STOCK_GOAL_TOLERANCE = 0.25

_GAZEBO_ANGULAR_ACCELERATION = 2.0  # The most that its Waffle has. Counting on more overshoots.
_OWN = "ros__parameters"
_VELOCITY_NODES = (
    "controller_server",
    "behavior_server",
    "velocity_smoother",
    "collision_monitor",
    "docking_server",
)


def goal_tolerance(cell_size: float) -> float:
    """Metres. Well inside the goal's cell, but no finer than a costmap's pixel."""
    return round(min(max(cell_size / 5, 0.05), STOCK_GOAL_TOLERANCE), 3)


def fitted_goal_tolerance(files: Sequence[Path], options: Options) -> float:
    """The tolerance that `nav2_parameters` gives Nav2."""
    return _fitted_tolerance(_read_all(files), options)


def nav2_parameters(files: Sequence[Path], map_file: Path, options: Options) -> Tree:
    """The content of the files, with config/nav2_overrides.yaml and what the options imply."""
    tree = _read_all(files)
    if _keeps_mppi(tree, options):
        warnings.warn(
            "Nav2's controller is MPPI, which is slow on one-cell goals and may stall at corners. "
            "We recommend controller:=pure_pursuit",
            InputWarning,
            stacklevel=1,
        )
    _merge(tree, _read(bundled_file("config/nav2_overrides.yaml")))
    # A vendor's placeholder would win over Jazzy's launch argument, and Humble's needs the key.
    _merge(tree, {"map_server": {_OWN: {"yaml_filename": str(map_file)}}})
    controller = tree["controller_server"][_OWN]
    _fit_checkers(controller, options.scenario.cell_size, _fitted_tolerance(tree, options))
    if options.pure_pursuit:
        _use_pure_pursuit(controller, options.sim)
    _set_initial_pose(tree["amcl"][_OWN], options.initial_pose)
    _fit_radius(tree, options)
    if options.stamped_cmd_vel is not None:
        stamped = {"enable_stamped_cmd_vel": options.stamped_cmd_vel}
        _merge(tree, {node: {_OWN: dict(stamped)} for node in _VELOCITY_NODES})
    for section in _sections(tree):
        if _OWN in section:
            section[_OWN]["use_sim_time"] = options.use_sim_time
        _keep_topics_in_namespace(section, options.namespace)
    return tree


def sends_stamped(tree: Tree) -> bool:
    """Whether Nav2 will send TwistStamped, on a release whose default is Twist."""
    return bool(tree["controller_server"][_OWN].get("enable_stamped_cmd_vel"))


def _read_all(files: Sequence[Path]) -> Tree:
    tree: Tree = {}
    for file in files:
        _merge(tree, _read(file))
    for node in ("amcl", "controller_server"):
        if not isinstance(tree.get(node), dict) or not isinstance(tree[node].get(_OWN), dict):
            raise InputError(
                f"{files[-1]}: has no {node}.{_OWN} at its top level. Give a whole Nav2 "
                "parameter file with no namespace in it, such as a copy of nav2_params.yaml"
            )
    return tree


def _read(file: Path) -> Tree:
    read_yaml(file).pairs()  # For its messages about broken YAML. It leaves all values as text.
    try:
        return dict(yaml.safe_load(read_text(file, MAX_YAML_BYTES)))
    except yaml.YAMLError as error:
        raise InputError(f"{file}: is not plain YAML ({error}). Remove the tag") from None


def _merge(tree: Tree, overrides: Tree) -> None:
    for key, value in overrides.items():
        if isinstance(value, dict) and isinstance(tree.get(key), dict):
            _merge(tree[key], value)
        else:
            tree[key] = value


def _sections(tree: Tree) -> Iterator[Tree]:
    yield tree
    for value in tree.values():
        if isinstance(value, dict):
            yield from _sections(value)


def _runs(section: Tree, plugin: str) -> bool:
    """A rotation shim holds the parameters of the controller that it wraps."""
    return any(plugin in str(section.get(key)) for key in ("plugin", "primary_controller"))


def _keeps_mppi(tree: Tree, options: Options) -> bool:
    sections = _sections(tree["controller_server"])
    return not options.pure_pursuit and any(_runs(each, "MPPIController") for each in sections)


def _fitted_tolerance(tree: Tree, options: Options) -> float:
    # MPPI parks up to 0.2 m beside a goal, so under a finer tolerance it never arrives.
    if _keeps_mppi(tree, options):
        return STOCK_GOAL_TOLERANCE
    return goal_tolerance(options.scenario.cell_size)


def _fit_checkers(controller: Tree, cell_size: float, tolerance: float) -> None:
    """Vendors name their checkers as they please, and Humble has a single progress checker."""
    for name in controller.get("goal_checker_plugins", ["goal_checker"]):
        controller.setdefault(name, {})["xy_goal_tolerance"] = tolerance
    single = controller.get("progress_checker_plugin", "progress_checker")
    for name in controller.get("progress_checker_plugins", [single]):
        _lower(controller.setdefault(name, {}), "required_movement_radius", 0.5, cell_size / 2)
    # DWB stops to turn on the spot within a tolerance of its own.
    for section in _sections(controller):
        if _runs(section, "DWBLocalPlanner"):
            _lower(section, "xy_goal_tolerance", STOCK_GOAL_TOLERANCE, tolerance)


def _lower(section: Tree, key: str, default: float, most: float) -> None:
    section[key] = float(min(section.get(key, default), most))


def _use_pure_pursuit(controller: Tree, sim: str) -> None:
    replaced = controller.get("FollowPath", {})
    pursuit = _read(bundled_file("config/pure_pursuit.yaml"))
    for key in ("vx_max", "max_vel_x", "desired_linear_vel"):
        pursuit["desired_linear_vel"] = float(replaced.get(key, pursuit["desired_linear_vel"]))
    if sim == "gazebo":
        pursuit["max_angular_accel"] = _GAZEBO_ANGULAR_ACCELERATION
    controller.update(controller_plugins=["FollowPath"], FollowPath=pursuit)


def _set_initial_pose(amcl: Tree, pose: tuple[float, float, float] | None) -> None:
    amcl["set_initial_pose"] = pose is not None
    if pose is not None:
        amcl["initial_pose"] = dict(zip(("x", "y", "yaw"), map(float, pose), strict=True))


def _fit_radius(tree: Tree, options: Options) -> None:
    """The loopback robot has no body, so the scenario's radius is the true one."""
    scenario = options.scenario
    costmaps = [section for section in _sections(tree) if "robot_radius" in section]
    if options.sim == "loopback":
        for costmap in costmaps:
            costmap["robot_radius"] = float(scenario.radius)
    radius = max((costmap["robot_radius"] for costmap in costmaps), default=0.0)
    if radius > scenario.radius:
        warnings.warn(
            f"{scenario.path}: robot.radius: is {scenario.radius:g} m, but Nav2's robot_radius is "
            f"{radius:g} m, so Nav2 may refuse the policy's moves. Make the two equal",
            InputWarning,
            stacklevel=1,
        )


def _keep_topics_in_namespace(section: Tree, namespace: str) -> None:
    """Nav2 writes /scan for any robot. A sensor's plain `scan` would fall inside its costmap."""
    prefix = f"/{namespace}/" if namespace else "/"
    for key, topic in section.items():
        if not str(key).endswith("topic") or not isinstance(topic, str):
            continue
        is_sensor = key == "topic" and "data_type" in section and "<" not in topic
        if (topic.startswith("/") or is_sensor) and not topic.startswith(prefix):
            section[key] = prefix + topic.lstrip("/")
