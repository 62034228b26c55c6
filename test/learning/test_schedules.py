"""Schedules, external signals, integral action and unmeasured states, from one drive without B."""

from dataclasses import replace
from functools import cache

import control
import numpy as np
import pytest
from known_plants import absorbed, learn, problem_for
from scheduled_plants import HOIST, LANE, PERIOD, Hoist, Lane, by_law, coloured, run, waves

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning.design.draft import Draft
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.live.learner import OnlineLearner
from slqr_ros.learning.model.schedule import Schedule
from slqr_ros.learning.solve import solve
from slqr_ros.learning.validate import effect
from slqr_ros.settings.learning import LearningSettings, NudgeSettings
from slqr_ros.sim.steering.car import steering_per_curvature


@cache
def lane_log():
    return run(Lane(400))[0]


@cache
def steering():
    return learn(LANE, lane_log())


@cache
def hoisting():
    return learn(HOIST, run(Hoist(200))[0])


def cost(problem, samples, true):
    weighed = (true - problem.x_ref, problem.Q), (samples.u_h, problem.M), (samples.u_a, problem.R)
    return sum((rows @ weight * rows).sum(axis=1).mean() for rows, weight in weighed)


def test_takeover_keeps_the_lane_on_a_new_road_at_any_speed():
    policy = steering().takeover.policy
    low, high = policy.range
    assert 7 < low < 8 and 30 < high < 33
    assert np.abs(run(Lane(100, seed=1), by_law(policy, alone=True))[1][:, 0]).max() < 0.2


def test_takeover_is_stable_on_the_true_car_over_its_whole_range():
    law, car = steering().takeover.policy.tracking, Lane(1).car
    for speed in np.linspace(*law.range, 25):
        A, B = car.sampled(speed)
        own, into, out, direct = law.at(speed).controller(0).state_space()
        seen = np.diag([1, 1, 1, 0, 0])
        loop = np.block([[A + B[:, :1] @ direct @ seen, B[:, :1] @ out], [into @ seen, own]])
        assert np.abs(np.linalg.eigvals(loop)).max() < 0.995


def test_a_bend_gets_the_steering_that_the_true_car_needs():
    law = steering().takeover.policy.tracking
    for speed in (8, 12, 20, 28):
        needed = steering_per_curvature(Lane.build, speed)
        assert law.at(speed).feedforward[0, 0, 3] == pytest.approx(needed, rel=0.05)


def test_the_feedforward_of_the_assist_is_a_modest_part_of_a_bend():
    law = steering().assist.policy.tracking
    shares = law.feedforward[:, 0, 3] / steering_per_curvature(Lane.build, law.values)
    assert ((shares > 0.05) & (shares < 0.35)).all()  # The simulated driver leaves out 0.2.


def test_a_steady_side_load_leaves_no_offset():
    world = Lane(40, seed=2, speed=(25, 25), load=0.5)
    true = run(world, by_law(steering().takeover.policy, alone=True))[1]
    assert abs(true[-300:, 0].mean()) < 0.02


def test_the_assist_helps_on_a_new_road_about_as_it_says():
    verdict = steering().assist
    alone = cost(LANE, *run(Lane(200, seed=3)))
    helped = cost(LANE, *run(Lane(200, seed=3), by_law(verdict.policy, alone=False)))
    assert 1 - helped / alone > 0.3
    assert verdict.benefit.low < 1 - helped / alone < verdict.benefit.high


def test_the_model_follows_the_speed_and_finds_unmeasured_states():
    model = steering().model
    assert 1 <= model.arx.hidden <= 3
    for speed in (9, 15, 28):
        system = model.to_control(at=speed)
        assert system.input_labels == ['steering', 'curvature']
        yawing = control.step_response(system, T=1.0).outputs[2, 0, -1]
        assert yawing == pytest.approx(speed / steering_per_curvature(Lane.build, speed), rel=0.15)
    with pytest.raises(ValueError, match='holds for speed from'):
        model.to_control(at=50)


def test_the_static_gain_is_stable_on_the_true_car_where_it_claims_to_be():
    policy, car = steering().takeover.policy, Lane(1).car
    assert policy.K[0, 0] < 0
    for speed in policy.tracking.values if policy.tracking.static_is_safe else [policy.x0[4]]:
        A, B = car.sampled(speed)
        assert np.abs(np.linalg.eigvals(A + B[:, :1] @ (policy.K * [1, 1, 1, 0, 0]))).max() < 1


def test_what_was_tested_is_the_law_that_is_stored():
    arx, policy = steering().model.arx, steering().takeover.policy
    draft, omega = Draft.of_policy(policy, arx), np.array([0.1, 1.0, 20.0])
    designed = draft.response(arx, omega)
    A, B = (it[0] for it in arx.frozen.only(slice(1)).state_space(4))
    tested = Loop.of_plant(arx, LANE, slice(1), arx.knots).moves(draft.feedback(arx.period))[0][0]
    for k in range(len(arx.knots)):
        controller = policy.tracking.controller(k)
        assert controller.response(omega) == pytest.approx(designed[k, ..., :5], abs=1e-9)
        (own, into, out, direct), seen = (
            controller.state_space(),
            np.eye(5, 3) @ np.eye(3, len(A[k])),
        )
        loop = np.block([[A[k] + B[k] @ direct @ seen, B[k] @ out], [into @ seen, own]])
        slowest = [np.abs(np.linalg.eigvals(it)).max() for it in (loop, tested[k])]
        assert slowest[0] == pytest.approx(slowest[1], abs=1e-4)


