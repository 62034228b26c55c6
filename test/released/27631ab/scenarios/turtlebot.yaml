# A TurtleBot-like robot that follows a target with a forward range sensor. The person steers.
# The base takes a speed, so the acceleration is integrated.
/**:
  ros__parameters:
    states: [gap_error, relative_speed]
    inputs: [acceleration, turn]
    B: [ 0.0, 0.0,
        -1.0, 0.0]  # The zero column leaves the turn to the person.
    cost:
      Q: [1.0, 1.0]
      M: [1.0, 0.0]
      R: [2.0, 1.0]
    rate: 20.0
    signals:
      gap_error: "`range.range` - 0.6"
      relative_speed: "derivative(`range.range`)"
      # In shadow mode, u_h is read from what your teleop node sends on cmd_vel: the change of the
      # speed, and the turn. If the base is driven by other means, say so:
      # u_h_acceleration: "derivative(`odom.twist.twist.linear.x`)"
      # u_h_turn: "`odom.twist.twist.angular.z`"
    learning:
      nudge:
        size: [0.05, 0.0]
    limits:
      min: [-1.0, -1.5]
      max: [0.5, 1.5]
      assist: [0.15, 0.0]
      rate: [5.0, 15.0]
    sharing:
      takeover: false  # Takeover does not steer. Enable it last: see docs/integration.md.
      brake: [-1, 0]
      firm: [0.2, 0.3]
      stop: [-1.0, 0.0]
    envelope:  # No lead_speed: the target may stop dead.
      gap: "`range.range`"
      speed: "`odom.twist.twist.linear.x`"
      speed_max: 0.22
      least_gap: 0.25
      braking: 1.0
      reaction: 0.3
    vehicle:
      topic: cmd_vel
      type: geometry_msgs/msg/TwistStamped  # Older bases: geometry_msgs/msg/Twist, with linear.x.
      fields: [twist.linear.x, twist.angular.z]
      integrate: [true, false]
      speed_max: [0.22, 0.0]
      measured_speed: ["`odom.twist.twist.linear.x`", ""]
    operator:
      source: stick  # Or twist, with the topic of a teleop node, which must not be cmd_vel.
      driver: joy_node  # Or game_controller_node. Start it with its file in config/drivers/.
      axes: [1, 0]
      fields: [linear.x, angular.z]
    cockpit:
      units: {gap_error: m, relative_speed: m/s, acceleration: m/s², turn: rad/s}
