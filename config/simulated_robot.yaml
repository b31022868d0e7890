# Laid over Nav2's parameters in simulation, unless they are your own.

# Odometry and lidar are known to be good here. The stock values leave AMCL about 0.1 m out.
amcl:
  ros__parameters:
    alpha1: 0.05
    alpha2: 0.05
    alpha3: 0.05
    alpha4: 0.05
    max_beams: 120
    sigma_hit: 0.08
    update_min_a: 0.1
    update_min_d: 0.1

local_costmap:
  local_costmap:
    ros__parameters:
      # Once the padded footprint touches a wall's pixel, Nav2 refuses every motion, even away.
      footprint_padding: 0.0
