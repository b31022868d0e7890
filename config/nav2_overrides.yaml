# Laid over the installed, the vendor's or your own Nav2 parameters. The launch file adds those
# that depend on the scenario, such as the goal tolerance: see docs/nav2.md.

bt_navigator:
  ros__parameters:
    # At the stock 20 ms, a busy computer answers too late, and most goals are aborted.
    default_server_timeout: 1000
    wait_for_service_timeout: 10000

# Time to give AMCL a pose by hand. After the stock 60 s, Nav2 gives up for good.
global_costmap:
  global_costmap:
    ros__parameters:
      initial_transform_timeout: 3600.0
local_costmap:
  local_costmap:
    ros__parameters:
      initial_transform_timeout: 3600.0
