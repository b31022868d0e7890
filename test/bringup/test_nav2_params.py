from xml.etree import ElementTree

import pytest
import yaml

from clmdp_ros.bringup.controller import (
    fitted_goal_tolerance,
    goal_tolerance,
    plugin_ids,
    top_speed,
)
from clmdp_ros.bringup.nav2_params import nav2_parameters, sends_stamped
from clmdp_ros.bringup.options import read_options
from clmdp_ros.bringup.parameter_tree import own
from clmdp_ros.errors import InputError, InputWarning

VENDOR = """
amcl:
  ros__parameters: {use_sim_time: true, set_initial_pose: true, scan_topic: scan, alpha1: 0.3}
bt_navigator:
  ros__parameters: {odom_topic: /odom, default_server_timeout: 20, transform_tolerance: 0.4}
controller_server:
  ros__parameters:
    enable_stamped_cmd_vel: true
    goal_checker_plugins: [own_checker]
    own_checker: {xy_goal_tolerance: 0.25, yaw_goal_tolerance: 0.3}
    progress_checker_plugin: own_progress
    own_progress: {required_movement_radius: 0.5}
    FollowPath: {plugin: "dwb_core::DWBLocalPlanner", max_vel_x: 0.22, xy_goal_tolerance: 0.25}
map_server:
  ros__parameters: {yaml_filename: map.yaml}
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.175
      layer:
        front: {topic: /scan, data_type: LaserScan}
        back: {topic: back_scan, data_type: LaserScan}
"""


@pytest.fixture
def overlaid(tmp_path):
    def overlay(text=VENDOR, distro="jazzy", **arguments):
        (tmp_path / "vendor.yaml").write_text(text)
        options = read_options({"sim": "none", **arguments}, {"ROS_DISTRO": distro})
        return nav2_parameters([tmp_path / "vendor.yaml"], options, tmp_path)

    return overlay


def default_tree(tree, key="default_nav_to_pose_bt_xml"):
    return ElementTree.parse(own(tree, "bt_navigator")[key])


def changed(node, **parameters):
    tree = yaml.safe_load(VENDOR)
    own(tree, node).update(parameters)
    return yaml.safe_dump(tree)


def test_the_vendors_values_stay_where_we_have_none(overlaid):
    tree = overlaid()
    assert own(tree, "amcl")["alpha1"] == 0.3
    assert own(tree, "bt_navigator")["transform_tolerance"] == 0.4
    assert own(tree, "bt_navigator")["default_server_timeout"] == 1000
    assert own(tree, "local_costmap")["robot_radius"] == 0.175
    assert own(tree, "controller_server")["FollowPath"]["max_vel_x"] == 0.22


def test_the_map_is_ours_and_not_the_vendors_placeholder(overlaid, tmp_path):
    assert own(overlaid(), "map_server")["yaml_filename"] == str(tmp_path / "map.yaml")


def test_the_checkers_fit_the_cell_whatever_they_are_called(overlaid):
    controller = own(overlaid(), "controller_server")
    assert controller["own_checker"] == {"xy_goal_tolerance": 0.1, "yaw_goal_tolerance": 0.3}
    assert controller["own_progress"] == {"required_movement_radius": 0.25}
    assert controller["FollowPath"]["xy_goal_tolerance"] == 0.1
    assert [goal_tolerance(size) for size in (0.1, 0.3, 1.0, 5.0)] == [0.05, 0.06, 0.2, 0.25]


@pytest.mark.parametrize("key", ["plugin", "plugin: RotationShim, primary_controller"])
def test_mppi_keeps_a_tolerance_that_it_can_reach(overlaid, key):
    mppi = VENDOR.replace('plugin: "dwb_core::DWBLocalPlanner"', f'{key}: "x::MPPIController"')
    with pytest.warns(InputWarning, match="controller:=pure_pursuit"):
        kept = overlaid(mppi)
    replaced = overlaid(mppi, controller="pure_pursuit")
    for tree, tolerance in ((kept, 0.25), (replaced, 0.1)):
        assert own(tree, "controller_server")["own_checker"]["xy_goal_tolerance"] == tolerance
        assert fitted_goal_tolerance(tree) == tolerance


