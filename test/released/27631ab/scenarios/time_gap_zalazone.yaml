# The problem of time_gap.yaml for OpenACC's original layout, which has speeds but no
# accelerations. Car 5 follows car 4, and IVS4 is the gap between them.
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
      t: Time
      gap_error: IVS4 - 1.5 * Speed5 - 2
      relative_speed: Speed4 - Speed5
      lead_acceleration: derivative(Speed4)
      u_h_acceleration: derivative(Speed5)
    log:
      where: Speed5 > 5
