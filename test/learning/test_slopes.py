"""A state that is the derivative of another's noisy sensor, as the shipped turtlebot has."""

import numpy as np
import pytest
from robot_model import Robot
from scipy.signal import lfilter

from slqr_ros import api

SLOPES = {
    'backward': lambda y: np.diff(y, prepend=y[0]),
    'central': np.gradient,
    'low-passed': lambda y: lfilter([0.2], [1, -0.8], np.diff(y, prepend=y[0])),
}


@pytest.mark.parametrize('seed', [20, 21])
@pytest.mark.parametrize('slope', SLOPES)
def test_the_differentiator_is_not_taken_for_the_plant(slope, seed):
    scenario, robot, rows = api.load_scenario('turtlebot'), Robot(seed), []
    for _ in range(4000):
        rows.append([robot.range() - 0.6, robot.stick(), 0.0])
        robot.advance(robot.speed + rows[-1][1] / 20, 1 / 20)
    gap, u_h = np.array(rows)[:, 0], np.array(rows)[:, 1:]
    x = np.column_stack([gap, 20 * SLOPES[slope](gap)])
    experience = api.Experience(scenario.problem, scenario.learning)
    experience.add(api.Samples(np.arange(4000) / 20, x, u_h, 0 * u_h))
    outcome = api.solve(experience)
    assert outcome.model.machine.A[0, 0] == pytest.approx([0, 1], abs=0.1)
    policy = outcome.takeover.policy
    assert policy or slope != 'low-passed'
    if policy:  # The noise-free optimum has 1.38 on the slope, and would chatter.
        assert 0 < policy.K[0, 1] < 0.7
        assert policy.filter is None
