"""The lateral envelope on a known car, and giving way on a road with bends."""

import math
from dataclasses import replace

import numpy as np
import pytest
from single_track import (
    LATERAL,
    PERIOD,
    STATES,
    Car,
    drive,
    gains,
    policy,
    scenario,
    steady,
    taken_over,
)

from slqr_ros import api
from slqr_ros.sharing.giving_way import GIVES_WAY
from slqr_ros.sharing.lateral import CORNERING, LEAVING


def constant(u, m=1):
    return api.Policy(np.zeros((m, 5)), np.eye(5), np.zeros(5), np.reshape(u, m))


def jerk(accelerations):
    """Averaged over half a second."""
    return np.abs(accelerations[10:] - accelerations[:-10]).max() / (10 * PERIOD)


@pytest.mark.parametrize('understeer', [0.0, 0.001, 0.004])
@pytest.mark.parametrize('speed', [8.0, 18.0, 30.0])
def test_full_lock_gets_the_limits_whatever_the_car(speed, understeer):
    car = Car(speed, understeer=understeer)
    copilot = taken_over(car, constant(0.5), sharing__blend=0, sharing__ramp=0, **LATERAL)
    steps, _, left = drive(copilot, car, 8)
    copilot._hold(gains(takeover=constant(-0.5)))
    both = np.concatenate([np.zeros(10), left, drive(copilot, car, 8)[2]])
    assert (left[-1], both[-1]) == pytest.approx((3, -3), abs=0.02)
    assert np.abs(both).max() < 3.1 and 3.5 < jerk(both) < 5.25
    assert CORNERING in steps[-1].reason and 'more than the limits' in steps[-1].alert


@pytest.mark.parametrize('yaw_rate', ['yaw_rate', ''])
def test_takeover_still_follows_a_bend_in_a_car_that_understeers(yaw_rate):
    def bends(car):
        car.curvature = np.interp(car.t, [1, 3, 8, 12], [0, 2, 2, -2]) / 30**2

    def widest(**lateral):
        car = Car(30.0)
        steps, offsets, _ = drive(taken_over(car, **lateral), car, 18, road=bends)
        assert not any(step.alert for step in steps)
        return np.abs(offsets).max()

    assert widest(**LATERAL | {'lateral__yaw_rate': yaw_rate}) < widest() + 0.01


@pytest.mark.parametrize('understeer', [0.001, 0.004])
def test_the_limits_do_not_make_a_stiff_gain_weave(understeer):
    car = Car(30.0, understeer=understeer)
    car.own[:2] = 1.5, 1 / 30
    copilot = taken_over(car, policy(effort=300.0), sharing__firm=[1.0], **LATERAL)
    offsets = drive(copilot, car, 20)[1]
    assert offsets.min() > -0.7 and abs(offsets[-1]) < 0.01  # A plain rate limit swings 8 m wide.


@pytest.mark.parametrize(('yaw_rate', 'most'), [('', 0.0169), ('0 * yaw_rate', 0.0244)])
def test_a_missing_or_dead_yaw_sensor_still_leaves_a_limit(yaw_rate, most):
    car = Car(30.0)
    copilot = taken_over(car, constant(0.5), **LATERAL | {'lateral__yaw_rate': yaw_rate})
    assert drive(copilot, car, 6)[0][-1].command[0] == pytest.approx(most, abs=1e-4)


def test_a_steering_wheel_that_turns_the_other_way_gets_the_same_limit():
    car, wheel = Car(20.0), {'lateral__steering_ratio': -15.0, 'limits__max': [8.0]}
    car.advance = lambda command, advance=car.advance: advance(command / -15)
    copilot = taken_over(car, constant(8.0), **LATERAL | wheel)
    assert drive(copilot, car, 6)[2][-1] == pytest.approx(-3, abs=0.02)


def test_the_alert_comes_before_the_lane_is_left():
    car = Car(25.0)
    copilot = taken_over(car, constant(0.0), **LATERAL)
    car.load = 0.3
    steps, offsets, _ = drive(copilot, car, 6)
    alerted = [step.alert for step in steps].index(LEAVING)
    assert 0.6 < (np.argmax(offsets > 0.9) - alerted) * PERIOD < 1.1


@pytest.mark.parametrize('speed', [2.0, 10.0, 30.0])
def test_the_person_out_steers_the_assist_and_is_not_held_back(speed):
    car = Car(speed)
    limitless = scenario(sharing__give_way=False, sharing__firm=[0.02], **LATERAL)
    copilot = api.Copilot(limitless, gains(constant(-0.5)), learn=False)
    drive(copilot, car, 0.1)
    assert copilot.request('assist') == ''
    steps, _, alone = drive(copilot, car, 4)
    assert steps[-1].u_a[0] < -0.005 and np.abs(alone).max() < 3.3 and jerk(alone) < 5.5
    for u_h in (0.02, 0.1, 0.5):
        last = drive(copilot, car, 2, hands=lambda _, u=u_h: [u])[0][-1]
        assert last.u_h[0] == u_h and last.command[0] >= u_h / 2
    hard = -4 * steady(speed)[1] / speed**2
    assert hard < -0.5 or drive(copilot, car, 4, hands=lambda _: [hard])[0][-1].u_a[0] == 0


