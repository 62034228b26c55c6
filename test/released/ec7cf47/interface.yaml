arguments:
  Experience: [problem, settings]
  Gains: [states, inputs, assist, takeover]
  LearningSettings: [algorithm, estimator, hold, window, memory, nudge]
  Outcome: [estimator, estimator_reason, assist, takeover, coverage, warnings, seconds_seen, seconds_used,
    B]
  Policy: [K, P, x0, u0, evidence]
  Problem: [states, inputs, B, Q, M, R, operating_point]
  Samples: [t, x, u_h, u_a, driving, engaged]
  Scenario: [states, inputs, B, operating_point, rate, use_sim_time, autostart, gains_file, out, replay,
    record, signals, cost, learning, limits, sharing, vehicle, operator, log, sim, cockpit]
  Verdict: [policy, reason, advice, iterates, K_std, fraction, stable, benefit]
  learn_from_logs: [paths, scenario, jobs, progress]
  load_gains: [path]
  load_scenario: [source, overrides]
  read_samples: [path, scenario, observer]
  save_gains: [gains, path]
  solve: [experience, problem]
  Experience.add: [self, samples]
  Experience.merge: [self, other]
flags:
  run: [--duration, --speed, --out, --record, --replay, --gains, --driver, --cockpit, --namespace, --set]
  learn: [--config, --out, --json, --set, --jobs]
  inspect: [--json, --set]
learn_json: [states, inputs, estimator, estimator_reason, seconds_seen, seconds_used, assist, takeover,
  B, missing, warnings, notes, gains, report]
verdict_json: [accepted, reason, advice, K, P, x0, u0, K_std, fraction, predicted_benefit]
inspect_json: [path, kind, files, count, topics, warnings]
bag_counts: {/applied: 400, /gains: 3, /mode: 3, /state: 400, /u_a: 400, /u_h: 400}
parameters: [states, inputs, B, operating_point, rate, use_sim_time, autostart, gains_file, out, replay,
  record, signals.NAME, cost.Q, cost.M, cost.R, learning.algorithm, learning.estimator, learning.hold,
  learning.window, learning.memory, learning.nudge.size, learning.nudge.duration, learning.nudge.every,
  learning.nudge.budget, learning.nudge.seed, limits.min, limits.max, limits.assist, limits.rate, sharing.engage,
  sharing.takeover, sharing.timeout, sharing.ramp, sharing.blend, sharing.brake, sharing.firm, sharing.stop,
  vehicle.topic, vehicle.type, vehicle.fields, vehicle.frame_id, vehicle.integrate, vehicle.speed_min,
  vehicle.speed_max, vehicle.measured_speed, vehicle.shadow, operator.source, operator.topic, operator.axes,
  operator.invert, operator.throttle_axis, operator.brake_axis, operator.dead_zone, operator.dead_man,
  operator.manual_button, operator.explore_button, operator.assist_button, operator.takeover_button, operator.fields,
  operator.response, log.where, log.start, log.end, log.max_gap, log.namespace, log.clock, log.definitions,
  log.encoding, log.decimal, sim.A, sim.B, sim.start, sim.push, sim.seed, sim.duration, sim.speed, sim.lockstep,
  sim.leader.jump, sim.leader.every, sim.leader.until, sim.sensor.noise, sim.sensor.drop, sim.sensor.jitter,
  sim.sensor.outliers, sim.sensor.outlier_size, sim.actuator.lag, sim.actuator.limit, sim.human.gain,
  sim.human.operating_point, sim.human.delay, sim.human.remnant, sim.human.remnant_time, sim.human.dead_band,
  sim.human.key_up, sim.human.key_down, sim.human.leaves_at, sim.changes.NAME.at, sim.changes.NAME.A,
  sim.changes.NAME.human_gain, cockpit.host, cockpit.port, cockpit.drive, cockpit.timeout, cockpit.gap,
  cockpit.speed, cockpit.nominal_gap, cockpit.nominal_speed]
