# A real car that follows another, driven with a gamepad's triggers. Copy it and edit the topics.
/**:
  ros__parameters:
    states: [gap_error, relative_speed, lead_acceleration]
    inputs: [acceleration]
    B: [-1.5, -1.0, 0.0]  # The gap that is wanted grows by 1.5 s of speed.
    cost:
      Q: [0.01, 0.25, 0.0]
      M: [1.0]
      R: [1.0]
    rate: 50.0
    signals:
      gap_error: "`range.range` - 1.5 * `odom.twist.twist.linear.x` - 2"
      relative_speed: "`lead_odom.twist.twist.linear.x` - `odom.twist.twist.linear.x`"
      lead_acceleration: "derivative(`lead_odom.twist.twist.linear.x`)"
      # In shadow mode, u_h is what another node sends on cmd_accel. For the car's own pedals:
      # u_h_acceleration: "`imu.linear_acceleration.x`"
    log:
      where: "`odom.twist.twist.linear.x` > 5"  # Near a standstill the car is far from linear.
    limits:
      min: [-8.0]
      max: [2.0]
      assist: [1.0]
      rate: [10.0]
    sharing:
      takeover: false  # Enable it last: see docs/integration.md.
      brake: [-1]
      firm: [0.5]
      stop: [-2.0]
      hold: [0.0]  # If braking cannot reverse the car, -1.0 keeps it still on a slope.
    envelope:  # Measure braking and reaction on your own car.
      gap: "`range.range`"
      speed: "`odom.twist.twist.linear.x`"
      lead_speed: "`lead_odom.twist.twist.linear.x`"
      speed_max: 33.0
      least_gap: 2.0
      braking: 8.0
      lead_braking: 9.0
      reaction: 0.4
    vehicle:
      topic: cmd_accel
      type: geometry_msgs/msg/AccelStamped
      fields: [accel.linear.x]
    operator:
      source: pedals
      driver: joy_node  # Or game_controller_node. Start it with its file in config/drivers/.
    cockpit:
      units: {gap_error: m, relative_speed: m/s, lead_acceleration: m/s², acceleration: m/s²}
