# The paper's car with real signals: a restless leader, noisy sensors and a late, unsteady human.
/**:
  ros__parameters:
    states: [lead_speed, gap, speed]
    inputs: [force]
    B: [0.0, 0.0, 1.0]
    cost:
      Q: [5.0, 5.0, 5.0]
      M: [1.0]
      R: [10.0]
    rate: 50.0
    sharing:
      engage: true
      takeover: true
    sim:
      duration: 600.0
      A: [-1.0, 0.0,  0.0,
           1.0, 0.0, -1.0,
           0.0, 0.0, -1.0]
      push: [1.0, 0.0, 0.0]
      sensor:
        noise: [0.05, 0.1, 0.05]
      human:
        gain: [0.0, 1.0, -1.0]
        delay: 0.4
        remnant: [0.2]
        remnant_time: 0.3
    cockpit:
      units: {lead_speed: m/s, gap: m, speed: m/s, force: N/kg}
