"""The estimator for real signals, the acceptance test and the memory that they work from."""

import pickle
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from known_plants import (
    CAR,
    absorbed,
    drive,
    error,
    learn,
    random_plant,
    rows,
    worst_error,
)

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning.paper.kleinman import distance
from slqr_ros.learning.solve import solve
from slqr_ros.scenario import load_scenario
from slqr_ros.sim.loop import simulate
from slqr_ros.sim.reference import optimum

NOISY = {'push': np.array([1.0, 0, 0]), 'noise': 0.05, 'nudge': 0.5}


@cache
def long_drive():
    return drive(CAR, 600, 50, **NOISY)


def share(known, K):
    push = np.diag(NOISY['push']) if known.A is CAR.A else np.eye(known.problem.n)
    gains = (0 * K, K, known.optimum('assist'))
    alone, ours, best = (np.sum(known.kleinman('assist', gain)[0] * push) for gain in gains)
    return (alone - ours) / (alone - best)


def test_noise_chooses_the_instrumental_estimator():
    outcome = learn(CAR.problem, long_drive())
    assert (outcome.estimator, outcome.warnings) == ('instrumental', ())
    assert error(outcome.takeover.policy.K, CAR.optimum('takeover')) < 0.1
    assert share(CAR, outcome.assist.policy.K) > 0.98
    assert not outcome.model.human.aim.moving
    assert outcome.assist.benefit.low < outcome.assist.benefit.value < outcome.assist.benefit.high
    miss = np.abs(outcome.takeover.policy.K - CAR.optimum('takeover'))
    assert (miss < 4 * outcome.takeover.K_std).all()


def test_the_papers_estimator_is_not_accepted_on_noise():
    outcome = learn(CAR.problem, long_drive(), estimator='paper')
    assert outcome.estimator == 'paper'
    assert outcome.assist.policy is outcome.takeover.policy is None


def test_short_drives_are_refused_or_cautious_but_never_harmful():
    verdicts = [learn(CAR.problem, drive(CAR, 45, 50, seed, **NOISY)).assist for seed in range(8)]
    accepted = [verdict for verdict in verdicts if verdict.policy]
    assert accepted
    assert all(share(CAR, verdict.policy.K) > 0 for verdict in accepted)
    assert all(verdict.advice for verdict in verdicts if not verdict.policy)


def test_a_plant_with_no_zeros():
    shares = []
    for seed in range(4):
        known = random_plant(seed, 4, 2)
        outcome = learn(known.problem, drive(known, 300, 50, seed, push=1, noise=0.05, nudge=0.5))
        shares.append(share(known, outcome.assist.policy.K))
        assert error(outcome.takeover.policy.K, known.optimum('takeover')) < 0.25
    assert np.median(shares) > 0.85 and min(shares) > 0.4  # Some is given up in case they relax.


def test_lost_jittered_and_wild_samples():
    random = np.random.default_rng(0)
    wild = [1e3 * (random.random(v.shape) < 0.003) for v in (long_drive().x, long_drive().u_h)]
    t = long_drive().t + random.uniform(-0.004, 0.004, len(long_drive().t))
    spoiled = Samples(t, long_drive().x + wild[0], long_drive().u_h + wild[1], long_drive().u_a)
    assert worst_error(learn(CAR.problem, rows(spoiled, random.random(len(t)) > 0.1)), CAR) < 0.15


def test_the_assist_acts_about_the_drivers_point_and_takeover_about_the_configured():
    outcome = learn(CAR.problem, replace(long_drive(), x=long_drive().x + np.array([0, 25, 0])))
    assert outcome.assist.policy.x0 == pytest.approx([0, 25, 0], abs=0.3)
    assert not outcome.takeover.policy.x0.any()


def test_b_left_out():
    unknown = replace(CAR.problem, B=None)
    outcome = learn(unknown, long_drive())
    assert pytest.approx(CAR.problem.B, abs=0.05) == outcome.B
    assert share(CAR, outcome.assist.policy.K) > 0.9
    unnudged = learn(unknown, drive(CAR, 200, 50, **{**NOISY, 'nudge': 0}))
    assert 'B is left out' in unnudged.takeover.reason


@pytest.mark.parametrize('noisy', [True, False])
def test_a_b_that_the_nudges_contradict_is_refused(noisy):
    samples = long_drive() if noisy else drive(CAR, nudge=0.3, kick_every=3)
    outcome = learn(replace(CAR.problem, B=-CAR.problem.B), samples)
    assert outcome.assist.policy is outcome.takeover.policy is None
    assert 'contradict B' in outcome.takeover.reason


