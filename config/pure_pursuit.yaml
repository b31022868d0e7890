# What controller:=pure_pursuit puts in place of FollowPath. It keeps that controller's top speed.
plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
desired_linear_vel: 0.25
# Looking further ahead cuts corners, and with them the zones that the policy skirts.
lookahead_dist: 0.4
# The stock 0.6 m would slow the robot down for the whole of a one-cell goal.
approach_velocity_scaling_dist: 0.4
transform_tolerance: 0.5
# Otherwise it stops for good once it has been within tolerance, though AMCL may then move the
# robot out again before the goal checker has seen it.
stateful: false
