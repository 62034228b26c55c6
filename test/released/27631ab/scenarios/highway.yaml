# The car in highway.py. Only this file knows both sides: the simulator has no part of ours in it.
/**:
  ros__parameters:
    use_sim_time: true
    states: [gap_error, relative_speed, lead_acceleration]
    inputs: [acceleration]
    B: [-1.5, -1.0, 0.0]
    cost:
      Q: [0.01, 0.25, 0.0]
      M: [1.0]
      R: [1.0]
    rate: 20.0
    signals:
      gap_error: "`range.range` - 1.5 * `odom.twist.twist.linear.x` - 7"
      relative_speed: "`lead_odom.twist.twist.linear.x` - `odom.twist.twist.linear.x`"
      lead_acceleration: "`lead_imu.linear_acceleration.x`"
    limits:
      min: [-3.5]
      max: [2.0]
      assist: [1.0]
      rate: [10.0]
    sharing:
      takeover: true
      timeout: 40.0  # Simulated periods: the example runs many times faster than real time.
      brake: [-1]
      firm: [0.5]
      stop: [-2.0]
    vehicle:
      topic: cmd_accel
      type: geometry_msgs/msg/AccelStamped
      fields: [accel.linear.x]
    operator:
      source: stick
      dead_zone: 0.0