def test_chunks_and_pickling_do_not_matter():
    part = rows(long_drive(), slice(9000))
    edges = np.sort(np.r_[0:40, np.random.default_rng(0).integers(9000, size=300), 9000])
    chunks = (rows(part, slice(a, b)) for a, b in pairwise(edges))
    whole, pieces = learn(CAR.problem, part), absorbed(CAR.problem, *chunks)
    again = solve(pickle.loads(pickle.dumps(pieces)))
    assert error(again.takeover.iterates[-1], whole.takeover.iterates[-1]) < 1e-9
    assert again.seconds_used == pytest.approx(whole.seconds_used)


def test_logs_merge():
    far = replace(long_drive(), x=long_drive().x + np.array([0, 1000, 0]))
    first, second = (
        absorbed(CAR.problem, rows(far, s)) for s in (slice(15000), slice(15000, None))
    )
    first.merge(second)
    merged, whole = solve(first), learn(CAR.problem, far)
    assert error(merged.takeover.policy.K, whole.takeover.policy.K) < 0.02
    assert (merged.warnings, round(merged.seconds_used)) == ((), 600)


def test_what_is_held_is_bounded():
    experience, sizes = absorbed(CAR.problem, long_drive()), []
    for _ in range(6):
        experience.add(long_drive())
        sizes.append(len(pickle.dumps(experience)))
    assert max(sizes) < 1.15 * sizes[0]
    assert experience.record().seconds_used == pytest.approx(4200, abs=1)
    assert error(solve(experience).takeover.policy.K, CAR.optimum('takeover')) < 0.1
    experience.forget(300)
    assert 300 <= experience.record().seconds_used < 1000


def test_other_costs_need_no_new_data():
    dearer = replace(CAR, problem=replace(CAR.problem, R=[[1.0]]))
    outcome = solve(absorbed(CAR.problem, long_drive()), dearer.problem)
    assert error(outcome.takeover.policy.K, dearer.optimum('takeover')) < 0.15
    assert share(dearer, outcome.assist.policy.K) > 0.85


def test_samples_of_the_wrong_shape_are_refused():
    with pytest.raises(InputError, match='u_h has the shape'):
        absorbed(CAR.problem, replace(long_drive(), u_h=long_drive().x))


def following(t, gap, speed, lead_speed):
    problem = Problem(
        ('gap_error', 'relative_speed', 'lead_acceleration'),
        ('acceleration',),
        [[-1.5], [-1], [0]],
        np.diag([0.01, 0.25, 0]),
        [[1]],
        [[1]],
    )
    x = np.column_stack([gap - 1.5 * speed - 2, lead_speed - speed, np.gradient(lead_speed, t)])
    x[~(speed > 5)] = np.nan
    u_h = np.gradient(speed, t)[:, None]
    return learn(problem, Samples(t, x, u_h, 0 * u_h)), x[speed > 5], u_h[speed > 5]


def assert_modest(outcome, x, u_h):
    """The gap is left to the driver, and the assist neither outpushes them nor promises much."""
    policy = outcome.assist.policy
    assert policy.K[0, 0] == 0
    assert np.nanmean(((x - policy.x0) @ policy.K.T) ** 2) < 0.7**2 * np.nanmean(u_h**2)
    assert 0 < outcome.assist.benefit.value < 0.5


@pytest.mark.parametrize('name', ['platoon3_car3', 'platoon10_car5'])
def test_real_drivers_at_astazero(data, name):
    log = np.genfromtxt(data / 'openacc' / f'astazero_{name}.csv', delimiter=',', names=True)
    outcome, *along = following(log['t'], log['spacing'], log['v_follower'], log['v_leader'])
    assert outcome.takeover.policy.K[0, :2] == pytest.approx([0.100, 0.537], rel=0.05)
    assert_modest(outcome, *along)


def test_real_drivers_at_zalazone(data):
    path = data / 'openacc' / 'zalazone_part40.csv'
    log = np.genfromtxt(path, delimiter=',', names=True, skip_header=5)
    assisted = 0
    for car in (2, 3, 4, 5):
        signals = (log[key] for key in ('Time', f'IVS{car}', f'Speed{car + 1}', f'Speed{car}'))
        outcome, *along = following(*signals)
        assert outcome.takeover.policy.K[0, :2] == pytest.approx([0.100, 0.537], rel=0.2)
        if outcome.assist.policy:
            assert_modest(outcome, *along)
            assisted += 1
    assert assisted >= 3


@pytest.mark.parametrize(('rate', 'remnant'), [(100, 0.05), (400, 0.0)])
def test_a_fast_log_of_feedback_on_the_sensors_noise_gives_the_right_gain(rate, remnant):
    noisy = (f'rate={rate}', 'sim.sensor.noise=[0.05, 0.05, 0.05]', 'sim.leader.until=1e9')
    human = (f'sim.human.remnant=[{remnant}]', 'sim.human.leaves_at=1e9')
    scenario = load_scenario('car_following', (*noisy, *human))
    outcome = learn(scenario.problem, simulate(scenario, 90, learn=False).samples)
    assert distance(outcome.takeover.policy.K, optimum(scenario).takeover.K) < 0.15
