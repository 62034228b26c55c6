import math
from dataclasses import replace

import pytest

from slqr_ros.scenario import load_scenario
from slqr_ros.sharing.actuation import Actuation
from slqr_ros.sharing.guard import Guard
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.motion import Sight

CAR = load_scenario('car')
PRESENT = {'x': [0.0] * 3, 'u_h': [0.2], 'u_a': [0.5], 'has_assist': True, 'has_takeover': True}


def guard_in(mode, *, rate=math.inf, **settings):
    sharing = replace(CAR.sharing, **({'takeover': True, 'ramp': 0.0} | settings))
    guard = Guard(3, replace(CAR.limits, rate=(rate,)), sharing, 0.02)
    step(guard)
    assert guard.request(mode) == ''
    step(guard, 100)
    return guard


def step(guard, times=1, **changes):
    return [guard.step(**PRESENT | changes) for _ in range(times)][-1]


@pytest.mark.parametrize(('held', 'command'), [(1.0, -2.0), (-5.0, -5.0)])
def test_a_pedal_that_was_already_down_does_not_undo_a_stop(held, command):
    guard = guard_in('assist')
    step(guard, u_h=[held])
    guard.request('stop')
    assert step(guard, 50, u_h=[held]).command == (command,)
    assert step(guard, 50, u_h=[0.0]).mode is Mode.STOP
    assert step(guard, u_h=[held]).mode is Mode.MANUAL


@pytest.mark.parametrize('start', ['manual', 'assist', 'takeover'])
def test_a_stop_that_is_asked_for_lasts_until_the_person_insists_and_ends_in_manual(start):
    guard = guard_in(start)
    assert guard.request('stop') == ''
    for u_h in ([0.2], [], [0.2]):
        stopped = step(guard, 50, u_h=u_h)
        assert (stopped.mode, stopped.command) == (Mode.STOP, (-2.0,))
    assert (step(guard, u_h=[-5.0]).command, step(guard).mode) == ((-5.0,), Mode.MANUAL)


@pytest.mark.parametrize(
    ('start', 'event', 'mode', 'command', 'reason'),
    [
        ('manual', {}, 'manual', 0.2, 'asked'),
        ('assist', {}, 'assist', 0.7, 'asked'),
        ('assist', {'u_a': 'stale'}, 'manual', 0.2, 'controller is absent: stale'),
        ('assist', {'u_a': [math.nan]}, 'manual', 0.2, 'not finite'),
        ('assist', {'u_a': [1.0, 1.0]}, 'manual', 0.2, 'wrong length'),
        ('assist', {'x': [0.0]}, 'manual', 0.2, 'state is absent'),
        ('assist', {'u_h': [-0.1]}, 'assist', -0.1, ''),
        ('assist', {'u_h': [-0.1], 'u_a': [-0.5]}, 'assist', -0.6, ''),
        ('assist', {'u_h': []}, 'takeover', 0.5, 'operator is absent'),
        ('assist', {'u_h': [], 'has_takeover': False}, 'stop', -2.0, 'no accepted takeover gain'),
        ('assist', {'u_h': [], 'x': 'stale'}, 'stop', -2.0, 'state is absent'),
        ('assist', {'has_assist': False, 'u_a': [0.0]}, 'explore', 0.2, 'withdrawn'),
        ('takeover', {}, 'takeover', 0.5, 'asked'),
        ('takeover', {'u_a': [-9.0]}, 'takeover', -8.0, ''),
        ('takeover', {'u_h': [0.6]}, 'manual', 0.6, 'firm input'),
        ('takeover', {'u_h': [-0.01]}, 'manual', -0.01, 'braking'),
        ('takeover', {'x': 'stale'}, 'stop', -2.0, 'state is absent'),
        ('takeover', {'u_a': 'stale'}, 'manual', 0.2, 'controller is absent'),
        ('takeover', {'u_a': 'stale', 'u_h': 'stale'}, 'stop', -2.0, 'controller is absent'),
        ('takeover', {'has_takeover': False, 'u_h': []}, 'stop', -2.0, 'no accepted takeover'),
        ('takeover', {'withdrawn': True, 'u_h': []}, 'takeover', 0.5, 'withdrawn'),
    ],
)
def test_event(start, event, mode, command, reason):
    decision = step(guard_in(start), **event)
    assert (decision.mode, decision.command[0]) == (mode, pytest.approx(command))
    assert reason in decision.reason


def test_u_a_gives_way_first():
    decision = step(guard_in('assist'), u_h=[1.8], u_a=[5.0])
    assert (decision.u_h, decision.u_a) == (pytest.approx((1.8,)), pytest.approx((0.2,)))
    assert decision.limited == 'limits.max'


def test_the_brake_does_not_wait_for_the_rate_limit():
    assert step(guard_in('assist', rate=1.0), u_h=[-3.0]).command == (-3.0,)


def test_a_change_of_mode_is_ramped():
    guard = guard_in('manual', ramp=0.5)
    guard.request('assist')
    ramp = [step(guard).u_a[0] for _ in range(30)]
    assert ramp == pytest.approx([0.5 * min(1, k / 25) for k in range(1, 31)])


