# A car for a person to drive from the cockpit, behind a leader that keeps changing speed.
# The states are errors from 20 m/s at a gap of 25 m, and the input is in m/s^2.
/**:
  ros__parameters:
    states: [lead_speed, gap, speed]
    inputs: [acceleration]
    B: [0.0, 0.0, 1.0]
    cost:
      Q: [0.0, 0.2, 0.0]
      M: [1.0]
      R: [0.3]
    rate: 50.0
    learning:
      aim: fixed  # The page draws the target, so the gap is not the driver's to choose.
    limits:
      min: [-8.0]
      max: [2.0]
      assist: [2.0]
      travel: [3.5]  # The brake key is no emergency stop.
    sharing:
      timeout: 25.0  # Both timeouts are long, for a busy laptop. Do not copy them to a vehicle.
      engage: true
      takeover: true
      brake: [-1]
      stop: [-3.5]  # With no input this car cruises, and it takes -2 to keep it standing.
      hold: [-2.5]
    envelope:
      gap: gap + 25
      speed: speed + 20
      lead_speed: lead_speed + 20
      speed_max: 33.0
      least_gap: 2.0
      braking: 8.0
      lead_braking: 3.5
      reaction: 0.1
    cockpit:
      title: Follow a car
      drive: true
      timeout: 1.0
      nominal_gap: 25.0
      nominal_speed: 20.0
      units: {lead_speed: m/s, gap: m, speed: m/s, acceleration: m/s²}
    sim:
      lockstep: false
      A: [-0.5, 0.0,  0.0,
           1.0, 0.0, -1.0,
           0.0, 0.0, -0.1]
      floor: [-20.0, -.inf, -20.0]  # Neither car reverses.
      push: [1.5, 0.0, 0.0]
      sensor:
        noise: [0.05, 0.1, 0.05]
      human:  # For --driver human: late, and all or nothing.
        gain: [0.5, 0.2, -0.5]
        delay: 0.5
        remnant: [0.2]
        dead_band: [0.6]
        key_up: [2.0]
        key_down: [3.5]
