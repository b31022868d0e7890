"""Stops the wheels as the launch ends.

Nav2 shuts down without sending zero, and a TurtleBot 3 keeps its last velocity for ever.
"""

import time

import rclpy
from geometry_msgs.msg import Twist, TwistStamped

from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.process import ros_process

_BRAKING_SECONDS = 3.0  # Longer than Nav2 takes to fall silent, shorter than launch waits for us.


def main() -> None:
    with ros_process() as interrupted:
        node = rclpy.create_node("clmdp_brake")
        zero = TwistStamped() if parameter(node, "stamped", False) else Twist()
        wheels = node.create_publisher(type(zero), "cmd_vel", 10)
        while not interrupted():
            rclpy.spin_once(node, timeout_sec=0.05)
        deadline = time.monotonic() + _BRAKING_SECONDS
        while time.monotonic() < deadline:
            if isinstance(zero, TwistStamped):
                zero.header.stamp = node.get_clock().now().to_msg()
            wheels.publish(zero)
            time.sleep(0.05)


if __name__ == "__main__":
    main()