BOTH = LATERAL | {
    'inputs': ['steering', 'acceleration'],
    'external': ['curvature'],
    'cost__M': [1.0, 1.0],
    'cost__R': [1.0, 1.0],
    'limits__min': [-0.5, -6.0],
    'limits__max': [0.5, 2.0],
    'sharing__brake': [0, -1],
    'sharing__firm': [0.1, 0.5],
    'sharing__stop': [0.0, -2.0],
    'envelope__speed': 'speed',
    'envelope__speed_max': 20.0,
}


@pytest.mark.parametrize(
    ('u_h', 'mode', 'command'),
    [
        ([0.0, 0.0], 'takeover', [0.0285, 0.0]),
        ([-0.05, 0.2], 'takeover', [0.0285, 0.0]),  # Steering to the right is no brake.
        ([-0.2, 0.0], 'manual', [-0.2, 0.0]),
        ([0.0, -0.1], 'manual', [0.0, -0.1]),
        ('stop', 'stop', [0.0285, -2.0]),
    ],
)
def test_steering_and_following_at_once_each_rule_acts_on_its_own_input(u_h, mode, command):
    held = api.Gains(STATES, BOTH['inputs'], takeover=constant([0.5, 2.0], 2))
    copilot = api.Copilot(scenario(**BOTH | {'lateral__yaw_rate': ''}), held, learn=False)
    for k in range(120):
        if request := {1: 'takeover', 60: 'stop' * (u_h == 'stop')}.get(k):
            assert copilot.request(request) == ''
        step = copilot.step(k / 20, [0, 0, 0, 0, 20], [0, 0] if k < 60 or u_h == 'stop' else u_h)
    assert step.mode == mode and step.command == pytest.approx(command, abs=2e-3)


@pytest.mark.parametrize(('lost', 'steers'), [([5], True), ([0, 5], False)])
def test_takeover_steers_on_when_only_the_leader_is_lost(lost, steers):
    states, K = (*STATES, 'gap'), np.array([[-0.01, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0.01]])
    following = {'states': states, 'cost__Q': [1.0] * 6, 'envelope__speed_max': 30.0}
    following |= {'envelope__gap': 'gap', 'envelope__lead_speed': 'speed'}
    held = api.Gains(
        states, BOTH['inputs'], None, api.Policy(K, np.eye(6), np.zeros(6), np.zeros(2))
    )
    copilot, steps = api.Copilot(scenario(**BOTH | following), held, learn=False), []
    for k in range(200):
        x = np.array([k / 1000, 0, 0, 0, 20, 80.0])
        x[lost] *= math.nan if k >= 40 else 1
        steps.append(copilot.step(k / 20, x, [0, 0]))
        assert k or copilot.request('takeover') == ''
    assert steps[39].command == pytest.approx([-0.00039, 0.8])
    assert (steps[100].mode, steps[-1].mode) == ('takeover', 'stop') and steps[100].alert
    assert steps[100].command == pytest.approx([-0.001 * steers, 0])
    assert steps[-1].command == pytest.approx([-0.00199 * steers, -2])


@pytest.mark.parametrize(
    ('changes', 'words'),
    [
        ({'lateral__jerk': 2.0}, 'lateral.jerk needs lateral.speed'),
        ({'lateral__speed': 'speed'}, 'needs lateral.wheelbase'),
        (LATERAL | {'lateral__offset': '', 'lateral__warning': 2}, 'needs lateral.offset'),
        (LATERAL | {'lateral__speed': 'sped / 3.6'}, 'did you mean speed'),
        (LATERAL | {'lateral__yaw_rate': 'derivative(heading)'}, 'make that a state'),
        (LATERAL | {'lateral__steering_ratio': 0}, 'must not be 0'),
        (LATERAL | {'envelope__speed': 'speed'}, 'both envelopes would act on steering'),
        (BOTH | {'lateral__input': 'acceleration'}, 'which brakes'),
        (BOTH | {'sharing__brake': [0, 0]}, 'lateral.input is missing'),
    ],
)
def test_settings_that_would_not_work_are_refused(changes, words):
    with pytest.raises(api.InputError, match=words):
        api.Copilot(scenario(**changes), learn=False)


def gives_way(aim, share, **changes):
    """The person takes each bend too tightly, and the assist takes `share` of that away."""

    def winding(car):
        car.speed = 19 + 8 * math.sin(car.t / 17)
        car.curvature = 1.5 * math.sin(car.t / 4) / car.speed**2

    def hands(car):
        return [car.person(aim)[0] + 0.3 * steady(round(car.speed, 1))[1] * car.curvature]

    law = policy(integrates=False, scale=0.1).tracking
    change = -(1 + 10 * share) * law.feedforward
    law = replace(law, D=law.D + change, feedforward=law.feedforward + change)
    held = gains(replace(policy(), tracking=law))
    copilot, car = api.Copilot(scenario(**changes), held, learn=False), Car(19.0)
    drive(copilot, car, 0.1)
    assert copilot.request('assist') == ''
    steps = drive(copilot, car, 70, hands=hands, road=winding)[0]
    return any(GIVES_WAY in step.reason for step in steps)


def test_giving_way_judges_what_the_bends_do_not_explain():
    assert gives_way(0.0, 0.3, external=['speed'])
    assert not gives_way(0.0, 0.3)
    assert gives_way(1.5, -0.1)
