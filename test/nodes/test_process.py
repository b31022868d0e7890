import rclpy
from room import write_room
from std_msgs.msg import String

from clmdp_ros.nodes import topics
from clmdp_ros.nodes.process import BAD_INPUT


def test_a_node_answers_a_caller_that_it_has_not_yet_discovered(rig):
    crowd = rclpy.create_node("crowd", context=rig.context)
    for number in range(700):  # The new node takes longer than the stock 0.1 s to learn of so many.
        crowd.create_subscription(String, f"topic_{number}", print, 1)
    caller = rclpy.create_node("caller", context=rig.context)
    rig.spinner.add_node(caller)
    rig.start("executor")
    answer = rig.call(caller, topics.START)
    crowd.destroy_node()
    assert answer.success


def test_the_simulator_refuses_a_scenario_with_nowhere_to_put_the_robot(rig, capfd):
    scenario = write_room(rig.folder, start=None, task=None)
    assert rig.exit_code(rig.start("simulator", scenario=str(scenario.path))) == BAD_INPUT
    assert "has no start" in capfd.readouterr().err
