# A car-like base that takes a speed and a steering angle. The autonomy keeps the lane, and the
# person sets the speed. It needs the package ackermann_msgs, and a lane detector that publishes:
#   lane            nav_msgs/Odometry of the vehicle in the lane's frame, with y to the left
#   lane_curvature  std_msgs/Float64 in 1/m, positive in a bend to the left
/**:
  ros__parameters:
    states: [offset, heading, yaw_rate, curvature, speed]
    inputs: [acceleration, steering]  # m/s², and rad at a wheel in the middle of the front axle
    external: [curvature, speed]
    schedule: speed
    integral_action: [offset]
    operating_point: [0.0, 0.0, 0.0, 0.0, 5.0]
    cost:
      Q: [1.0, 20.0, 0.0, 0.0, 0.0]
      M: [0.0, 30.0]
      R: [1.0, 300.0]
    rate: 20.0
    signals:
      offset: "`lane.pose.pose.position.y`"
      heading: "2 * atan(`lane.pose.pose.orientation.z` / `lane.pose.pose.orientation.w`)"
      yaw_rate: "`odom.twist.twist.angular.z`"
      curvature: "`lane_curvature.data`"
      speed: "`odom.twist.twist.linear.x`"
    log:
      where: "speed > 1"  # Steering does next to nothing at a crawl.
    learning:
      nudge:
        size: [0.0, 0.0]
    limits:
      min: [-4.0, -0.5]
      max: [1.5, 0.5]
      assist: [0.0, 0.05]
      rate: [20.0, 1.0]
    sharing:
      takeover: false  # It steers and holds the speed. Enable it last: see docs/integration.md.
      brake: [-1, 0]
      firm: [0.3, 0.1]
      stop: [-2.0, 0.0]
    envelope:
      speed: speed
      speed_max: 10.0
    lateral:
      speed: speed
      yaw_rate: yaw_rate
      wheelbase: 2.8
      offset: offset
      half_width: 0.9
    vehicle:
      topic: ackermann_cmd
      type: ackermann_msgs/msg/AckermannDriveStamped
      fields: [drive.speed, drive.steering_angle]  # The others stay 0: as quickly as the base can.
      integrate: [true, false]
      speed_max: [10.0, 0.0]
      measured_speed: [speed, ""]
    operator:
      source: pedals  # The triggers accelerate and brake, and the left stick steers.
      driver: joy_node
      axes: [-1, 0]
    cockpit:
      units: {offset: m, heading: rad, yaw_rate: rad/s, curvature: 1/m, speed: m/s, acceleration: m/s², steering: rad}
