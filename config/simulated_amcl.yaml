# AMCL for a simulated robot, whose odometry and lidar are known to be good. The stock values
# leave it about 0.1 m out, which is all the room that a route keeps from a shelf.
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
