from pathlib import Path

import pytest
import yaml

from clmdp_ros.bringup.nav2_params import (
    fitted_goal_tolerance,
    goal_tolerance,
    nav2_parameters,
    sends_stamped,
)
from clmdp_ros.bringup.options import read_options
from clmdp_ros.errors import InputError, InputWarning

VENDOR = """
amcl:
  ros__parameters: {use_sim_time: true, set_initial_pose: true, scan_topic: scan, alpha1: 0.3}
bt_navigator:
  ros__parameters: {odom_topic: /odom, default_server_timeout: 20, bt_loop_duration: 10}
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
    def overlay(text=VENDOR, **arguments):
        (tmp_path / "vendor.yaml").write_text(text)
        options = read_options({"sim": "none", **arguments}, {})
        return nav2_parameters([tmp_path / "vendor.yaml"], Path("/maps/ours.yaml"), options)

    return overlay


def own(tree, node):
    return tree[node].get(node, tree[node])["ros__parameters"]


def test_the_vendors_values_stay_where_we_have_none(overlaid):
    tree = overlaid()
    assert own(tree, "amcl")["alpha1"] == 0.3
    assert own(tree, "bt_navigator")["bt_loop_duration"] == 10
    assert own(tree, "bt_navigator")["default_server_timeout"] == 1000
    assert own(tree, "local_costmap")["robot_radius"] == 0.175
    assert own(tree, "controller_server")["FollowPath"]["max_vel_x"] == 0.22


def test_the_map_is_ours_and_not_the_vendors_placeholder(overlaid):
    assert own(overlaid(), "map_server")["yaml_filename"] == "/maps/ours.yaml"


def test_the_checkers_fit_the_cell_whatever_they_are_called(overlaid):
    controller = own(overlaid(), "controller_server")
    assert controller["own_checker"] == {"xy_goal_tolerance": 0.1, "yaw_goal_tolerance": 0.3}
    assert controller["own_progress"] == {"required_movement_radius": 0.25}
    assert controller["FollowPath"]["xy_goal_tolerance"] == 0.1
    assert [goal_tolerance(size) for size in (0.1, 0.3, 1.0, 5.0)] == [0.05, 0.06, 0.2, 0.25]


@pytest.mark.parametrize("key", ["plugin", "plugin: RotationShim, primary_controller"])
def test_mppi_keeps_a_tolerance_that_it_can_reach(overlaid, tmp_path, key):
    mppi = VENDOR.replace('plugin: "dwb_core::DWBLocalPlanner"', f'{key}: "x::MPPIController"')
    with pytest.warns(InputWarning, match="controller:=pure_pursuit"):
        kept = overlaid(mppi)
    replaced = overlaid(mppi, controller="pure_pursuit")
    for tree, controller, tolerance in ((kept, "keep", 0.25), (replaced, "pure_pursuit", 0.1)):
        assert own(tree, "controller_server")["own_checker"]["xy_goal_tolerance"] == tolerance
        options = read_options({"sim": "none", "controller": controller}, {})
        assert fitted_goal_tolerance([tmp_path / "vendor.yaml"], options) == tolerance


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


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("amcl: [", "not valid YAML"),
        ("- amcl", "vendor.yaml"),
        ("amcl: !mine {}", "not plain YAML"),
        (yaml.safe_dump({"tb1": yaml.safe_load(VENDOR)}), "no namespace in it"),
    ],
)
def test_a_file_that_is_not_nav2s_is_refused(overlaid, text, words):
    with pytest.raises(InputError, match=words):
        overlaid(text)
