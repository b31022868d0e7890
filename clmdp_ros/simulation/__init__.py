"""Stand-ins for Nav2 and AMCL, with the habits of the real ones, and with no ROS."""
