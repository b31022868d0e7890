"""Send the robot to a pose through the executor, whose success means that it is there."""

import sys

import rclpy
from action_msgs.msg import GoalStatus
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient

rclpy.init()
node = rclpy.create_node("navigate_example")
client = ActionClient(node, NavigateToPose, "clmdp/navigate_to_pose")
if not client.wait_for_server(timeout_sec=60):
    sys.exit("the executor is not running")

goal = NavigateToPose.Goal()
goal.pose.header.frame_id = "map"
goal.pose.pose.position.x, goal.pose.pose.position.y = 3.25, 2.25
sent = client.send_goal_async(goal)
rclpy.spin_until_future_complete(node, sent)
ended = sent.result().get_result_async()
rclpy.spin_until_future_complete(node, ended)

if ended.result().status != GoalStatus.STATUS_SUCCEEDED:
    sys.exit(f"it did not arrive: {ended.result().result}")
print("arrived")
