"""A state that is the derivative of another's noisy sensor, as the shipped turtlebot has."""

from itertools import product

import numpy as np
import pytest
from ranging import Ranger
from robot_model import Robot
from scipy.signal import lfilter

from slqr_ros import api
from slqr_ros.learning.data.slopes import decimated

SLOPES = {
    'backward': lambda y: np.diff(y, prepend=y[0]),
    'central': np.gradient,
    'low-passed': lambda y: lfilter([0.2], [1, -0.8], np.diff(y, prepend=y[0])),
}


def learned_with(slope, seed):
    scenario, robot, rows = api.load_scenario('turtlebot'), Robot(seed), []
    for _ in range(4000):
        rows.append([robot.range() - 0.6, robot.stick(), 0.0])
        robot.advance(robot.speed + rows[-1][1] / 20, 1 / 20)
    gap, u_h = np.array(rows)[:, 0], np.array(rows)[:, 1:]
    x = np.column_stack([gap, 20 * SLOPES[slope](gap)])
    experience = api.Experience(scenario.problem, scenario.learning)
    experience.add(api.Samples(np.arange(4000) / 20, x, u_h, 0 * u_h))
    return api.solve(experience)


def test_the_differentiator_is_not_taken_for_the_plant():
    accepted = []
    for slope, seed in product(SLOPES, (20, 21)):
        outcome = learned_with(slope, seed)
        assert outcome.model.machine.A[0, 0] == pytest.approx([0, 1], abs=0.15)
        if policy := outcome.takeover.policy:
            accepted.append(slope)
            assert 0 < policy.K[0, 1] < 0.7  # The noise-free optimum has 1.38, and would chatter.
            assert policy.filter is None
    assert accepted.count('low-passed') == 2


@pytest.mark.parametrize('seed', [30, 31])
@pytest.mark.parametrize(
    'robot',
    [Ranger(0, 20), Ranger(0.002, 50), Ranger(0.005, 20), Ranger(0.002, 20, smoothing=0.5)],
    ids=repr,
)
def test_takeover_is_good_and_within_its_bound_at_any_noise_rate_and_smoothing(robot, seed):
    excess, bound = robot.takeover(300, seed)
    assert excess <= min(bound, 0.1)


def live_slope(y):
    return lfilter([50, -50], [11, -10], y)


@pytest.mark.parametrize('seed', range(3))
@pytest.mark.parametrize(
    ('third', 'differentiated'),
    [
        (lambda gap, speed, other: other, []),
        (lambda gap, speed, other: other - 3 * speed, []),
        (lambda gap, speed, other: live_slope(gap), [2]),
        (lambda gap, speed, other: -live_slope(gap), [2]),
        (lambda gap, speed, other: live_slope(gap - 2 * speed), [2]),
    ],
    ids=['its own noise', 'shared noise', 'a slope', 'a negative slope', 'the slope of a sum'],
)
def test_a_slope_is_told_from_a_state_that_only_shares_noise(third, differentiated, seed):
    draw, problem = np.random.default_rng(seed).standard_normal, api.load_scenario('car').problem
    motion = lfilter([1e-4], np.poly([0.99, 0.99]), draw((3, 6000)))
    gap, speed, other = motion + 0.02 * draw((3, 6000))
    x, u_h = np.column_stack([gap, speed, third(gap, speed, other)]), draw((6000, 1))
    experience = api.Experience(problem, api.LearningSettings())
    experience.add(api.Samples(np.arange(6000) / 50, x, u_h, 0 * u_h))
    assert list(decimated(experience.record()).differentiated) == differentiated