def test_a_robot_runs_on_wall_time_and_gets_no_pose_unless_given(overlaid):
    amcl = own(overlaid(), "amcl")
    assert (amcl["use_sim_time"], amcl["set_initial_pose"]) == (False, False)
    amcl = own(overlaid(initial_pose="1,2,3"), "amcl")
    assert amcl["set_initial_pose"]
    assert yaml.safe_dump(amcl["initial_pose"]) == "x: 1.0\ny: 2.0\nyaw: 3.0\n"


def test_a_robot_keeps_its_kind_of_cmd_vel_and_a_simulator_gets_twist(overlaid):
    assert sends_stamped(overlaid())
    assert not sends_stamped(overlaid(sim="gazebo"))
    forced = overlaid(stamped_cmd_vel="true")
    assert own(forced, "collision_monitor")["enable_stamped_cmd_vel"]


def test_pure_pursuit_keeps_the_robots_top_speed(overlaid):
    follow_path = own(overlaid(controller="pure_pursuit"), "controller_server")["FollowPath"]
    assert follow_path["plugin"].endswith("RegulatedPurePursuitController")
    assert follow_path["desired_linear_vel"] == 0.22
    assert "max_vel_x" not in follow_path
    assert top_speed(overlaid()) == 0.22


@pytest.mark.parametrize(("namespace", "prefix"), [("", ""), ("tb1", "/tb1")])
def test_topics_stay_in_the_robots_namespace(overlaid, namespace, prefix):
    tree = overlaid(namespace=namespace)
    sensors = own(tree, "local_costmap")["layer"]
    assert sensors["front"]["topic"] == f"{prefix}/scan"
    assert sensors["back"]["topic"] == f"{prefix}/back_scan"
    assert own(tree, "bt_navigator")["odom_topic"] == f"{prefix}/odom"
    assert own(tree, "amcl")["scan_topic"] == "scan"


def test_a_robot_that_is_wider_for_nav2_than_for_the_plan_is_pointed_out(overlaid):
    wide = VENDOR.replace("0.175", "0.4")
    with pytest.warns(InputWarning, match="robot_radius is 0.4 m"):
        overlaid(wide)
    assert own(overlaid(wide, sim="loopback"), "local_costmap")["robot_radius"] == 0.22


def test_a_footprint_counts_in_place_of_robot_radius(overlaid):
    long = changed("local_costmap", footprint="[ [0.4, 0.3], [0.4, -0.3], [-0.1, 0] ]")
    with pytest.warns(InputWarning, match="footprint reaches 0.5 m"):
        overlaid(long)
    with pytest.warns(InputWarning, match="robot_radius is 0.4 m"):
        overlaid(changed("local_costmap", footprint="[]", robot_radius=0.4))
    assert own(overlaid(long, sim="loopback"), "local_costmap")["footprint"] == "[]"


@pytest.mark.filterwarnings("error")
def test_a_small_footprint_wins_over_a_wide_robot_radius(overlaid):
    small = changed("local_costmap", footprint="[[0.1, 0.1], [0.1, -0.1], [-0.1, 0]]")
    assert own(overlaid(small.replace("0.175", "0.4")), "local_costmap")["robot_radius"] == 0.4


def test_pure_pursuit_asks_for_no_more_than_the_smoother_lets_through(overlaid):
    capped = changed("velocity_smoother", max_velocity=[0.18, 0.0, 1.0], max_accel=[2.5, 0.0, 1.5])
    pursuit = own(overlaid(capped, controller="pure_pursuit"), "controller_server")["FollowPath"]
    assert pursuit["desired_linear_vel"] == 0.18
    assert (pursuit["rotate_to_heading_angular_vel"], pursuit["max_angular_accel"]) == (1.0, 1.5)


