"""Seeded sequences of arbitrary events against random tracking laws and the lateral envelope."""

import math
from collections import Counter

import numpy as np
import pytest
from single_track import LATERAL, PERIOD, WHEELBASE, gains, scenario

from slqr_ros import api
from slqr_ros.core.tracking import TrackingLaw, shapes

SLACK = 1e-9


def random_policy(rng, *, integrates):
    """Most are unstable by themselves, through their memory of u_a."""
    if rng.random() < 0.15:
        K = 0.1 * rng.normal(size=(1, 5))
        return api.Policy(K, np.eye(5), np.zeros(5), np.zeros(1)) if rng.random() < 0.5 else None
    knots, stages = rng.choice([1, 2, 8]), rng.choice([0, 1, 1, 10])
    parts = {key: 0.05 * rng.normal(size=it) for key, it in shapes(knots, stages, 5, 1).items()}
    parts['values'] = np.linspace(rng.uniform(5, 12), rng.uniform(20, 32), knots)
    parts['poles'] = np.full(stages, rng.choice([0, 0.5]))
    parts['x0'][:, 4], parts['D'][..., 4], parts['K'][..., 5:6] = (
        parts['values'],
        0,
        rng.normal(0, 3),
    )
    parts['integral'] *= integrates * np.eye(1, 5)
    law = TrackingLaw(PERIOD * rng.choice([1, 1, 3]), schedule=4 if knots > 1 else None, **parts)
    return api.Policy(np.zeros((1, 5)), np.eye(5), np.zeros(5), np.zeros(1), tracking=law)


def random_drive(seed):
    rng = np.random.default_rng(seed)
    limits = {'limits__rate': [rng.choice([0.2, math.inf])], 'limits__assist': [0.05]}
    made = scenario(sharing__confirm=0, sharing__ramp=0, **LATERAL | limits)
    copilot, t, speed, u_h = api.Copilot(made, learn=False), 0.0, 15.0, [0.0]
    for k in range(700):
        if k == 0 or rng.random() < 0.03:
            copilot._hold(gains(*(random_policy(rng, integrates=it) for it in (0, 1))))
        t += PERIOD * rng.choice([1, 0, 3, 50, -20], p=[0.93, 0.02, 0.03, 0.01, 0.01])
        speed = rng.choice([0, 4, 15, 15, 15, 19, 40]) if rng.random() < 0.02 else speed
        x = [*rng.normal(0, rng.choice([0.1, 1e6], p=[0.99, 0.01]), 4), speed]
        x = [None, [math.nan] * 5, x[1:]][rng.integers(3)] if rng.random() < 0.01 else x
        if rng.random() < 0.05:
            u_h = [None, [0.0], [0.0], [0.02], [rng.normal(0, 0.3)]][rng.integers(5)]
        before = copilot.step(t, x, u_h)
        yield made, copilot, speed, before
        if rng.random() < 0.1:
            mode = rng.choice(['manual', 'assist', 'assist', 'takeover', 'takeover'])
            refusal, held = copilot.request(mode), copilot.gains.takeover
            if mode == 'takeover' and not refusal and held and held.range and x and len(x) == 5:
                assert math.isnan(x[4]) or held.range[0] - 1 < speed < held.range[1] + 1


@pytest.mark.parametrize('seed', range(12))
def test_the_command_is_finite_and_within_every_limit_and_the_memory_stays_bounded(seed):
    last, lagged, modes = 0.0, 0.0, Counter()
    for made, copilot, speed, step in random_drive(seed):
        (command,), (u_h,), (u_a,) = step.command, step.u_h, step.u_a
        assert abs(command) <= 0.5 and command == pytest.approx(u_h + u_a, abs=SLACK)
        assert abs(command - last) <= made.limits.rate[0] * PERIOD + SLACK
        envelope = 3 * (WHEELBASE / max(speed, 0.1) ** 2 + 0.005)
        if step.driving:
            assert abs(u_a) <= min(0.05, envelope) + SLACK
        before, lagged = lagged, lagged + (command - lagged) / 3  # An actuator that lags 0.1 s.
        if step.mode == 'takeover' and made.limits.rate[0] == math.inf:
            assert abs(lagged) <= max(envelope, abs(before)) + 1e-4
        for blend in (copilot._law._assist, copilot._law._takeover):
            assert all(np.abs(tracker._next).max() < 1e8 for tracker in blend.trackers)
        modes[step.mode] += step.engaged and u_a != 0
        last = command
    assert min(modes['assist'], modes['takeover']) > 20
