"""A model that the data contradicts gives no gain, and the likely cause is named."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import people
import pytest
from known_plants import learn, problem_for
from machines import CART

from slqr_ros import api
from slqr_ros.learning.validate.prediction import check

PROBLEM = api.load_scenario('real_driver').problem


@cache
def sound_log():
    return people.drive([people.Driver.of(4, 'wandering')], 200, 0, np.zeros((1, 1, 4))).logs[0]


def swapped():
    gap, closing, ahead = sound_log().x.T
    x = np.column_stack([gap - 1.5 * closing, -closing, sound_log().u_h[:, 0]])
    return replace(sound_log(), x=x, u_h=ahead[:, None])


def in_km_per_hour():
    speed = 20 + np.cumsum(sound_log().x[:, 2]) / 10 - sound_log().x[:, 1]
    return replace(sound_log(), x=sound_log().x * [1, 3.6, 1] - np.outer(speed, [1.5 * 2.6, 0, 0]))


def test_the_sound_log_passes():
    outcome = learn(PROBLEM, sound_log())
    assert outcome.takeover.policy.K[0, :2] == pytest.approx([0.100, 0.537], rel=0.1)
    assert outcome.warnings == ()


@pytest.mark.parametrize(
    ('log', 'words'),
    [
        (lambda: replace(sound_log(), u_h=-sound_log().u_h), 'opposite effect.*Check the sign'),
        (
            lambda: replace(
                sound_log(), u_h=sound_log().u_h / 9.81, x=sound_log().x / [1, 1, 9.81]
            ),
            r'has (9\.\d|10) times.*unit',
        ),
        (
            lambda: replace(sound_log(), t=sound_log().t * 10),
            r'has 0\.(09\d?|1) times.*of the time',
        ),
        (in_km_per_hour, r'has 3\.\d times.*unit'),
        (swapped, 'swapped'),
    ],
    ids=['sign', 'g', 'frames', 'km/h', 'swapped'],
)
def test_a_slip_in_the_signals_is_named(log, words):
    outcome = learn(PROBLEM, log())
    assert outcome.assist.policy is outcome.takeover.policy is None
    assert re.search(words, f'{outcome.takeover.reason} {outcome.takeover.advice}')


def test_a_lesser_error_in_b_is_a_warning_and_the_gain_is_for_the_true_plant():
    world = replace(CART, rate=20.0, R=0.1, lag=0.1)
    outcome = learn(replace(world.problem, B=0.6 * world.B), world.drive(600, 0, nudge=1))
    assert 'times the effect' in outcome.warnings[0]
    K = outcome.takeover.policy.K
    assert world.cost('takeover', K) < 1.05 * world.best('takeover', K)


def pendulum(torque, point, seconds=120, **keys):
    random, (angle, speed), rows = np.random.default_rng(0), (0.0, 0.0), []
    for u in (torque[0] + torque[1] * random.normal(size=4 * seconds)).repeat(25):
        rows.append((angle, speed, u))
        for _ in range(4):
            speed += (-20 * np.sin(angle) - 1.5 * speed + 6 * u) / 400
            angle += speed / 400
    table = np.array(rows)
    x = table[:, :2] + random.normal(size=(len(rows), 2)) * [0.003, 0.03]
    problem = replace(problem_for([[0], [6.0]]), operating_point=np.array([point, 0]), **keys)
    return learn(problem, api.Samples(np.arange(len(rows)) / 100, x, table[:, 2:], 0 * x[:, :1]))


def test_a_pendulum_is_held_only_where_it_was_seen_to_be_linear():
    assert pendulum((0, 0.4), 0).takeover.policy
    assert 'nothing shows that the plant is linear' in pendulum((0, 0.4), np.pi).takeover.reason
    for torque in ((2.5, 2), (0, 1.6)):  # It spins on and on, or goes over the top now and then.
        verdict = pendulum(torque, np.pi).takeover
        assert not verdict.policy
        assert 'far from linear' in verdict.reason + verdict.advice


@pytest.mark.parametrize('keys', [{'integral_action': ('x0',)}, {'B': None}])
def test_nor_does_the_regression_hold_it_upright_from_swings_below(keys):
    assert pendulum((0, 0.4), 0, 60, **keys).takeover.policy
    for torque in ((0, 1.2), (2.5, 2), (0, 1.6)):
        assert not pendulum(torque, np.pi, 60, **keys).takeover.policy


@pytest.mark.parametrize(('friction', 'held'), [(0.0, True), (0.5, False)])
def test_an_exact_fit_reaches_a_far_point_only_if_it_comes_to_rest_there(friction, held):
    u_a = 0.3 * np.random.default_rng(0).normal(size=(40, 1)).repeat(25, axis=0)
    x, u_h, kept = np.full((1000, 1), 10.0), np.empty((1000, 1)), np.exp(-0.01)
    for k in range(1000):
        u_h[k] = 20 + friction - x[k]
        x[k + 1 :] = kept * x[k] + (1 - kept) * (u_h[k] + u_a[k] - friction)
    verdict = learn(problem_for([[1.0]]), api.Samples(np.arange(1000) / 100, x, u_h, u_a)).takeover
    assert bool(verdict.policy) == held
    assert held or 'nothing shows that the plant is linear' in verdict.reason


def test_a_gentle_bend_gives_the_tangent_at_the_operating_point():
    outcome = pendulum((0, 0.9), 0.8)
    assert 'bends with x0' in outcome.warnings[0]
    assert outcome.model.local.A[0, 1, 0] == pytest.approx(-20 * np.cos(0.8), abs=3)
    assert outcome.takeover.policy.u0 == pytest.approx([20 * np.sin(0.8) / 6], rel=0.1)


def test_a_fit_that_fails_on_held_out_data_is_refused():
    model = learn(PROBLEM, sound_log()).model
    prediction = model.prediction
    assert (prediction.excess < 2).all()
    assert (prediction.explained[:2] > 0.5).all()
    failed = replace(prediction, excess=np.array([1.0, 9, 1]), explained=np.array([0.9, 0.1, 0]))
    outside = model.plant(PROBLEM).outside
    assert 'relative_speed are 3 times' in check(failed, outside, PROBLEM).reason
    leader = replace(failed, excess=np.array([1.0, 1, 9]))
    assert check(leader, outside, PROBLEM) is None