def test_nothing_engages_before_an_operator_has_been_seen():
    guard = Guard(3, CAR.limits, replace(CAR.sharing, takeover=True), 0.02)
    decision = step(guard, 50, u_h='nothing received')
    assert (decision.mode, decision.command) == (Mode.MANUAL, (-2.0,))


def test_a_stop_does_not_turn_into_takeover_when_the_state_returns():
    guard = guard_in('takeover')
    step(guard, x='stale', u_h='stale')
    assert step(guard, 10, u_h='stale').mode is Mode.STOP
    assert step(guard).mode is Mode.MANUAL


def test_a_stop_with_hands_off_waits_for_firm_input():
    guard = guard_in('takeover')
    step(guard, x='stale')
    assert step(guard, 10).mode is Mode.STOP
    assert step(guard, u_h=[1.0]).mode is Mode.MANUAL


def test_without_takeover_an_absent_operator_gets_the_stop():
    decision = step(guard_in('assist', takeover=False), u_h='stale')
    assert decision.command == (-2.0,)
    assert 'not enabled' in decision.reason


@pytest.mark.parametrize(
    ('mode', 'facts', 'refusal'),
    [
        ('assist', {'has_assist': False}, 'no accepted assist gain'),
        ('assist', {'u_h': 'stale', 'has_takeover': False}, 'operator is absent'),
        ('takeover', {'has_takeover': False}, 'no accepted takeover gain'),
        ('takeover', {'u_h': [-1.0]}, 'braking'),
        ('takeover', {'x': 'stale'}, 'state is absent'),
        ('explore', {'u_a': 'stale'}, 'controller is absent'),
        ('fly', {}, 'not one of'),
    ],
)
def test_a_refusal_gives_its_reason(mode, facts, refusal):
    guard = guard_in('manual')
    before = step(guard, **facts).mode
    assert refusal in guard.request(mode)
    assert guard.status.mode is before


@pytest.mark.parametrize(
    ('kind', 'reverses', 'left_on'),
    [
        ('geometry_msgs/msg/AccelStamped', (), -2.0),
        ('geometry_msgs/msg/AccelStamped', (True,), 0.0),
        ('std_msgs/Float64MultiArray', (), 0.0),
        ('std_msgs/Float64MultiArray', (False,), -2.0),
        ('geometry_msgs/msg/WrenchStamped', (), 0.0),
    ],
)
def test_with_no_speed_known_only_a_true_brake_is_left_on(kind, reverses, left_on):
    vehicle = replace(CAR.vehicle, type=kind, reverses=reverses)
    guard = Guard(3, CAR.limits, CAR.sharing, 0.02, vehicle=vehicle)
    assert step(guard, 50, u_h='stale').command == (left_on,)
    assert Actuation(vehicle, CAR.limits, CAR.sharing).last_word((0.5,)) == (left_on,)
    assert Actuation(vehicle, CAR.limits, CAR.sharing).last_word((-6.0,)) == (3 * left_on,)


def test_the_envelope_stops_a_base_that_takes_a_speed_sooner_than_the_stop_would():
    robot = load_scenario('turtlebot', ['sharing.stop=[-0.02, 0]'])
    settings = (robot.limits, robot.sharing)
    guard = Guard(3, *settings, 0.05, envelope=robot.envelope, vehicle=robot.vehicle)
    actuation, gap = Actuation(robot.vehicle, *settings), 0.8
    for k in range(200):
        speed = actuation.speeds[0]
        u_h = [0.5, 0.0] if k < 20 else 'stale'
        decision = step(guard, u_h=u_h, u_a=[0.0, 0.0], sight=Sight(speed, gap, 0.0, '', speed))
        gap -= 0.05 * actuation.step(decision, [None, None], 0.05)[0][0]
    assert actuation.speeds[0] == 0
    assert 0.2 < gap < 0.35


@pytest.mark.parametrize('met_operator', [False, True])
@pytest.mark.parametrize(
    ('stop', 'speed', 'skipped'),
    [(-2.0, math.nan, True), (-2.0, 20.0, False), (0.0, math.nan, False)],
)
def test_nothing_is_learned_from_a_stop_that_may_be_holding_a_parked_car(
    met_operator, stop, speed, skipped
):
    guard = Guard(3, CAR.limits, replace(CAR.sharing, takeover=False, stop=(stop,)), 0.02)
    sight = Sight(speed=speed)
    if met_operator:
        step(guard, sight=sight)
    stopped = step(guard, 50, u_h='nothing received', sight=sight)
    assert stopped.command == (stop,)
    assert math.isnan(stopped.row(0.0, [0.0] * 3).x[0]) == skipped
    assert not step(guard, sight=sight).pinned


@pytest.mark.parametrize(('leaving', 'resumed'), [('takeover', 'assist'), ('stop', 'manual')])
def test_resume_gives_back_the_mode_but_not_to_an_absent_person(leaving, resumed):
    guard = guard_in('assist')
    guard.request(leaving)
    assert step(guard, u_h=[]).mode == leaving
    assert 'absent' in guard.request('resume')
    assert step(guard, u_h=[0.0]).mode == leaving
    assert guard.request('resume') == ''
    assert step(guard).mode == resumed


def test_the_reason_does_not_say_that_a_person_who_accelerates_is_braking():
    guard = guard_in('takeover')
    step(guard, u_h=[-0.5])
    assert step(guard, u_h=[0.2]).reason == 'takeover ended: the operator was braking'
