"""Queue a delivery, and wait until the executor's status says how it ended."""

import json
import sys
import time

import rclpy
from std_msgs.msg import String

NAME = f"order-{time.time_ns()}"
STOPS = [
    {"action": "pick", "at": [3.25, 3.75], "load": "glass"},
    {"action": "drop", "at": [2.25, 5.25]},
]


def on_status(message):
    status = json.loads(message.data)
    if status["job"] == NAME and status["state"] == "failed":
        sys.exit(status["reason"])
    for task in status["ended"]:
        if task["id"] == NAME:
            print(task["state"], task["reason"])
            sys.exit(task["state"] != "delivered")


rclpy.init()
node = rclpy.create_node("task_example")
node.create_subscription(String, "clmdp/status", on_status, 10)
tasks = node.create_publisher(String, "clmdp/task", 1)
# A task with an id is queued only once, so it can be repeated in case a message is lost.
task = String(data=f"# id: {NAME}\n{json.dumps(STOPS)}")
node.create_timer(1.0, lambda: tasks.publish(task))
rclpy.spin(node)
