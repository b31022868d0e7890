"""An ordinary Nav2 program. With planner:=clmdp, its goal gets the scenario's priorities."""

import sys

import rclpy
from geometry_msgs.msg import PoseStamped
from nav2_simple_commander.robot_navigator import BasicNavigator, TaskResult

rclpy.init()
navigator = BasicNavigator()
# Waiting for AMCL would send it an initial pose of (0, 0).
navigator.waitUntilNav2Active(localizer="bt_navigator")

goal = PoseStamped()
goal.header.frame_id = "map"
goal.pose.position.x, goal.pose.position.y = 9.25, 2.25
navigator.goToPose(goal)
while not navigator.isTaskComplete():
    pass

print(navigator.getResult().name)
sys.exit(navigator.getResult() != TaskResult.SUCCEEDED)
