# A car in real units behind a leader, with a lagging actuator and noisy sensors. Its simulated
# driver is late and unsteady, chooses their own gap, and keeps changing their mind about it.
#   slqr run real_driver --speed 0 --set sim.road.driver=insistent --set sim.road.log=drive.csv
/**:
  ros__parameters:
    states: [gap_error, relative_speed, lead_acceleration]  # m from a time gap of 1.5 s, m/s, m/s^2
    inputs: [acceleration]
    B: [-1.5, -1.0, 0.0]
    cost:
      Q: [0.01, 0.25, 0.0]
      M: [1.0]
      R: [1.0]
    rate: 10.0
    limits:
      min: [-6.0]
      max: [2.0]
      assist: [1.0]
    sharing:
      engage: true
      takeover: true
    sim:
      duration: 900.0
      A: [0.0, 1.0, 0.0,
          0.0, 0.0, 1.0,
          0.0, 0.0, 0.0]
      road:
        driver: wandering
      actuator:
        lag: 0.25
      sensor:
        noise: [0.1, 0.05, 0.05]
      human:
        delay: 0.7
        remnant: [0.1]
        remnant_time: 1.0
    cockpit:
      units: {gap_error: m, relative_speed: m/s, lead_acceleration: m/s², acceleration: m/s²}
