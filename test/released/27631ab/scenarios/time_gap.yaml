# A person follows a leader at a time gap of 1.5 s plus 2 m. The signals are written for the
# AstaZero logs of OpenACC; for another log, change the column names.
#   slqr learn drive.csv --config time_gap --out learned
/**:
  ros__parameters:
    states: [gap_error, relative_speed, lead_acceleration]
    inputs: [acceleration]
    B: [-1.5, -1.0, 0.0]
    cost:
      Q: [0.01, 0.25, 0.0]
      M: [1.0]
      R: [1.0]
    signals:
      gap_error: spacing - 1.5 * v_follower - 2
      relative_speed: v_leader - v_follower
      lead_acceleration: a_leader
      u_h_acceleration: a_follower
    log:
      where: v_follower > 5  # Stop-and-go driving is far from linear.
