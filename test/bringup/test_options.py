import pytest

from clmdp_ros.bringup.options import read_options
from clmdp_ros.errors import InputError

BURGER = {"TURTLEBOT3_MODEL": "burger"}


def test_the_default_is_gazebo_setting_off_from_the_scenarios_start():
    options = read_options({}, BURGER)
    assert (options.sim, options.robot, options.starts_nav2) == ("gazebo", "stock", True)
    assert options.autostart
    assert options.use_sim_time
    assert options.initial_pose == options.scenario.start
    assert options.stamped_cmd_vel is False


@pytest.mark.parametrize("distro", ["kilted", "rolling"])
def test_a_release_that_we_do_not_support_is_refused(distro):
    with pytest.raises(InputError, match=f"{distro} is not supported"):
        read_options({}, {"ROS_DISTRO": distro})


def test_a_robot_gets_wall_time_its_vendors_choices_no_pose_and_no_motion():
    options = read_options({"sim": "none", "autostart": "True"}, BURGER)
    assert (options.robot, options.stamped_cmd_vel, options.initial_pose) == ("burger", None, None)
    assert not any([options.autostart, options.use_sim_time, options.pure_pursuit])


@pytest.mark.parametrize("text", ["1,-2.5,0.5", "1 -2.5 0.5", "[1, -2.5, 5e-1]"])
def test_a_pose_as_people_type_it(text):
    assert read_options({"sim": "none", "initial_pose": text}, {}).initial_pose == (1, -2.5, 0.5)


@pytest.mark.parametrize(("text", "plain"), [("/", ""), ("/tb1/", "tb1"), ("a/b_2", "a/b_2")])
def test_a_namespace_loses_its_outer_slashes(text, plain):
    assert read_options({"namespace": text}, {}).namespace == plain


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"sim": "gazeebo"}, "sim:=gazeebo is unknown. Give one of gazebo, loopback"),
        ({"headless": "maybe"}, "headless:=maybe"),
        ({"namespace": "robot-1"}, "no ROS name"),
        ({"scenario": "nowhere.yaml"}, "no such file"),
        ({"nav2_params": "nowhere.yaml"}, "nav2_params:=nowhere.yaml: no such file"),
        ({"sim": "none", "initial_pose": "1,2"}, "x,y,yaw"),
        ({"sim": "none", "initial_pose": "1,2,nan"}, "x,y,yaw"),
        ({"sim": "builtin", "initial_pose": "1,2,0"}, "no effect"),
        ({"sim": "none", "nav2": "join", "planner": "clmdp"}, "its default trees"),
        ({"map_frame": "my map"}, "no frame's name"),
        ({"nav2": "join"}, "Add sim:=none"),
        ({"sim": "builtin", "world_map": "map.yaml"}, "no effect"),
    ],
)
def test_a_mistake_is_named(given, words):
    with pytest.raises(InputError, match=words):
        read_options(given, {})
