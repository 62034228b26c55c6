# A car keeps its lane at 8 to 30 m/s, through bends and gusts. The learner is given no B and makes
# no nudges, and side slip is not measured. The simulated driver lets go for the last minute.
#   slqr run steering --speed 0 --out steered --set sim.steering.route.side_load=0.5
/**:
  ros__parameters:
    states: [offset, heading, yaw_rate, curvature, speed]  # m, rad, rad/s, 1/m, m/s
    inputs: [steering]                                     # rad, at the wheels
    external: [curvature, speed]
    schedule: speed
    integral_action: [offset]
    operating_point: [0.0, 0.0, 0.0, 0.0, 20.0]
    cost:
      Q: [1.0, 20.0, 0.0, 0.0, 0.0]
      M: [300.0]
      R: [3000.0]
    rate: 20.0
    learning:
      nudge:
        size: [0.0]
    limits:
      min: [-0.3]
      max: [0.3]
      assist: [0.03]
      travel: [0.12]  # For a person: enough for the tightest bend.
    sharing:
      engage: true
      takeover: true
      firm: [0.02]
    lateral:
      speed: speed
      yaw_rate: yaw_rate
      offset: offset
      wheelbase: 2.8
    sim:
      world: steering
      duration: 660.0
      sensor:
        noise: [0.02, 0.002, 0.003, 0.00005, 0.02]
      actuator:
        lag: 0.1
      human:
        delay: 0.2
        remnant: [0.001]
        leaves_at: 600.0
    cockpit:
      units: {offset: m, heading: rad, yaw_rate: rad/s, curvature: 1/m, speed: m/s, steering: rad}
