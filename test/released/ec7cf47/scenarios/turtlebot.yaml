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
    vehicle:
      topic: cmd_vel
      type: geometry_msgs/msg/TwistStamped  # Older bases: geometry_msgs/msg/Twist, with linear.x.
      fields: [twist.linear.x, twist.angular.z]
      integrate: [true, false]
      speed_max: [0.22, 0.0]
      measured_speed: ["`odom.twist.twist.linear.x`", ""]
    operator:
      source: stick  # Or twist, with the topic of a teleop node.
      axes: [1, 0]
      fields: [linear.x, angular.z]
