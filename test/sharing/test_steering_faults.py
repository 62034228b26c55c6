"""Faults in a bend, and stays outside the range, leave a steered car in its lane."""

import math
from dataclasses import replace

import numpy as np
import pytest
from single_track import LATERAL, PERIOD, Car, drive, gains, policy, scenario, taken_over

from slqr_ros import api


def in_a_bend(speed):
    return Car(speed, curvature=2 / speed**2)


def driven(car):
    copilot = api.Copilot(scenario(**LATERAL), gains(takeover=policy(8, 20)), learn=False)
    drive(copilot, car, 10, hands=True)
    return copilot


def misread(copilot, car, state, value):
    x = car.x
    x[state] = value
    step = copilot.step(car.t, x, [0.0])
    car.advance(step.command)
    return step


def test_a_person_who_vanishes_outside_the_range_is_steered_for():
    car = in_a_bend(23.0)
    copilot = driven(car)
    steps, offsets, _ = drive(copilot, car, 10, hands=lambda _: None)
    assert all(step.mode == 'stop' and 'above the range' in step.alert for step in steps)
    assert np.abs(offsets).max() < 0.5
    car.speed = 19.0
    assert drive(copilot, car, 2, hands=lambda _: None)[0][-1].mode == 'takeover'


def test_a_stop_that_is_asked_for_still_lets_go_there():
    car = in_a_bend(23.0)
    copilot = driven(car)
    assert copilot.request('stop') == ''
    assert drive(copilot, car, 1, hands=lambda _: None)[0][-1].command == [0]


def test_takeover_begins_in_a_bend_without_a_swerve():
    car = in_a_bend(10.0)
    steps, offsets, _ = drive(driven(car), car, 5, hands=lambda _: None)
    assert steps[-1].mode == 'takeover' and np.abs(offsets).max() < 0.05


def test_standing_beside_the_line_winds_nothing_up():
    car = Car(10.0)
    copilot, start = taken_over(car, **LATERAL), car.t
    standing = [copilot.step(start + k * PERIOD, [0.3, 0, 0, 0, 0], [0]) for k in range(1200)]
    assert standing[-1].command == pytest.approx(standing[200].command)
    car.own[0], car.t = 0.3, start + 60
    assert np.abs(drive(copilot, car, 10)[1]).max() < 0.35


@pytest.mark.parametrize(
    ('state', 'value', 'widest'),
    [(3, 0.5, 0.01), (0, 999.0, 0.01), (4, math.nan, 0.01), (3, 0.05, 0.9), (0, 10.0, 0.9)],
)
def test_one_wrong_sample_leaves_the_car_in_its_lane(state, value, widest):
    car = in_a_bend(30.0)
    copilot = taken_over(car, seconds=10, **LATERAL)
    drive(copilot, car, 3)
    misread(copilot, car, state, value)
    assert np.abs(drive(copilot, car, 10)[1]).max() < widest


def test_a_leap_that_lasts_is_followed_one_period_late():
    car = Car(20.0)
    copilot = taken_over(car)
    drive(copilot, car, 1)
    first, second = (misread(copilot, car, 3, 0.5).command[0] for _ in range(2))
    assert (first, second) == pytest.approx((0, 0.5))


def test_one_wrong_speed_does_not_lift_the_lateral_limits():
    car = Car(30.0)
    full_lock = api.Policy(np.zeros((1, 5)), np.eye(5), np.zeros(5), np.array([0.5]))
    copilot = taken_over(car, full_lock, **LATERAL)
    held = drive(copilot, car, 5)[0][-1].command[0]
    assert misread(copilot, car, 4, 0.0).command[0] < 1.2 * held


@pytest.mark.parametrize(
    ('edit', 'words'),
    [({'period': 50.0}, 'must be in seconds'), ({'schedule': None}, 'schedule is missing')],
)
def test_a_slip_in_an_edited_law_is_named(edit, words):
    edited = replace(policy(), tracking=replace(policy().tracking, **edit))
    with pytest.raises(api.InputError, match=words):
        api.Copilot(scenario(), gains(takeover=edited), learn=False)
