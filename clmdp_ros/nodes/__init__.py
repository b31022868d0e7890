"""ROS nodes and Nav2 adapters: wiring only."""
