# For a bag of any robot with /odom and a Twist on /cmd_vel. The base follows the commanded speed
# with a lag, and B is one over that lag. Here it is taken as 0.2 s: time a step on your own robot.
/**:
  ros__parameters:
    states: [speed]
    inputs: [command]
    B: [5.0]
    cost:
      Q: [1.0]
      M: [1.0]
      R: [1.0]
    signals:
      speed: "`odom.twist.twist.linear.x`"
      u_h_command: "`cmd_vel.linear.x`"