def test_the_keep_out_filter_joins_the_users_own_in_both_costmaps(overlaid):
    tree = overlaid(changed("local_costmap", filters=["speed"]), namespace="tb1")
    near, far = own(tree, "local_costmap"), own(tree, "global_costmap")
    assert (near["filters"], far["filters"]) == (["speed", "clmdp_keepout"], ["clmdp_keepout"])
    assert far["clmdp_keepout"]["filter_info_topic"] == "/tb1/clmdp/keepout_info"
    assert near["clmdp_keepout"]["filter_info_topic"] == "/tb1/clmdp/keepout_local_info"


def test_paths_name_a_controller_and_checkers_that_nav2_has(overlaid):
    two = changed("controller_server", controller_plugins=["Fast", "Slow"])
    tree = overlaid(two + "planner_server: {ros__parameters: {planner_plugins: [Smac, Theta]}}")
    ids = {"goal_checker_id": "own_checker", "progress_checker_id": "own_progress"}
    assert plugin_ids(tree) == {"controller_id": "Fast", **ids}
    assert plugin_ids(tree).items() <= default_tree(tree).find(".//FollowPath").attrib.items()
    assert default_tree(tree).find(".//ComputePathToPose").get("planner_id") == "Smac"


def test_our_planner_is_asked_only_where_that_was_chosen(overlaid):
    tree = overlaid(planner="clmdp")
    through = default_tree(tree, "default_nav_through_poses_bt_xml")

    def servers(document):
        return {node.get("server_name") for node in document.iter() if "ComputePath" in node.tag}

    assert servers(default_tree(tree)) == {"clmdp/compute_path_to_pose"}
    assert servers(through) == {"clmdp/compute_path_through_poses"}
    assert servers(default_tree(overlaid())) == {None}


def test_a_tree_that_the_user_named_is_kept(overlaid, tmp_path):
    mine = changed("bt_navigator", default_nav_to_pose_bt_xml="/mine.xml")
    tree = overlaid(mine, nav2_params=str(tmp_path / "vendor.yaml"))
    assert own(tree, "bt_navigator")["default_nav_to_pose_bt_xml"] == "/mine.xml"


def test_humble_gets_a_tree_that_it_can_load(overlaid):
    tree = overlaid(changed("bt_navigator", plugin_lib_names=["vendors"]), distro="humble")
    ports = {port for node in default_tree(tree).iter() for port in node.attrib}
    assert not ports & {"error_code_id", "progress_checker_id"}
    plugins = own(tree, "bt_navigator")["plugin_lib_names"]
    assert {"vendors", "nav2_path_expiring_timer_condition"} <= set(plugins)


def test_a_turtlebot_4_is_not_asked_to_reverse(overlaid):
    assert default_tree(overlaid()).find(".//BackUp") is not None
    assert default_tree(overlaid(robot="turtlebot4")).find(".//BackUp") is None


def test_the_map_frame_is_renamed_and_the_odometrys_is_not(overlaid):
    tree = overlaid(changed("local_costmap", global_frame="odom"), map_frame="floor2")
    assert own(tree, "amcl")["global_frame_id"] == own(tree, "map_server")["frame_id"] == "floor2"
    assert own(tree, "global_costmap")["global_frame"] == "floor2"
    assert own(tree, "local_costmap")["global_frame"] == "odom"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("amcl: [", "not valid YAML"),
        (changed("local_costmap", footprint="[0.3, 0.2]"), "no list of corners"),
        ("- amcl", "vendor.yaml"),
        ("amcl: !mine {}", "not plain YAML"),
        (yaml.safe_dump({"tb1": yaml.safe_load(VENDOR)}), "no namespace in it"),
    ],
)
def test_a_file_that_is_not_nav2s_is_refused(overlaid, text, words):
    with pytest.raises(InputError, match=words):
        overlaid(text)
