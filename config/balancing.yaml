# A person balances a platform that would fall over in pitch and in roll, with a torque for each.
/**:
  ros__parameters:
    states: [pitch, pitch_rate, roll, roll_rate]  # rad, rad/s
    inputs: [pitch_torque, roll_torque]           # Per unit of inertia, in rad/s^2
    B: [0.0, 0.0,
        1.0, 0.0,
        0.0, 0.0,
        0.0, 1.0]
    cost:
      Q: [40.0, 4.0, 40.0, 4.0]
      M: [1.0, 1.0]
      R: [1.0, 1.0]
    rate: 100.0
    learning:
      window: 0.05
      nudge:
        size: [0.1, 0.1]
        duration: 0.5
        every: 2.5
    limits:
      min: [-5.0, -5.0]
      max: [5.0, 5.0]
    sharing:
      engage: true
      takeover: true
    sim:
      duration: 120.0
      A: [0.0, 1.0, 0.0, 0.0,
          4.0, 0.0, 0.5, 0.0,
          0.0, 0.0, 0.0, 1.0,
          0.5, 0.0, 3.0, 0.0]
      push: [0.0, 0.005, 0.0, 0.005]
      sensor:
        noise: [0.002, 0.005, 0.002, 0.005]
      human:
        gain: [-8.0, -2.5,  0.0,  0.0,
                0.0,  0.0, -6.5, -2.0]
        delay: 0.1
        remnant: [0.05, 0.05]
        leaves_at: 100.0
    cockpit:
      units: {pitch: rad, pitch_rate: rad/s, roll: rad, roll_rate: rad/s,
              pitch_torque: rad/s², roll_torque: rad/s²}
