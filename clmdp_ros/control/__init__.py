"""The decisions of the executor, with no ROS and with the clock passed in."""