@pytest.mark.parametrize('mass', [1.0, 4.0])
def test_a_load_as_the_schedule_leaves_no_error_on_a_ramp_or_under_a_push(mass):
    world = Hoist(40, seed=1, mass=(mass, mass), load=0.5, target=0.5)
    true = run(world, by_law(hoisting().takeover.policy, alone=True))[1]
    assert abs(true[-300:, 0].mean()) < 0.01


def test_one_speed_gives_gains_for_that_speed_alone():
    outcome = learn(LANE, run(Lane(150, speed=(12, 12)))[0])
    low, high = outcome.takeover.policy.range
    assert 10.5 < low < 12 < high < 13.5


def test_a_schedule_that_was_not_named_is_the_cause_that_is_given():
    plain = replace(LANE, external=(), schedule='', integral_action=())
    for problem in (plain, replace(LANE, schedule='')):
        outcome = learn(problem, lane_log())
        assert not (outcome.assist.policy or outcome.takeover.policy)
        assert 'change with speed, which is not named as the schedule' in outcome.takeover.reason


@pytest.mark.parametrize('seed', range(3))
def test_a_driver_who_is_too_steady_does_not_fix_b(seed):
    """They see gusts that the sensors hide. A fit to that steers the wrong way."""
    outcome = learn(LANE, run(Lane(200, seed, speed=(20, 20), unsteady=0))[0])
    assert not (outcome.assist.policy or outcome.takeover.policy)
    assert outcome.takeover.reason.startswith('B is left out, and the data cannot fix it')


def test_no_gain_without_a_path_from_the_input_to_the_cost():
    log, random = run(Lane(150, speed=(20, 20)))[0], np.random.default_rng(0)
    x = np.column_stack([coloured(random, len(log.t), 0.3, 5), log.x[:, 2]])
    unscheduled = Problem(
        ('offset', 'yaw_rate'), ('steering',), None, np.diag([1, 0]), [[1]], [[1]]
    )
    for problem in (unscheduled, replace(unscheduled, B=[[0], [40]])):
        outcome = learn(problem, replace(log, x=x))
        assert not (outcome.assist.policy or outcome.takeover.policy)
        assert 'no sure effect of steering on offset' in outcome.takeover.reason


def test_a_given_b_is_held_against_the_data():
    log, B = run(Hoist(100, mass=(2, 2)))[0], np.array([[0], [0.5], [0], [0]])
    assert learn(replace(HOIST, B=B), log).takeover.policy
    for wrong in (-B, 57 * B, B / 57):
        assert 'contradict B' in learn(replace(HOIST, B=wrong), log).takeover.reason


class Pendulum:
    """An inverted one, of which only the angle is measured."""

    def __init__(self, seconds, seed):
        random, self.steps = np.random.default_rng(seed), round(seconds / PERIOD)
        self.x, self.noise = np.zeros(2), random.normal(size=(self.steps, 1)) * 0.001
        self.shove, self.remnant = (coloured(random, self.steps, s, 0.1) for s in (0.05, 0.3))

    def state(self, _):
        return self.x[:1].copy()

    def person(self, k):
        return [-self.x @ [12, 3] + self.remnant[k]]

    def advance(self, k, u):
        gained = (6 * self.x[0] + u[0] + self.shove[k]) * PERIOD
        self.x += [(self.x[1] + gained / 2) * PERIOD, gained]


def test_a_pendulum_is_held_from_its_angle_alone():
    problem = Problem(('angle',), ('torque',), None, [[100]], [[1]], [[1]], rate=1 / PERIOD)
    outcome = learn(problem, run(Pendulum(120, 0))[0])
    assert outcome.model.arx.hidden == 1
    policy = outcome.takeover.policy
    assert (
        not policy.K.any() and not policy.tracking.static_is_safe
    )  # No gain on it alone holds it.
    assert np.abs(run(Pendulum(60, 1), by_law(policy, alone=True))[1]).max() < 0.05


class Convoy(Lane):
    """The same car behind a leader. Its speed is the schedule, and the second input moves it."""

    def __init__(self, seconds, seed):
        super().__init__(seconds, seed, speed=(12, 26))
        random, self.lead = np.random.default_rng([seed, 1]), self.speed.copy()
        self.lead += waves(random, len(self.lead), 1, 30)
        self.gap, self.v, self.foot = 0.0, self.lead[0], coloured(random, self.steps, 0.3, 0.5)
        self.noise = np.hstack([self.noise, random.normal(size=(self.steps, 2)) * 0.02])

    def state(self, k):
        self.speed[k] = round(self.v, 1)
        return np.append(super().state(k)[:4], [self.v, self.gap, self.lead[k]])

    def person(self, k):
        return [*super().person(k), 0.2 * self.gap + 0.6 * (self.lead[k] - self.v) + self.foot[k]]

    def advance(self, k, u):
        super().advance(k, u)
        self.gap += (self.lead[k] - self.v) * PERIOD
        self.v += (u[1] - 0.01 * self.v) * PERIOD


