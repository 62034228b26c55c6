"""Tracking laws: against their equations, and steering a known car."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from single_track import Car, drive, gains, policy, scenario, taken_over

from slqr_ros import api
from slqr_ros.core.tracking import TrackingLaw, shapes
from slqr_ros.sharing.tracker import Tracker


@pytest.mark.parametrize('seed', range(12))
def test_it_steps_as_the_controller_of_its_law_at_each_value_of_the_schedule(seed):
    rng = np.random.default_rng(seed)
    n, m, knots, stages, calls = rng.integers((2, 1, 1, 0, 1), (5, 3, 5, 4, 4))
    parts = {key: 0.3 * rng.normal(size=it) for key, it in shapes(knots, stages, n, m).items()}
    parts |= {'poles': rng.uniform(0, 0.9, stages), 'values': np.arange(knots) - 1.0}
    parts['x0'][:, 0], parts['D'][..., 0] = parts['values'], 0
    law = TrackingLaw(0.1, schedule=0, **parts)
    tracker, z = Tracker(law, 0.1 / calls), None
    for k in range(40):
        x = 2 * rng.normal(size=n)
        c = law.at(x[0]).controller(0)
        e = (x - c.x0) * (np.arange(n) > 0)
        z = c.start @ e if z is None else z
        acted = rng.normal(size=(calls, m))
        for call, sent in enumerate(acted):
            u = tracker.answer(0.1 * (k + call / calls), (x + call).tolist())
            assert u == pytest.approx(c.u0 + c.D @ e + c.K @ z, abs=1e-10)
            tracker.advance(u, [0.0] * m)
            tracker.advance(sent.tolist(), [0.0] * m)
        w, z = z[-m:], c.A @ z + c.B @ (acted.mean(axis=0) - c.u0) + c.L @ e
        if not law.values[0] <= x[0] <= law.values[-1]:
            z[-m:] = w


def winding(car):
    car.speed = 19 + 10.5 * math.sin(car.t / 9)
    car.curvature = 2 * math.sin(car.t / 3) / car.speed**2


def test_takeover_follows_bends_at_every_speed_and_removes_a_side_load():
    car = Car(19.0)
    copilot = taken_over(car)
    steps, offsets, _ = drive(copilot, car, 60, road=winding)
    assert np.abs(offsets).max() < 0.3
    assert {(step.mode, step.alert) for step in steps} == {('takeover', '')}
    car.load = 0.5
    assert abs(drive(copilot, car, 25)[1][-1]) < 0.005


def test_the_integrator_picks_up_the_load_that_the_person_held():
    def hand_over(seconds):
        """The person aims off so as to hold the car in the middle against a side load."""
        car = Car(load=1.0)
        car.person = partial(car.person, -0.57)
        drive(api.Copilot(scenario(), learn=False), car, 40 - seconds, hands=True)
        copilot, before = taken_over(car, seconds=seconds), car.person()[0]
        steps, offsets, _ = drive(copilot, car, 10)
        return abs(steps[0].command[0] - before), np.abs(offsets).max()

    assert np.less(hand_over(30), (2e-5, 0.01)).all()
    assert hand_over(0.1)[1] > 0.1


def test_a_person_who_lets_go_in_a_bend_leaves_no_load_behind():
    car = Car(curvature=0.005)
    copilot = api.Copilot(scenario(), gains(takeover=policy()), learn=False)
    drive(copilot, car, 20, hands=True)
    drive(copilot, car, 0.3)
    assert copilot.request('takeover') == ''
    offsets = drive(copilot, car, 15)[1]
    assert np.abs(offsets).max() < 0.8 and abs(offsets[-1]) < 0.01


@pytest.mark.parametrize('stages', [1, 2])
def test_new_gains_keep_the_effect_of_the_integrator(stages):
    car = Car(curvature=0.004, load=1.0)
    copilot = taken_over(car)
    drive(copilot, car, 30)
    new = policy(6.0, 33.0, effort=500.0)
    K = np.pad(new.tracking.K, ((0, 0), (0, 0), (0, 6 * (stages - 1))))
    new = replace(new, tracking=replace(new.tracking, K=K, poles=np.zeros(stages)))
    copilot._hold(gains(takeover=new))
    steps, offsets, _ = drive(copilot, car, 10)
    assert copilot.gains.takeover is new
    assert np.abs(offsets).max() < 0.002
    assert np.ptp([step.command for step in steps]) < 1e-4


@pytest.mark.parametrize('limit', [{'limits__min': [-0.0025]}, {'limits__rate': [0.0004]}])
def test_the_integrator_does_not_wind_up_against_a_limit(limit):
    car = Car()
    copilot = taken_over(car, **limit)
    held = [*car.x]
    held[0] = 1.0
    for k in range(200):
        copilot.step(car.t + k / 20, held, [0.0])
    assert abs(copilot._law._takeover.trackers[0]._w[0]) < 0.002  # Unchecked, it reaches 0.08.


def test_a_slalom_that_grows_is_no_divergence():
    def slalom(car):
        car.curvature = min(1e-5 * math.exp(car.t / 4), 0.005) * math.sin(2 * car.t)

    car = Car()
    steps, *_ = drive(taken_over(car), car, 30, road=slalom)
    assert steps[-1].mode == 'takeover' and not any(step.alert for step in steps)


@pytest.mark.parametrize('road', [None, winding])
def test_a_tracking_law_that_diverges_is_dropped(road):
    law = policy().tracking
    wrong = replace(policy(), tracking=replace(law, integral=14 * law.integral))
    car = Car(19.0)
    car.own[0] = 0.05
    copilot = taken_over(car, wrong)
    steps, *_ = drive(copilot, car, 40, road=road)
    assert any('diverged' in step.reason for step in steps)
    assert copilot.gains.takeover is None
