# Nav2's loopback simulator, with AMCL left to do the localising.
/**:
  ros__parameters:
    publish_map_odom_tf: false
    publish_clock: false
    enable_stamped_cmd_vel: false
    scan_frame_id: base_footprint
    # It traces rays in Python, and the robot stands still meanwhile: 90 rays at 5 Hz keep up.
    update_duration: 0.05
    scan_publish_dur: 0.2
    scan_angle_increment: 0.0698
    scan_range_max: 8.0
