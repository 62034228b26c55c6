"""A policy's filter in the control path, gains format 2, and the checks on gains."""

from dataclasses import replace

import numpy as np
import pytest
from machines import noisy_speed
from scipy.signal import cont2discrete

from slqr_ros import api
from slqr_ros.scenario import from_values

CART = {
    'states': ['position', 'speed'],
    'inputs': ['force'],
    'B': [0, 1],
    'cost.Q': [1, 0.1],
    'cost.M': 1,
    'cost.R': 2,
    'rate': 20,
    'sharing.takeover': True,
    'signals.position': 'x - 2',
}


@pytest.fixture(scope='module')
def gains(tmp_path_factory):
    log, path = noisy_speed(0).drive(400, 0), tmp_path_factory.mktemp('cart') / 'log.csv'
    table = np.column_stack([log.t, log.x + np.array([2, 0]), log.u_h, log.u_a])
    np.savetxt(path, table, delimiter=',', header='t,x,speed,u_h_force,u_a_force')
    api.save_gains(api.learn_from_logs([path], from_values(CART)).gains, path.with_suffix('.yaml'))
    return api.load_gains(path.with_suffix('.yaml'))


def taken_over(gains, rate=20, seconds=200, jump=0.0, lost=0.0, **changes):
    """Return the true state and the command at each step."""
    copilot = api.Copilot(from_values(CART | {'rate': rate} | changes), gains, learn=False)
    A, B, *_ = cont2discrete(
        (np.array([[0, 1], [0, -0.2]]), np.eye(2)[:, 1:], np.eye(2), 0), 1 / rate
    )
    random, x, rows = np.random.default_rng(0), np.zeros(2), []
    for k in range(rate * seconds):
        x[0] += jump * (k == 5 * rate)
        y = x + random.normal(size=2) * [0.01, 0.08]
        if random.random() >= lost or not k:
            u = copilot.step(k / rate, y, None if k else [0.0]).command
        rows.append((*x, *u))
        x = A @ x + B @ (u + random.normal() * np.sqrt(0.001 * rate))
    return np.array(rows)


def cost(rows):
    return np.mean(rows**2, axis=0) @ [1, 0.1, 2]


def without_filter(gains):
    return replace(gains, takeover=replace(gains.takeover, filter=None))


def test_format_2_keeps_the_filter_and_what_the_gains_were_learned_for(gains):
    origin = gains.learned_for
    assert (origin.B.tolist(), origin.R.tolist(), origin.rate) == ([[0], [1]], [[2]], 20)
    assert origin.signals == {'position': 'x - 2'}
    assert gains.takeover.filter.period == pytest.approx(0.05)


@pytest.mark.parametrize(
    'how',
    [{}, {'rate': 100, 'seconds': 100}, {'rate': 50, 'seconds': 100}, {'lost': 0.1}, {'rate': 10}],
)
def test_the_filter_calms_the_command_at_any_rate(gains, how):
    filtered, plain = (taken_over(some, **how) for some in (gains, without_filter(gains)))
    assert cost(filtered) < 0.95 * cost(plain)
    assert np.diff(filtered[:, 2]).std() < 0.7 * np.diff(plain[:, 2]).std()


def test_the_filter_believes_a_jump_at_once_and_bears_saturation(gains):
    assert taken_over(gains, seconds=6, jump=3)[100, 2] < -1
    rows = taken_over(gains, seconds=60, jump=3, **{'limits.min': -0.2, 'limits.max': 0.2})
    assert np.abs(rows[-200:, 0]).max() < 0.3


def changed(gains, **parts):
    return replace(gains, takeover=replace(gains.takeover, **parts))


def test_unsound_gains_are_refused_by_cause(gains):
    K, filter, by_hand = gains.takeover.K, gains.takeover.filter, replace(gains, learned_for=None)
    turning = {'inputs': ['force', 'turn'], 'B': [0, 0, 1, 0], 'cost.M': [1, 1], 'cost.R': [1, 1]}
    spinning = api.Policy(np.vstack([K, 0 * K]), np.eye(2), np.zeros(2), np.array([0, 0.5]))
    for bad, changes, words in (
        (changed(gains, K=-K), {}, 'KB has an eigenvalue above 0'),
        (changed(by_hand, K=1e6 * K), {}, 'far too large'),
        (changed(by_hand, K=np.array([[-1e6, 0]])), {}, 'far too large'),
        (changed(gains, K=K * np.nan), {}, 'finite K'),
        (changed(gains, u0=np.ones(1)), {'limits.max': 0.5}, 'beyond limits'),
        (changed(gains, filter=replace(filter, A=3 * filter.A)), {}, 'filter that is not stable'),
        (gains, {'B': [0, -1]}, r'learned for B = \[0, 1\]'),
        (gains, {'rate': 5}, 'learned for a rate of 20 Hz'),
        (gains, {'signals.position': '3.28 * x - 2'}, 'learned for position = x - 2'),
        (api.Gains(gains.states, ('force', 'turn'), None, spinning), turning, 'drives turn'),
    ):
        with pytest.raises(api.InputError, match=words):
            api.Copilot(from_values(CART | changes), bad, learn=False)


@pytest.mark.parametrize(
    'changes',
    [
        {'signals.position': '-2 + x'},
        {'signals.position': '`odom.x`'},
        {'cost.R': 9},
        {'B': [0, 1.1]},
    ],
)
def test_sound_gains_pass_with_other_sources_or_costs(gains, changes):
    assert api.Copilot(from_values(CART | changes), gains, learn=False).gains is gains
