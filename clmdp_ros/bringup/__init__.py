"""What the launch file starts, and with which parameters."""