def test_a_car_steers_and_follows_at_once():
    problem = Problem(
        (*LANE.states, 'gap', 'lead_speed'),
        ('steering', 'acceleration'),
        None,
        np.diag([1, 20, 0, 0, 0, 0.1, 0]),
        np.diag([300, 1]),
        np.diag([3000, 1]),
        [0, 0, 0, 0, 20, 0, 20],
        1 / PERIOD,
        external=('curvature', 'lead_speed'),
        schedule='speed',
        integral_action=('offset', 'gap'),
    )
    log, _ = run(Convoy(300, 0))
    policy = learn(problem, replace(log, driving=np.zeros(len(log.t), bool))).takeover.policy
    true = run(Convoy(100, 1), by_law(policy, alone=True))[1]
    assert np.abs(true[:, 0]).max() < 0.3
    assert np.abs(true[:, 5]).max() < np.abs(run(Convoy(100, 1))[1][:, 5]).max() / 2


def fed(learner, samples, seconds=2.0):
    """Return the events, and the range of takeover after each call."""
    count, events, ranges = round(seconds / PERIOD), [], []
    for k in range(0, len(samples.t), count):
        parts = (samples.t, samples.x, samples.u_h, samples.u_a)
        part = Samples(*(it[k : k + count] for it in parts), np.zeros(count, bool))
        events += learner.update(part).events
        ranges.append(learner.gains.takeover and learner.gains.takeover.range)
    return events, ranges


def test_live_the_range_grows_with_the_data_and_a_new_machine_is_noticed():
    world = Hoist(260)
    world.mass[:] = np.interp(np.arange(world.steps) * PERIOD, [60, 80], [1, 2])
    log = run(world)[0]
    weaker = np.where(log.t > 200, 3.0, 1.0)[:, None]  # The logged force no longer all acts.
    learner = OnlineLearner(HOIST, LearningSettings(nudge=NudgeSettings(size=(0.0,))))
    events, ranges = fed(learner, replace(log, u_h=log.u_h * weaker))
    assert ranges[29][1] < 1.2 and ranges[45][1] > 2
    assert [event for event in events if 'change' in event] == [
        'change detected in the plant: learning again'
    ]


@pytest.mark.parametrize('seed', range(20))
def test_any_range_is_covered_by_rising_knots_and_finite_powers(seed):
    random = np.random.default_rng(seed)
    centre, span = (
        random.choice([0, 1, -1]) * 10 ** random.uniform(-3, 3),
        10 ** random.uniform(-6, 3),
    )
    values = centre + span * random.uniform(-1, 1, 2000) * (seed > 0)
    schedule = Schedule.over(0, values)
    assert schedule.covers(values[:, None]).mean() > 0.99
    assert 2 <= len(schedule.knots) <= 12 and (np.diff(schedule.knots) > 0).all()
    assert schedule.knots[[0, -1]] == pytest.approx([schedule.low, schedule.high])
    assert np.abs(schedule.basis(values)).max() < 8


@pytest.mark.parametrize('seed', range(6))
def test_junk_gets_a_reason_and_no_gain(seed):
    random, log = np.random.default_rng(seed), run(Hoist(40))[0]
    x = [random.normal(size=log.x.shape), 0 * log.x, log.x * [1, 1, 0, 0], log.x * 1e9][seed % 4]
    u_h = random.normal(size=log.u_h.shape) * (seed < 5)
    outcome = learn(HOIST, replace(log, x=x, u_h=u_h))
    assert not (outcome.assist.policy or outcome.takeover.policy)
    assert outcome.assist.reason and outcome.takeover.advice


def test_too_many_signals_are_refused_at_once():
    with pytest.raises(InputError, match='allow 12 states and inputs in all, and there are 13'):
        replace(problem_for(np.ones((12, 1))), integral_action=('x0',))


def test_a_given_b_counts_as_an_effect_however_unsure_the_fit_is():
    log, B = run(Hoist(40, mass=(2, 2)))[0], np.array([[0], [0.5]])
    problem = problem_for(B)
    experience = absorbed(problem, replace(log, x=log.x[:, :2]))
    model = solve(experience).model
    unsure = np.append(1, np.random.default_rng(0).normal(size=len(model.machine.B) - 1))
    model = replace(
        model, machine=replace(model.machine, B=model.machine.B * unsure[:, None, None])
    )
    found = (
        effect.of_machine(model, experience.record(), replace(problem, B=it)) for it in (B, None)
    )
    assert [sure[:, 0].tolist() for sure in found] == [[False, True], [False, False]]
