"""`api.Copilot`, in a simulator that shares no code with `slqr_ros.sim`."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from slqr_ros import api

RICCATI = {'assist': [0.227343, 0.264911, -0.264911], 'takeover': [0.560660, 0.707107, -0.707107]}
POLICY = api.Policy(np.array([[0.0, 1.0, -1.0]]), np.eye(3), np.zeros(3), np.zeros(1))
GAINS = api.Gains(('lead_speed', 'gap', 'speed'), ('force',), POLICY, POLICY)
X = [0.0, 0.5, 0.0]


def car(_, x, force):
    lead, _, speed = x
    return [-lead, lead - speed, force - speed]


def drive(copilot, seconds, x, start=0.0, present=True):
    """It changes `x` in place, as MuJoCo does with its state."""
    for k in range(round(100 * seconds)):
        if present and k % 150 == 149:
            x[0] += (-1.5) ** (k % 4 // 2)
        step = copilot.step(start + k / 100, x, [x[1] - x[2]] if present else None)
        x[:] = solve_ivp(car, (0, 0.01), x, args=(step.command[0],), rtol=1e-10).y[:, -1]
    return step


def assisting(*overrides):
    scenario = api.load_scenario('car_following', ('sharing.ramp=0', *overrides))
    copilot = api.Copilot(scenario, GAINS, learn=False)
    for k in range(3):
        step = copilot.step(k / 100, X, [0.1])
    assert (step.mode, step.command[0]) == ('assist', pytest.approx(0.6))
    return copilot


def test_it_learns_both_gains_in_10_s_and_takes_over():
    copilot, x = api.Copilot(api.load_scenario('car_following')), np.array([2.0, 5.0, 0.5])
    assert drive(copilot, 10, x).mode == 'assist'
    for name, K in RICCATI.items():
        assert getattr(copilot.gains, name).K[0] == pytest.approx(K, rel=0.01)
    x[1] += 3
    step = drive(copilot, 12, x, 10, present=False)
    assert (step.mode, step.driving, step.u_h[0]) == ('takeover', False, 0)
    assert np.abs(x).max() < 0.01


def test_it_loads_no_ros():
    script = (
        'import sys; from slqr_ros import api; copilot = api.Copilot("car_following")\n'
        'for k in range(300): copilot.step(k / 100, [1, k, 0], [0.1])\n'
        'assert copilot.outcome; print(*sys.modules)'
    )
    loaded = subprocess.check_output([sys.executable, '-c', script], text=True).split()
    assert not [name for name in loaded if name.startswith(('rclpy', 'slqr_ros.msg', 'rosidl'))]


@pytest.mark.parametrize(
    ('t', 'x', 'u_h', 'mode', 'command', 'reason'),
    [
        (1, None, [0.1], 'manual', 0.1, 'the state is absent'),
        (1, [1.0], [0.1], 'manual', 0.1, 'wrong length, 1 instead of 3'),
        (1, [0, math.nan, 0], [0.1], 'manual', 0.1, 'not finite'),
        (1, [0, 1e300, 0], [0.1], 'manual', 0.1, 'not finite'),
        (math.nan, X, [0.1], 'manual', 0.1, 'time is not finite'),
        (1, X, None, 'takeover', 0.5, 'the operator is absent'),
        (1, X, [], 'takeover', 0.5, 'it let go'),
        (1, X, [math.inf], 'takeover', 0.5, 'not finite'),
        (1, X, [0.1, 0.1], 'takeover', 0.5, 'wrong length'),
        (1, None, None, 'stop', 0.0, 'the state is absent'),
        (-5, X, [0.1], 'assist', 0.6, ''),
        (1, np.array(X)[:, None], 0.1, 'assist', 0.6, ''),
    ],
)
def test_odd_input(t, x, u_h, mode, command, reason):
    copilot = assisting()
    *_, step = (copilot.step(t, x, u_h) for _ in range(10))
    assert (step.mode, step.command[0]) == (mode, pytest.approx(command))
    assert reason in step.reason


def test_text_is_refused_by_name():
    with pytest.raises(api.InputError, match='u_h must be numbers'):
        assisting().step(1, X, 'left')


def test_learning_outlasts_faults_and_a_time_that_goes_back():
    copilot, x = api.Copilot('car_following'), np.array([2.0, 5.0, 0.5])
    for t, state in ((0, None), (0, X), (math.nan, X), (math.inf, X), (0.01, [1]), (9, [math.nan])):
        copilot.step(t, state, [0.0])
    for _ in range(3):
        drive(copilot, 2, x)
    assert copilot.gains.takeover.K[0] == pytest.approx(RICCATI['takeover'], rel=0.01)


def test_requests_and_limits():
    copilot = assisting('limits.max=1')
    assert copilot.step(1, X, [0.8]).u_a[0] == pytest.approx(0.2)
    assert 'firm input' in copilot.request('takeover')
    assert 'not one of' in copilot.request('fly')
    assert copilot.request(' Manual') == ''
    assert copilot.step(2, X, [0.8]).u_a[0] == 0


def test_without_learning_nothing_is_nudged_or_replaced():
    copilot, x = api.Copilot('car_following', learn=False), np.array([2.0, 5.0, 0.5])
    assert not any(drive(copilot, 0.01, x, k / 100).u_a[0] for k in range(300))
    assert (copilot.gains.accepted, copilot.outcome) == ((), None)


def test_shadow_mode_learns_and_adds_nothing():
    copilot = api.Copilot(api.load_scenario('car_following', ['vehicle.shadow=true']))
    step = drive(copilot, 6, np.array([2.0, 5.0, 0.5]))
    assert (step.mode, step.u_a[0], step.command[0]) == ('manual', 0, step.u_h[0])
    assert copilot.gains.takeover.K[0] == pytest.approx(RICCATI['takeover'], rel=0.01)
    assert 'shadow' in copilot.request('assist')


def test_the_gains_file_is_kept_up_and_a_failure_to_save_does_not_end_the_drive(tmp_path):
    scenario = api.load_scenario('car_following', [f'gains_file={tmp_path / "a" / "gains.yaml"}'])
    (tmp_path / 'a').touch()
    copilot = api.Copilot(scenario)
    assert 'cannot write' in drive(copilot, 2.01, np.array([2.0, 5.0, 0.5])).events[-1]
    (tmp_path / 'a').unlink()
    drive(copilot := api.Copilot(scenario), 3, np.array([2.0, 5.0, 0.5]))
    assert np.array_equal(api.Copilot(scenario).gains.takeover.K, copilot.gains.takeover.K)


def test_gains_for_another_plant_are_refused():
    with pytest.raises(api.InputError, match='the gains are for the states'):
        api.Copilot('balancing', GAINS, learn=False)
