"""Noise-free logs of any stabilised plant, as people really save them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from known_plants import (
    CAR,
    Known,
    drive,
    error,
    joined,
    learn,
    problem_for,
    random_plant,
    rows,
    worst_error,
)


@cache
def car_drive():
    return drive(CAR, nudge=0.3, kick_every=3)


def rounded(samples, digits):
    return replace(
        samples, **{k: getattr(samples, k).round(digits) for k in ('t', 'x', 'u_h', 'u_a')}
    )


def test_the_car_is_learned_by_the_papers_estimator_about_zero():
    outcome = learn(CAR.problem, car_drive())
    assert outcome.estimator == 'paper'
    assert worst_error(outcome, CAR) < 1e-4
    assert outcome.assist.benefit.value == pytest.approx(1 - 17.3132 / 18.75, abs=5e-4)  # At 100 Hz
    for policy in (outcome.assist.policy, outcome.takeover.policy):
        assert not policy.x0.any()
        assert not policy.u0.any()


SIZES = [(1, 1), (2, 1), (4, 2), (8, 3)]
DRIVES = [{}, {'kick_every': 2}, {'nudge': 1}, {'nudge': 1, 'smooth': True}]
EVERY_PAIR = [
    (size, (10, 100, 1000)[(i + k) % 3], how)
    for i, size in enumerate(SIZES)
    for k, how in enumerate(DRIVES)
]


@pytest.mark.parametrize(('size', 'rate', 'how'), EVERY_PAIR)
def test_any_plant_at_any_rate(size, rate, how):
    known = random_plant(rate, *size)
    assert worst_error(learn(known.problem, drive(known, 8, rate, **how)), known) < 0.01


def test_twenty_states():
    known = random_plant(0, 20, 4)
    assert worst_error(learn(known.problem, drive(known, 30, kick_every=1)), known) < 0.01


def test_one_free_decay_is_too_little_for_the_paper_but_enough_for_a_linear_fit():
    decay = drive(CAR, 10, start=[40, 100, 10], smooth=True)
    outcome = learn(CAR.problem, decay)
    assert (outcome.estimator, worst_error(outcome, CAR) < 1e-4) == ('instrumental', True)
    assert learn(CAR.problem, decay, estimator='paper').assist.policy is None


def test_smooth_feedback_alone_fits_either_way_so_the_setting_decides():
    known = random_plant(0, 3, 1)
    samples = drive(known, 20, 10, kick_every=4, smooth=True)
    assert worst_error(learn(known.problem, samples, hold='smooth'), known) < 0.01
    assert worst_error(learn(known.problem, samples, hold='held'), known) > 0.01


@pytest.mark.parametrize('rate', [30, 100, 1000])
@pytest.mark.parametrize('how', [{}, {'nudge': 0.5, 'kick_every': 3}])
def test_six_decimals(rate, how):
    known = random_plant(3, 3, 1)
    assert (
        worst_error(learn(known.problem, rounded(drive(known, 12, rate, **how), 6)), known) < 0.01
    )


def test_epoch_stamps_and_large_offsets():
    rest = np.array([30.0, 5000.0, 30.0])
    moved = replace(
        car_drive(), t=car_drive().t + 1.7e9, x=car_drive().x + rest, u_h=car_drive().u_h + 30
    )
    outcome = learn(replace(CAR.problem, operating_point=rest - [0, 10, 0]), moved)
    assert worst_error(outcome, CAR) < 1e-3
    assert outcome.assist.policy.x0 == pytest.approx(rest, abs=1e-3)
    assert outcome.takeover.policy.x0 == pytest.approx([30, 4990, 30])
    assert outcome.takeover.policy.u0 == pytest.approx([30], abs=1e-3)


def test_repeated_stamps_clock_jumps_and_breaks():
    first, again = (drive(CAR, 10, seed=seed, nudge=0.3) for seed in (1, 2))
    stuttering = rows(first, np.sort(np.r_[:1000, :1000:7]))
    again.x[300:320] = np.nan
    again.t[500] = np.nan
    log = joined(stuttering, rows(again, slice(5)), rows(first, [-1]), rows(again, slice(5, None)))
    outcome = learn(CAR.problem, log)
    assert worst_error(outcome, CAR) < 1e-3
    assert 19.5 < outcome.seconds_used < outcome.seconds_seen < 20


def test_a_human_who_leaves_unannounced():
    takeover = CAR.optimum('takeover')
    alone = drive(Known(CAR.A, takeover, CAR.problem), 40, seed=1, kick_every=3)
    later = replace(alone, t=alone.t + 20, u_h=alone.u_a, u_a=alone.u_h)
    assert worst_error(learn(CAR.problem, car_drive(), later), CAR) < 1e-3
    outcome = learn(CAR.problem, later)
    assert error(outcome.takeover.policy.K, takeover) < 1e-3
    assert 'No human' in outcome.assist.reason


def test_semidefinite_cost():
    known = replace(CAR, problem=replace(CAR.problem, Q=np.diag([0.0, 1, 0])))
    assert worst_error(learn(known.problem, car_drive()), known) < 1e-3


def test_an_input_that_b_ignores_gets_no_gain():
    problem = problem_for(np.array([[0, 0], [0, 0], [1.0, 0]]))
    steering = np.random.default_rng(0).normal(size=car_drive().u_h.shape)
    samples = replace(
        car_drive(),
        u_h=np.hstack([car_drive().u_h, steering]),
        u_a=np.hstack([car_drive().u_a, 0 * steering]),
    )
    known = Known(CAR.A, np.vstack([CAR.F, np.zeros(3)]), problem)
    outcome = learn(problem, samples)
    assert worst_error(outcome, known) < 1e-3
    assert not outcome.assist.policy.K[1].any()
    assert not outcome.takeover.policy.K[1].any()


def test_b_is_found_from_nudges_and_refused_without():
    unknown = replace(CAR.problem, B=None)
    outcome = learn(unknown, car_drive())
    assert worst_error(outcome, CAR) < 1e-3
    assert pytest.approx(CAR.problem.B, abs=1e-6) == outcome.B
    refused = learn(unknown, drive(CAR, kick_every=3))
    assert refused.takeover.policy is refused.assist.policy is None
    assert 'B is left out' in refused.takeover.reason


@pytest.mark.parametrize('noise', [0, 1e-7, 0.05])
@pytest.mark.parametrize('offset', [0, 25.3])
def test_what_does_not_move_is_named(noise, offset):
    for how, expected in (
        ({'start': [0, 0, 0]}, {'lead_speed', 'gap', 'speed'}),
        ({'start': [0, 3, 1], 'nudge': 1}, {'lead_speed'}),
    ):
        samples = drive(CAR, 60, 50, noise=noise, **how)
        outcome = learn(CAR.problem, replace(samples, x=samples.x + offset))
        assert outcome.assist.policy is outcome.takeover.policy is None
        assert {way.name for way in outcome.coverage if way.level < 1} == expected
        assert 'lead_speed' in outcome.takeover.reason


def test_states_that_move_only_together_are_named():
    alternatives = Known(-np.eye(2), np.zeros((1, 2)), problem_for(np.ones((2, 1))))
    outcome = learn(alternatives.problem, drive(alternatives, start=[1, 1], nudge=1))
    assert '0.71 x0 - 0.71 x1' in outcome.takeover.reason


@pytest.mark.parametrize('count', [0, 1, 2, 5, 20])
def test_next_to_no_data_is_refused(count):
    outcome = learn(CAR.problem, rows(car_drive(), slice(count)))
    assert outcome.assist.policy is outcome.takeover.policy is None
    assert outcome.takeover.reason


def test_a_gain_is_made_for_the_control_rate():
    eager = replace(CAR.problem, R=[[1e-4]])
    riccati = replace(CAR, problem=eager).optimum('takeover')
    quick, slow = (learn(replace(eager, rate=rate), car_drive()) for rate in (10_000, 20))
    assert error(quick.takeover.policy.K, riccati) < 1e-3
    assert "too quick for the data's 100 Hz" in quick.warnings[0]
    assert -20 < slow.takeover.policy.K[0, 2] < 0  # Beyond -40 the sampled loop is unstable.
    assert (slow.learned_for.rate, slow.warnings) == (20, ())


def test_faint_noise_needs_no_more_data_than_none():
    known = random_plant(1, 3, 2)
    assert worst_error(learn(known.problem, drive(known, 8, nudge=0.5, noise=1e-4)), known) < 0.01
