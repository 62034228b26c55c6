# A car at 20 m/s keeps its lane on a winding road. The driver does not anticipate the bends.
/**:
  ros__parameters:
    states: [offset, heading, yaw_rate, curvature]  # m, rad, rad/s, 1/m
    inputs: [steering]                              # rad, at the wheels
    B: [0.0, 0.0, 20.0, 0.0]
    cost:
      Q: [1.0, 20.0, 0.0, 0.0]
      M: [1000.0]
      R: [10000.0]
    rate: 50.0
    learning:
      nudge:
        size: [0.003]
    limits:
      min: [-0.1]
      max: [0.1]
      assist: [0.03]
      travel: [0.025]  # For a person: at this speed it gives 2.5 m/s^2.
    sharing:
      engage: true
      takeover: true
      firm: [0.02]
    sim:
      duration: 300.0
      A: [0.0, 20.0,  0.0,   0.0,
          0.0,  0.0,  1.0, -20.0,
          0.0,  0.0, -4.0,   0.0,
          0.0,  0.0,  0.0,  -0.3]
      push: [0.0, 0.0, 0.0001, 0.0000006]
      sensor:
        noise: [0.02, 0.002, 0.003, 0.0001]
      actuator:
        lag: 0.03
      human:
        gain: [-0.008, -0.3, 0.0, 0.0]
        delay: 0.2
        remnant: [0.001]
        leaves_at: 270.0
    cockpit:
      units: {offset: m, heading: rad, yaw_rate: rad/s, curvature: 1/m, steering: rad}
