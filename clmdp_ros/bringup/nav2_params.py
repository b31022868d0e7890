"""Our few overrides, laid over the Nav2 parameters that the user has."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from clmdp_ros.bringup.controller import fit_controller
from clmdp_ros.bringup.costmaps import fit_costmaps
from clmdp_ros.bringup.options import Options
from clmdp_ros.bringup.parameter_tree import OWN, Tree, merge, own, read, read_all, sections
from clmdp_ros.bringup.trees import fit_trees
from clmdp_ros.scenario.bundled import bundled_file

MAP_FILE = "map.yaml"

_VELOCITY_NODES = (
    "controller_server",
    "behavior_server",
    "velocity_smoother",
    "collision_monitor",
    "docking_server",
)
_MAP_FRAME_KEYS = {
    "amcl": "global_frame_id",
    "map_server": "frame_id",
    "bt_navigator": "global_frame",
    "global_costmap": "global_frame",
    "behavior_server": "global_frame",
    "waypoint_follower": "global_frame_id",
}


def nav2_parameters(files: Sequence[Path], options: Options, folder: Path) -> Tree:
    """The content of the files, with config/nav2_overrides.yaml and what the options imply.

    They name the trees, which are written into the folder, and a map that is expected there.
    """
    tree = read_all(files)
    merge(tree, read(bundled_file("config/nav2_overrides.yaml")))
    if options.sim != "none" and not options.nav2_params:
        merge(tree, read(bundled_file("config/simulated_robot.yaml")))
    if options.sim == "loopback":
        # It sends no transforms while it traces a scan, and the monitor would stop for each.
        own(tree, "collision_monitor")["base_shift_correction"] = False
    # A vendor's placeholder would win over Jazzy's launch argument, and Humble's needs the key.
    own(tree, "map_server")["yaml_filename"] = str(folder / MAP_FILE)
    fit_controller(tree, options)
    fit_costmaps(tree, options)
    fit_trees(tree, options, folder)
    _set_initial_pose(own(tree, "amcl"), options.initial_pose)
    _set_map_frame(tree, options)
    if options.stamped_cmd_vel is not None:
        for node in _VELOCITY_NODES:
            own(tree, node)["enable_stamped_cmd_vel"] = options.stamped_cmd_vel
    for section in sections(tree):
        if OWN in section:
            section[OWN]["use_sim_time"] = options.use_sim_time
        _keep_topics_in_namespace(section, options.namespace)
    return tree


def sends_stamped(tree: Tree) -> bool:
    """Whether Nav2 will send TwistStamped, on a release whose default is Twist."""
    return bool(own(tree, "controller_server").get("enable_stamped_cmd_vel"))


def _set_initial_pose(amcl: Tree, pose: tuple[float, float, float] | None) -> None:
    amcl["set_initial_pose"] = pose is not None
    if pose is not None:
        amcl["initial_pose"] = dict(zip(("x", "y", "yaw"), map(float, pose), strict=True))


def _set_map_frame(tree: Tree, options: Options) -> None:
    """Humble's behaviours work in the odometry's frame, under the same key."""
    before = own(tree, "amcl").get("global_frame_id", "map")
    for node, key in _MAP_FRAME_KEYS.items():
        if (node, options.distro) != ("behavior_server", "humble"):
            own(tree, node)[key] = options.map_frame
    if own(tree, "local_costmap").get("global_frame") == before:
        own(tree, "local_costmap")["global_frame"] = options.map_frame


def _keep_topics_in_namespace(section: Tree, namespace: str) -> None:
    """Nav2 writes /scan for any robot. A sensor's plain `scan` would fall inside its costmap."""
    prefix = f"/{namespace}/" if namespace else "/"
    for key, topic in section.items():
        if not str(key).endswith("topic") or not isinstance(topic, str):
            continue
        is_sensor = key == "topic" and "data_type" in section and "<" not in topic
        if (topic.startswith("/") or is_sensor) and not topic.startswith(prefix):
            section[key] = prefix + topic.lstrip("/")
