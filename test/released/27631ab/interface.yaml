arguments:
  Copilot: [scenario, gains, learn]
  Experience: [problem, settings]
  Filter: [period, A, B, L, K, direct, gate]
  Gains: [states, inputs, assist, takeover, learned_for]
  LearnedFor: [B, Q, M, R, rate, signals]
  LearningSettings: [algorithm, estimator, hold, window, memory, nudge, lag, delay, aim]
  Model: [states, inputs, machine, human, coverage, refusal, beyond_reach, warnings, local, mean, spread,
    period, window, seconds, prediction, exact_plant, exact_human, white_sensors]
  Outcome: [estimator, estimator_reason, assist, takeover, coverage, warnings, seconds_seen, seconds_used,
    B, model, learned_for]
  Policy: [K, P, x0, u0, evidence, filter]
  Problem: [states, inputs, B, Q, M, R, operating_point, rate, signals]
  Samples: [t, x, u_h, u_a, driving, engaged]
  Scenario: [states, inputs, B, operating_point, rate, use_sim_time, autostart, gains_file, out, replay,
    record, signals, cost, learning, limits, sharing, vehicle, operator, log, sim, cockpit, envelope]
  Step: [command, u_h, u_a, mode, reason, driving, engaged, update]
  Verdict: [policy, reason, advice, iterates, K_std, fraction, stable, benefit, margins, effort]
  learn_each: [paths, scenario, jobs, progress, scheduler]
  learn_from_logs: [paths, scenario, jobs, progress, scheduler]
  load_gains: [path]
  load_scenario: [source, overrides]
  read_samples: [path, scenario, observer]
  save_gains: [gains, path]
  solve: [experience, problem]
  Experience.add: [self, samples]
  Experience.merge: [self, other]
  Copilot.step: [self, t, x, u_h]
  Copilot.request: [self, mode]
  Model.to_control: [self, pade]
flags:
  run: [--duration, --speed, --out, --record, --replay, --gains, --driver, --shadow, --cockpit, --no-ros,
    --namespace, --set]
  learn: [--config, --out, --json, --set, --each, --jobs, --scheduler]
  inspect: [--json, --scenario, --config, --set]
learn_json: [states, inputs, estimator, estimator_reason, seconds_seen, seconds_used, assist, takeover,
  B, model, missing, warnings, notes, rows, gains, report]
verdict_json: [accepted, reason, advice, K, P, x0, u0, K_std, fraction, predicted_benefit, evidence, has_filter,
  margins]
inspect_json: [path, kind, files, count, topics, warnings, notes]
bag_counts: {/applied: 400, /design: 3, /gains: 3, /mode: 3, /state: 400, /u_a: 400, /u_h: 400}
parameters: [states, inputs, B, operating_point, rate, use_sim_time, autostart, gains_file, out, replay,
  record, signals.NAME, cost.Q, cost.M, cost.R, learning.algorithm, learning.estimator, learning.hold,
  learning.window, learning.memory, learning.nudge.size, learning.nudge.duration, learning.nudge.every,
  learning.nudge.budget, learning.nudge.seed, learning.lag, learning.delay, learning.aim, limits.min,
  limits.max, limits.assist, limits.rate, limits.travel, sharing.engage, sharing.takeover, sharing.timeout,
  sharing.ramp, sharing.blend, sharing.brake, sharing.firm, sharing.stop, sharing.give_way, sharing.trial,
  sharing.trial_seed, sharing.hold, vehicle.topic, vehicle.type, vehicle.fields, vehicle.frame_id, vehicle.integrate,
  vehicle.speed_min, vehicle.speed_max, vehicle.measured_speed, vehicle.shadow, vehicle.reverses, operator.source,
  operator.topic, operator.axes, operator.invert, operator.throttle_axis, operator.brake_axis, operator.dead_zone,
  operator.dead_man, operator.manual_button, operator.explore_button, operator.assist_button, operator.takeover_button,
  operator.fields, operator.response, operator.driver, operator.pedal_travel, log.where, log.start, log.end,
  log.max_gap, log.group, log.columns, log.sheet, log.repair, log.namespace, log.clock, log.definitions,
  log.encoding, log.decimal, sim.A, sim.B, sim.start, sim.floor, sim.push, sim.seed, sim.duration, sim.speed,
  sim.lockstep, sim.leader.jump, sim.leader.every, sim.leader.until, sim.sensor.noise, sim.sensor.drop,
  sim.sensor.jitter, sim.sensor.outliers, sim.sensor.outlier_size, sim.actuator.lag, sim.actuator.delay,
  sim.actuator.limit, sim.human.gain, sim.human.operating_point, sim.human.delay, sim.human.remnant, sim.human.remnant_time,
  sim.human.dead_band, sim.human.key_up, sim.human.key_down, sim.human.leaves_at, sim.road.driver, sim.road.time_gap,
  sim.road.acceleration, sim.road.braking, sim.road.wander, sim.road.wander_time, sim.road.insistence,
  sim.road.log, sim.road.speed, sim.road.start, sim.changes.NAME.at, sim.changes.NAME.A, sim.changes.NAME.human_gain,
  cockpit.host, cockpit.port, cockpit.drive, cockpit.timeout, cockpit.gap, cockpit.speed, cockpit.nominal_gap,
  cockpit.nominal_speed, cockpit.units.NAME, envelope.speed, envelope.gap, envelope.lead_speed, envelope.speed_max,
  envelope.least_gap, envelope.braking, envelope.lead_braking, envelope.reaction, envelope.standstill,
  envelope.bounds_operator]
