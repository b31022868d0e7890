"""The executor as a navigator: from beside a shelf, through a slow zone, to a client's goal."""

from dataclasses import replace

from action_msgs.msg import GoalStatus
from nav2_msgs.action import NavigateToPose
from nav2_rig import Observer, launched
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from warehouses import rectangle, write_warehouse

from clmdp_ros.control.pose import Pose
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.poses import to_message
from clmdp_ros.scenario.scenario import Condition, Zone

FACING_THE_SHELF = (5.0, 3.08, -1.57)  # Much nearer, and Nav2 may refuse every move.
GOAL = Pose(9.6, 3.9, 1.0)
SLOW_FROM, SLOW_TO, SLOW_SPEED = 6.3, 7.3, 0.2


def test_a_goal_is_reached_from_beside_a_shelf_at_the_contexts_speeds(log, tmp_path):
    zones = {"slow": Zone((rectangle(SLOW_FROM, 0, SLOW_TO, 8),))}
    contexts = write_warehouse(tmp_path).contexts
    slow = replace(contexts[-1], name="slow", when=(Condition(zone="slow"),), speed=SLOW_SPEED)
    scenario = write_warehouse(tmp_path, zones, contexts=(slow, *contexts))
    start = ",".join(map(str, FACING_THE_SHELF))
    launch = launched(
        log, sim="loopback", scenario=scenario.path, initial_pose=start, autostart=False
    )
    feedback, speeds = [], []
    with Observer(FACING_THE_SHELF) as observer, launch:
        observer.node.create_subscription(
            Odometry,
            "odom",
            lambda m: speeds.append((observer.place[0], m.twist.twist.linear.x)),
            100,
        )
        client = ActionClient(observer.node, NavigateToPose, topics.SERVED_NAVIGATE_TO_POSE)
        assert observer.wait_until(client.server_is_ready, 120)
        sent = client.send_goal_async(NavigateToPose.Goal(pose=to_message(GOAL)), feedback.append)
        assert observer.wait_until(sent.done, 30)
        ending = sent.result().get_result_async()
        assert observer.wait_until(ending.done, 200), observer.status
        client.destroy()

    assert ending.result().status == GoalStatus.STATUS_SUCCEEDED, ending.result().result
    assert GOAL.distance_to(observer.place) < 0.2
    assert feedback[-1].feedback.distance_remaining < 0.3
    assert not any("cannot reach" in reason for reason in observer.reasons)
    assert max(speed for x, speed in speeds if SLOW_FROM < x < SLOW_TO) < 1.05 * SLOW_SPEED
    assert max(speed for x, speed in speeds if x > SLOW_TO) > 2 * SLOW_SPEED
