"""Seeded sequences of arbitrary events against the guard and the integrator."""

import math
import random
from collections import Counter

import pytest

from slqr_ros.settings.sharing import Limits, SharingSettings, VehicleSettings
from slqr_ros.sharing.actuation import Actuation
from slqr_ros.sharing.guard import Guard
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.readings import why_unusable

PERIOD, SLACK = 0.02, 1e-9
BAD = (math.nan, math.inf, -math.inf, 1e308, -1e308)


def random_settings(rng, m):
    def each(draw):
        return tuple(draw() for _ in range(m))

    limits = Limits(
        each(lambda: -rng.uniform(0.5, 4)),
        each(lambda: rng.uniform(0.5, 4)),
        each(lambda: rng.choice([0.0, 0.5, math.inf])),
        each(lambda: rng.choice([2.0, 20.0, math.inf])),
    )
    brake = each(lambda: rng.choice([-1, -1, 0, 1]))
    sharing = SharingSettings(
        takeover=rng.random() < 0.8,
        ramp=rng.choice([0.0, 0.3]),
        brake=brake,
        firm=each(lambda: 0.5),
        stop=tuple(0.4 * sign for sign in brake),
    )
    return limits, sharing


def random_reading(rng, size):
    kind = rng.random()
    if kind < 0.08:
        return 'stale'
    if kind < 0.12:
        return [1.0] * rng.choice([0, size + 1])
    if kind < 0.16:
        return [rng.choice(BAD)] * size
    return [rng.gauss(0, rng.choice([0, 0, 0.1, 2, 1e6])) for _ in range(size)]


def drive(seed, steps=1500):
    rng = random.Random(seed)
    m = rng.choice([1, 1, 2, 3])
    limits, sharing = random_settings(rng, m)
    guard, sizes = Guard(2, limits, sharing, PERIOD), (2, m, m)
    inputs, has, asked = ['stale'] * 3, [True, True], False
    for _ in range(steps):
        inputs = [
            random_reading(rng, size) if rng.random() < 0.15 else old
            for old, size in zip(inputs, sizes, strict=True)
        ]
        has = [rng.random() < 0.9 if rng.random() < 0.03 else old for old in has]
        if rng.random() < 0.1:
            name = rng.choice(['manual', 'explore', 'assist', 'takeover', 'stop', ''])
            asked |= not guard.request(name) and name != 'manual'
        dt = rng.choice([None, None, 0.0, -5.0, 1e9, math.nan, PERIOD / 2])
        decision = guard.step(*inputs, has_assist=has[0], has_takeover=has[1], dt=dt)
        absent = [bool(why_unusable(*pair)) for pair in zip(inputs, sizes, strict=True)]
        yield limits, sharing, inputs, absent, has, asked, decision


@pytest.mark.parametrize('seed', range(40))
def test_the_command_is_finite_within_limits_and_never_against_the_brake(seed):
    before = None
    for limits, sharing, (_, u_h, _), absent, has, asked, now in drive(seed):
        no_state, no_operator, no_controller = absent
        assert now.reason
        if now.mode is Mode.TAKEOVER:
            assert sharing.takeover and has[1] and not (no_state or no_controller)
        if now.mode in (Mode.ASSIST, Mode.EXPLORE):
            assert asked and not any(absent)
        for i, command in enumerate(now.command):
            assert limits.min[i] <= command <= limits.max[i]
            assert command == pytest.approx(now.u_h[i] + now.u_a[i], abs=SLACK)
            if now.driving and not now.alert:  # Kept braking may be more, and alerts.
                assert abs(now.u_a[i]) <= limits.assist[i] + SLACK
                assert now.u_a[i] == 0 or sharing.ramp or not (no_state or no_controller)
            sign = sharing.brake[i]
            change = command - (before.command[i] if before else 0.0)
            if not no_operator and u_h[i] * sign > 0:
                wish = min(max(u_h[i], limits.min[i]), limits.max[i])
                assert (command - wish) * sign >= 0
                assert now.u_a[i] * sign >= 0
                assert now.driving
                assert -change * sign <= limits.rate[i] * PERIOD + SLACK
            else:
                assert abs(change) <= limits.rate[i] * PERIOD + SLACK
        before = now


def test_those_sequences_reach_every_mode():
    visits = Counter(step[-1].mode for seed in range(10) for step in drive(seed))
    assert all(visits[mode] > 200 for mode in Mode)


@pytest.mark.parametrize('seed', range(15))
def test_an_integrated_speed_keeps_its_bounds_and_a_stop_never_reverses(seed):
    rng, actuation, speeds = random.Random(seed), None, None
    for limits, sharing, *_, decision in drive(seed):
        m = len(limits.min)
        vehicle = VehicleSettings(
            integrate=(True,) * m, speed_min=(-0.2,) * m, speed_max=(0.5,) * m
        )
        actuation, speeds = actuation or Actuation(vehicle, limits, sharing), speeds or (0.0,) * m
        measured = [rng.choice([None, rng.gauss(0, 10)]) for _ in range(m)]
        new, acting = actuation.step(decision, measured, PERIOD)
        for i, (old, speed) in enumerate(zip(speeds, new, strict=True)):
            change = (speed - old) / PERIOD
            assert -0.2 <= speed <= 0.5
            assert limits.min[i] - SLACK <= change <= limits.max[i] + SLACK
            assert change == pytest.approx(acting.u_h[i] + acting.u_a[i], abs=SLACK)
            if decision.stopping:
                assert speed * old >= 0 and (abs(speed) < abs(old) or speed == 0)
        speeds = new
