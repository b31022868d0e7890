# What controller:=pure_pursuit puts in place of FollowPath. It keeps that controller's top speed.
plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
desired_linear_vel: 0.25
# Looking further ahead cuts corners, and with them the zones that the policy skirts. Looking less
# far makes a robot with inertia weave.
use_velocity_scaled_lookahead_dist: true
lookahead_time: 1.1
min_lookahead_dist: 0.3
max_lookahead_dist: 0.5
# The stock 0.6 m would slow the robot down for the whole of a one-cell goal.
approach_velocity_scaling_dist: 0.3
# The stock values would halve the speed beside every shelf, and at every slight bend.
cost_scaling_dist: 0.45
regulated_linear_scaling_min_radius: 0.6
# It checks the present arc, which soon leaves a path that bends: the stock 1 s aborts at corners.
max_allowed_time_to_collision_up_to_carrot: 0.5
# Searching further would skip the tip of a path that doubles back.
max_robot_pose_search_dist: 0.8
rotate_to_heading_angular_vel: 1.8
max_angular_accel: 3.2
transform_tolerance: 0.5
# Otherwise it stops for good once it has been within tolerance, though AMCL may then move the
# robot out again before the goal checker has seen it.
stateful: false
