# The paper's example: a car follows a leader, with no noise and no limits.
# The assist engages by itself, the human leaves at 20 s, and the autonomy takes over.
/**:
  ros__parameters:
    states: [lead_speed, gap, speed]  # Errors from the cruise condition.
    inputs: [force]
    B: [0.0, 0.0, 1.0]
    cost:
      Q: [5.0, 5.0, 5.0]
      M: [1.0]
      R: [10.0]
    rate: 100.0
    learning:
      nudge:
        size: [0.5]
        duration: 0.1
        every: 0.5
    sharing:
      engage: true
      takeover: true
      blend: 0.5
    sim:
      duration: 30.0
      A: [-1.0, 0.0,  0.0,
           1.0, 0.0, -1.0,
           0.0, 0.0, -1.0]
      start: [2.0, 5.0, 0.5]
      leader:
        jump: [2.0, 0.0, 0.0]
        every: 2.5
        until: 20.0
      human:
        gain: [0.0, 1.0, -1.0]  # They cannot see the leader's speed.
        leaves_at: 20.0
    cockpit:
      units: {lead_speed: m/s, gap: m, speed: m/s, force: N/kg}
