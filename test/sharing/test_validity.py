"""Outside its range the assist fades out, takeover is not granted, and one under way holds on."""

import math
import random

import numpy as np
import pytest
from single_track import Car, drive, gains, policy, scenario, taken_over

from slqr_ros import api

OUTSIDE = 'speed is above the range 8 to 20'


def assisted(car):
    held = gains(policy(8, 20, integrates=False, scale=0.2), policy(8, 20))
    copilot = api.Copilot(scenario(sharing__give_way=False), held, learn=False)
    drive(copilot, car, 0.1, hands=True)
    assert copilot.request('assist') == ''
    return copilot


def test_the_assist_fades_out_and_comes_back_as_the_range_grows():
    car = Car(19.0, curvature=0.003)
    copilot = assisted(car)
    whole = drive(copilot, car, 3, hands=True)[0][-1]
    assert whole.engaged and abs(whole.u_a[0]) > 1e-4
    car.speed = 25.0
    steps = drive(copilot, car, 3, hands=True)[0]
    assert steps[10].u_a[0] and not steps[-1].u_a[0] and not steps[-1].engaged
    assert OUTSIDE in steps[0].reason and steps[-1].mode == 'assist'
    assert OUTSIDE in copilot.request('takeover')
    copilot._hold(gains(policy(8, 26, integrates=False, scale=0.2), policy(8, 26)))
    last = drive(copilot, car, 4, hands=True)[0][-1]
    assert last.engaged and last.u_a[0] and 'range' not in last.reason
    assert copilot.request('takeover') == ''


def test_an_assist_that_starts_outside_never_acts_and_an_absent_person_gets_no_takeover():
    car = Car(25.0, curvature=0.003)
    copilot = assisted(car)
    assert not np.any([step.u_a for step in drive(copilot, car, 3, hands=True)[0]])
    gone = copilot.step(car.t, car.x, None)
    assert gone.mode == 'stop' and OUTSIDE in gone.alert


def test_a_takeover_under_way_holds_on_and_alerts():
    car = Car(19.0, load=0.3)
    copilot = taken_over(car, policy(8, 20), seconds=20)
    car.speed = 25.0
    steps, offsets, _ = drive(copilot, car, 15)
    assert all(it.mode == 'takeover' and OUTSIDE in it.alert and it.engaged for it in steps)
    assert abs(offsets[-1]) < 0.2  # The integrator rests there.
    for k in range(10):  # Even through a loss of the state, with nobody there.
        lost = copilot.step(car.t + k / 20, None, None)
    back = [copilot.step(car.t + 0.5 + k / 20, car.x, None) for k in range(5)]
    assert (lost.mode, back[-1].mode) == ('stop', 'takeover')
    car.speed, car.t = 19.0, car.t + 0.75
    assert drive(copilot, car, 2)[0][-1].alert == ''


def test_noise_at_the_edge_makes_no_chatter():
    rng = random.Random(0)

    def creep(car):
        car.speed = 20.5 - abs(car.t - 30) / 15 + rng.gauss(0, 0.1)

    car = Car(18.5)
    steps = drive(taken_over(car, policy(8, 20)), car, 60, road=creep)[0]
    assert np.count_nonzero(np.diff([bool(step.alert) for step in steps])) == 2
    assert {step.alert[: len(OUTSIDE)] for step in steps} == {'', OUTSIDE}
    assert len({step.alert for step in steps}) == 2


@pytest.mark.parametrize(('speed', 'dropped'), [(19.0, True), (25.0, False)])
def test_an_assist_is_not_blamed_for_swings_while_it_is_faded_out(speed, dropped):
    def weaving(car):
        car.own[0] = 0.02 * math.exp(car.t / 6) * math.sin(2 * car.t)

    car = Car(speed)
    copilot = assisted(car)
    drive(copilot, car, 30, hands=lambda _: [0.0], road=weaving)
    assert (copilot.gains.assist is None) == dropped
