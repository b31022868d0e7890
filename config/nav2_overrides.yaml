# Laid over the installed, the vendor's or your own Nav2 parameters. The launch file adds those
# that depend on the scenario, such as the goal tolerance: see docs/reference/launch.md.

bt_navigator:
  ros__parameters:
    # At the stock 20 ms, a busy computer answers too late, and most goals are aborted.
    default_server_timeout: 1000
    # A tree that names our planner fails to load until that node is up.
    wait_for_service_timeout: 60000
    # Each tick sends feedback, and a Python client spends a fifth of a core on the stock 100 Hz.
    bt_loop_duration: 50
    # Every status message lists the goals of this many seconds, and we send up to two a second.
    action_server_result_timeout: 30.0

controller_server:
  ros__parameters:
    # The stock 0.3 s abort a path if one update of the costmap is late, or one scan is wrong.
    costmap_update_timeout: 1.0
    failure_tolerance: 1.0

global_costmap:
  global_costmap:
    ros__parameters:
      # Time to give AMCL a pose by hand. After the stock 60 s, Nav2 gives up for good.
      initial_transform_timeout: 3600.0
      # Our planner believes an obstacle once it is in two of these.
      update_frequency: 2.0
      publish_frequency: 2.0
local_costmap:
  local_costmap:
    ros__parameters:
      initial_transform_timeout: 3600.0
