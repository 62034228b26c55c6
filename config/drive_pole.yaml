# A pole for a person to balance from the cockpit, in gusts. It is tall and damped, so that its tilt
# takes a second to double, and a reaction time of a third of a second is quick enough.
/**:
  ros__parameters:
    states: [tilt, tilt_rate]  # Left is positive.
    inputs: [push]             # A torque, per unit of inertia.
    B: [0.0, 1.0]
    cost:
      Q: [40.0, 4.0]
      M: [1.0]
      R: [1.0]
    rate: 50.0
    learning:
      aim: fixed  # Upright.
      nudge:
        size: [0.3]
        duration: 0.5
        every: 2.5
    limits:
      min: [-5.0]
      max: [5.0]
      assist: [2.0]
      travel: [3.0]
    sharing:
      timeout: 25.0  # Both timeouts are long, for a busy laptop. Do not copy them to a vehicle.
      engage: true
      takeover: true
      firm: [1.0]
    cockpit:
      title: Balance a pole
      drive: true
      timeout: 1.0
      units: {tilt: rad, tilt_rate: rad/s, push: rad/s²}
    sim:
      lockstep: false
      A: [0.0,  1.0,
          2.0, -2.0]
      push: [0.0, 0.04]
      sensor:
        noise: [0.002, 0.005]
      human:  # For --driver human: late, unsteady, and hardly looking ahead.
        gain: [-4.0, -0.5]
        delay: 0.3
        remnant: [0.15]
