"""Noisy states that jump: they must not spoil the machine's fit."""

import numpy as np
import people
import pytest
from known_plants import learn
from scipy.signal import lfilter

from slqr_ros import api
from slqr_ros.learning.data.jumps import between_jumps
from slqr_ros.learning.data.segments import Segment, averaged

PROBLEM = api.load_scenario('real_driver').problem
ROWS = 4000


def segment_of(x):
    none = np.zeros((len(x), 1))
    return Segment(0.1, x[:, None], none, none, none, np.ones(len(x), bool), 0.1, 0)


def settling(pushes):
    return lfilter([1], [1, -0.99], pushes)


@pytest.mark.parametrize('cell', [1, 3])
@pytest.mark.parametrize('seed', range(10))
def test_jumps_are_found_and_nothing_else_is(seed, cell):
    rng = np.random.default_rng(seed)
    calm, pushes = settling(rng.normal(0, 0.02, ROWS)) + rng.normal(0, 0.05, ROWS), np.zeros(ROWS)
    assert not between_jumps([averaged(segment_of(calm), cell)])[1].size
    rows = np.arange(1, 7) * 550 + rng.integers(100, size=6)
    pushes[rows] = rng.choice([-1, 1], 6) * rng.uniform(2, 4, 6)
    parts, jumps = between_jumps([averaged(segment_of(calm + settling(pushes)), cell)])
    assert jumps[:, 0] == pytest.approx(pushes[rows], abs=0.4)
    assert max(np.abs(np.diff(part.x[:, 0])).max() for part in parts) < 0.4
    assert sum(map(len, parts)) >= ROWS // cell - 7


@pytest.mark.parametrize('seed', range(10))
def test_a_state_that_moves_only_in_steps_is_left_whole(seed):
    rng = np.random.default_rng(seed)
    smooth = settling(settling(rng.normal(0, 0.002, ROWS)))
    held, coarse = smooth[np.arange(ROWS) // 60 * 60], np.round(smooth)
    set_point = rng.normal(size=ROWS // 100).repeat(100) + rng.normal(0, 0.02, ROWS)
    for x in (held, coarse, set_point):
        parts, jumps = between_jumps([segment_of(x)])
        assert ([len(part) for part in parts], len(jumps)) == ([ROWS], 0)


def test_cut_ins_leave_the_takeover_gain_that_kinematics_fix():
    drivers = [people.Driver.of(seed) for seed in range(0, 16, 2)]
    for log in people.drive(drivers, 600, 0, np.zeros((8, 1, 4)), cut_ins=True).logs:
        K = learn(PROBLEM, log).takeover.policy.K
        assert K[0, :2] == pytest.approx([0.1, 0.537], rel=0.015)
