# A car for a person to steer from the cockpit, on a winding road at 13 to 23 m/s. It is the world of
# steering.yaml, with the range of speeds that a mouse or a thumb can dose.
/**:
  ros__parameters:
    states: [offset, heading, yaw_rate, curvature, speed]
    inputs: [steering]
    external: [curvature, speed]
    schedule: speed
    integral_action: [offset]
    operating_point: [0.0, 0.0, 0.0, 0.0, 18.0]
    cost:
      Q: [1.0, 20.0, 0.0, 0.0, 0.0]
      M: [300.0]
      R: [3000.0]
    rate: 40.0
    learning:
      aim: fixed  # The page draws the line to follow.
      nudge:
        size: [0.0]
    limits:
      min: [-0.3]
      max: [0.3]
      assist: [0.03]
      travel: [0.06]
    sharing:
      timeout: 20.0  # Both timeouts are long, for a busy laptop. Do not copy them to a vehicle.
      engage: true
      takeover: true
      firm: [0.03]
    lateral:
      speed: speed
      yaw_rate: yaw_rate
      offset: offset
      wheelbase: 2.8
      half_width: 1.8  # The alert is for leaving the lane with half of the car.
      warning: 0.5
    cockpit:
      title: Keep a lane
      drive: true
      timeout: 1.0
      units: {offset: m, heading: rad, yaw_rate: rad/s, curvature: 1/m, speed: m/s, steering: rad}
    sim:
      lockstep: false
      world: steering
      steering:
        route:
          speed_min: 13.0
          speed_max: 23.0
          bend: 1.8
          gust: 0.25
      sensor:
        noise: [0.01, 0.001, 0.002, 0.00002, 0.02]
      actuator:
        lag: 0.1
      human:  # For --driver human: late and unsteady.
        delay: 0.3
        remnant: [0.003]
