"""From the poses of a driven robot to a scenario with learned contexts."""
