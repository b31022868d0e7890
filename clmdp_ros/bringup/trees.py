"""Our behaviour trees, fitted to the names in Nav2's parameters and to its release."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree

from clmdp_ros.bringup.controller import plugin_ids
from clmdp_ros.bringup.options import Options
from clmdp_ros.bringup.parameter_tree import Tree, own
from clmdp_ros.scenario.bundled import bundled_file

_BY_NAV2 = "tree_nav2_to_pose.xml"
_TO_POSE, _THROUGH_POSES = "default_nav_to_pose_bt_xml", "default_nav_through_poses_bt_xml"
_SERVED = {_TO_POSE: "tree_clmdp_to_pose.xml", _THROUGH_POSES: "tree_clmdp_through_poses.xml"}

_NOT_ON_HUMBLE = ("error_code_id", "progress_checker_id")
# Humble loads only the tree nodes that the parameters list, and vendors list fewer than Nav2.
_HUMBLE_PLUGINS = (
    "nav2_globally_updated_goal_condition_bt_node",
    "nav2_path_expiring_timer_condition",
    "nav2_remove_passed_goals_action_bt_node",
)


def fit_trees(tree: Tree, options: Options, folder: Path) -> None:
    """Write the trees into the folder, and make them Nav2's defaults.

    Nav2 lets a goal pre-empt only one with the same tree. So the executor's steps take the default
    too, and leave it to the user's parameters if those name one.
    """
    navigator = own(tree, "bt_navigator")
    if options.serves_paths:
        navigator.update(
            {key: _write(name, tree, options, folder) for key, name in _SERVED.items()}
        )
    elif not (options.nav2_params and navigator.get(_TO_POSE)):
        navigator[_TO_POSE] = _write(_BY_NAV2, tree, options, folder)
    if options.distro == "humble" and "plugin_lib_names" in navigator:
        names = [*navigator["plugin_lib_names"], *_HUMBLE_PLUGINS]
        navigator["plugin_lib_names"] = list(dict.fromkeys(names))


def _write(name: str, tree: Tree, options: Options, folder: Path) -> str:
    document = ElementTree.parse(bundled_file(f"config/{name}"))
    planners = own(tree, "planner_server").get("planner_plugins") or ["GridBased"]
    for node in document.iter():
        if node.tag == "FollowPath":
            node.attrib.update(plugin_ids(tree))
        if node.get("planner_id", planners[0]) not in planners:
            node.set("planner_id", planners[0])
        if options.distro == "humble":
            for port in _NOT_ON_HUMBLE:
                node.attrib.pop(port, None)
    # A TurtleBot 4 has no cliff sensors behind, and by default stops itself when it reverses.
    if options.robot == "turtlebot4":
        for recoveries in document.iter("RoundRobin"):
            recoveries[:] = [node for node in recoveries if node.tag != "BackUp"]
    document.write(folder / name)
    return str(folder / name)
