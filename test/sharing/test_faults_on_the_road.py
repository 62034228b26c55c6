"""The guard's rules for a car that follows another, through `api.Copilot` and in random stories."""

import math
import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import fault_sequences
import numpy as np
import pytest
from manoeuvres import KMH, PERIOD, Road, car, copilot, hand_over, meet_a_standing_car

from slqr_ros.api import Copilot
from slqr_ros.sharing.kept_braking import KeptBraking


def no_target(x):
    return [math.nan, math.nan, x[2]]


def ghost(x, gap=10.0):
    return [gap - 1.5 * x[2] - 2, *x[1:]]


def run(pilot, road, seconds, spoil=list, u_h=None, lead=0.0, rng=None):
    steps = []
    for _ in range(round(seconds / PERIOD)):
        pilot.now = getattr(pilot, 'now', 0.0) + PERIOD
        steps.append(pilot.step(pilot.now, spoil(road.seen(rng)), u_h))
        road.advance(steps[-1].command[0], lead)
    return steps


def following(rng=None, **changes):
    hand_over(pilot := copilot('good', **changes), road := Road(44, 28, 28))
    run(pilot, road, 2, rng=rng)
    return pilot, road


def braking_hard():
    pilot, road = following()
    command = run(pilot, road, 2.2, lead=-6.0)[-1].command[0]
    assert command < -4.5
    return pilot, road, command


@pytest.mark.parametrize('seconds', [0.02, 0.06, 0.08])
@pytest.mark.parametrize(
    ('spoil', 'changes'),
    [
        (ghost, {}),
        (ghost, {'envelope__lead_speed': 'speed + derivative(gap_error)'}),
        (no_target, {}),
        (lambda x: None, {}),
        (lambda x: [x[0], -28, x[2]], {}),
        (lambda x: [x[0] + 42, 28, 0], {}),
    ],
    ids=['ghost', 'ghost in a slope', 'no target', 'no state', 'leader reads 0', 'speed reads 0'],
)
def test_a_ghost_or_a_blink_changes_nothing(spoil, changes, seconds):
    pilot, road = following(**changes)
    steps = run(pilot, road, seconds, spoil) + run(pilot, road, 3)
    assert {(step.mode, step.alert) for step in steps} == {('takeover', '')}
    assert max(abs(step.command[0]) for step in steps) < 1e-9


def test_with_no_time_to_confirm_the_same_ghost_brakes_in_full():
    pilot, road = following(sharing__confirm=0)
    assert run(pilot, road, PERIOD, ghost)[-1].command[0] == -8


def test_the_envelope_allows_for_the_time_to_confirm():
    def kept_gap(confirm):
        hand_over(pilot := copilot('reckless', sharing__confirm=confirm), road := Road(30, 20, 20))
        run(pilot, road, 40)
        return road.gap

    assert kept_gap(0.28) - kept_gap(0.08) == pytest.approx(0.2 * 20, rel=0.05)


def test_a_target_that_is_seen_only_every_other_time_is_believed_in_the_end():
    (pilot, road), samples = following(), iter(range(1000))
    steps = run(pilot, road, 0.6, lambda x: ghost(x) if next(samples) % 2 else x)
    assert min(step.command[0] for step in steps) == -8


def test_readings_that_keep_contradicting_each_other_count_as_no_state():
    (pilot, road), samples = following(), iter(range(1000))
    step = run(pilot, road, 0.5, lambda x: ghost(x, 80 + 40 * (next(samples) % 3)))[-1]
    assert step.mode == 'stop'
    assert 'contradict' in step.alert


@pytest.mark.parametrize('before', [0.0, 0.06])
def test_a_leader_that_leaves_the_lane_gets_a_held_speed_an_alert_and_a_gentle_stop(before):
    pilot, road = following(rng := random.Random(0))
    run(pilot, road, before, ghost, rng=rng)
    road.gap = 1e4
    held = run(pilot, road, 3.9, no_target, rng=rng)
    assert road.speed == pytest.approx(28, abs=2 * KMH)
    assert all(step.mode == 'takeover' and 'holds the speed' in step.alert for step in held[5:])
    commands = [step.command[0] for step in held + run(pilot, road, 20, no_target, rng=rng)]
    assert (road.speed, min(commands)) == (pytest.approx(0, abs=0.1), -2)
    assert max(a - b for a, b in pairwise(commands[:500])) < 2.51 * PERIOD
    assert 'nobody answered' in run(pilot, road, 1, no_target)[-1].alert
    answered = run(pilot, road, 0.1, no_target, u_h=[1.0])[-1]
    assert (answered.mode, answered.alert) == ('manual', '')


def test_takeover_goes_on_if_a_target_is_back_in_time_but_a_ghost_is_none():
    pilot, road = following()
    steps = run(pilot, road, 1, no_target) + run(pilot, road, 0.06, ghost)
    steps += run(pilot, road, 1, no_target) + run(pilot, road, 1)
    assert max(abs(step.command[0]) for step in steps) < 1e-9
    assert (steps[-1].mode, steps[-1].alert, steps[-1].engaged) == ('takeover', '', True)


@pytest.mark.parametrize('spoil', [no_target, lambda x: None], ids=['no target', 'no state'])
@pytest.mark.parametrize('u_h', [None, [0.0], [0.3]])
def test_braking_goes_on_when_the_target_is_lost(spoil, u_h):
    pilot, road, _ = braking_hard()
    command = run(pilot, road, 0.08, spoil, u_h, -6.0)[-1].command[0]
    while road.speed > 0.2:
        (step,) = run(pilot, road, PERIOD, spoil, u_h, -6.0)
        assert step.command[0] <= command < -4.5
        assert step.alert
    assert road.gap > 1


def test_a_standing_car_that_is_lost_before_the_braking_has_built_up_is_not_hit():
    hand_over(pilot := copilot('good'), road := Road(150, 28, 0))
    assert run(pilot, road, 0.2)[-1].command[0] > -1
    run(pilot, road, 15, no_target)
    assert road.speed < 0.1 < road.gap


@pytest.mark.parametrize('answer', [-1.0, 1.0])
def test_the_person_ends_kept_braking_and_gets_no_step(answer):
    pilot, road, _ = braking_hard()
    kept = run(pilot, road, 0.5, no_target, [0.0])[-1].command[0]
    steps = run(pilot, road, 1.5, no_target, [answer])
    assert steps[0].command[0] <= kept + 10 * PERIOD + 1e-9
    assert (steps[-1].mode, steps[-1].command[0], steps[-1].alert) == ('manual', answer, '')


@pytest.mark.parametrize(('pedal', 'mode'), [(-6.0, 'stop'), (-1.0, 'takeover')])
def test_a_pad_that_dies_under_hard_braking_does_not_hand_over_to_takeover(pedal, mode):
    pilot, road = copilot('good'), Road(100, 28, 28)
    run(pilot, road, 0.5, u_h=[pedal])
    step = run(pilot, road, 2)[-1]
    assert (step.mode, step.command[0] == pedal, bool(step.alert)) == (mode, *[pedal < -2] * 2)


def test_the_brake_acts_though_the_steering_is_not_finite():
    two = {'inputs': ['a', 'turn'], 'B': [], 'cost__M': [1, 1], 'cost__R': [1, 1]}
    scenario = car(**two, sharing__brake=[-1, 0], vehicle__fields=['a', 'b'])
    step = Copilot(scenario, learn=False).step(0, Road(40, 20, 20).seen(), [-8.0, math.nan])
    assert step.command.tolist() == [-8.0, 0.0]


def test_a_person_can_slow_a_reversing_base_whose_sensor_is_blocked():
    pilot, road = copilot('good', envelope__bounds_operator=True), Road(0, -2, 0, reverses=True)
    fastest = -math.inf
    for _ in range(300):
        run(pilot, road, PERIOD, lambda x: ghost(x, 0.0), u_h=[2.0])
        fastest = max(fastest, road.speed)
    assert -0.1 < road.speed <= fastest < 0.1


def test_kept_braking_does_not_reverse_a_base_that_can():
    pilot = copilot('good', vehicle__reverses=True)
    run(pilot, road := Road(500, 15, 15, reverses=True), 0.5, u_h=[-8.0])
    speeds = [run(pilot, road, PERIOD) and road.speed for _ in range(400)]
    assert speeds[50] < 15 - 8
    assert min(speeds) > -0.2 and abs(speeds[-1]) < 0.1


@pytest.mark.parametrize('gain', ['good', 'lazy'])
@pytest.mark.parametrize('speed', [15, 25, 28, 33])
def test_it_brakes_early_and_no_harder_than_needed_for_a_standing_car(gain, speed):
    ride = meet_a_standing_car(gain, speed, seed=0)
    assert ride.braking <= max(3.5, 1.3 * ride.need)
    assert ride.acceleration <= 2 and ride.least_gap > 2
    assert ride.jerk <= 2.5 or speed > 28


def test_random_stories_break_no_rule_and_end_in_no_avoidable_hit():
    results = [fault_sequences.run(fault_sequences.story(seed, 2.5)) for seed in range(600)]
    assert {(result.broken, result.avoidable) for result in results} == {('', False)}
    met = sum((result.met for result in results), Counter())
    assert met['trouble while braking'] > 60
    assert min(met['the brake'], met['an alert'], met['kept braking']) > 1500


def test_hard_braking_outlasts_an_assist_that_comes_back():
    fault = fault_sequences.Fault('controller', 1.0, 1.22, 0.0)
    told = replace(fault_sequences.story(118033, 8), faults=(fault,), own_braking=0.0)
    result = fault_sequences.run(told)
    assert not result.hit and result.speeds[-1] == 0


def test_a_pad_that_comes_back_does_not_end_the_stop_for_a_lost_state():
    faults = (
        fault_sequences.Fault('pad', 0.8, 3.0, 0.0),
        fault_sequences.Fault('state', 1.5, math.inf, 0.0),
    )
    speeds = fault_sequences.run(replace(fault_sequences.story(119299, 8), faults=faults)).speeds
    assert (speeds[200] - speeds[300]) / 2 == pytest.approx(2, rel=0.01)


def test_a_new_vehicle_node_brakes_on_until_a_person_with_idle_hands_acts():
    told = replace(fault_sequences.story(207725, 8), seconds=20)
    result = fault_sequences.run(told)
    assert not result.hit and result.speeds[-1] == 0


def test_those_stories_do_catch_a_guard_that_keeps_no_braking(monkeypatch):
    monkeypatch.setattr(KeptBraking, 'keep', lambda *_: None)
    results = [fault_sequences.run(fault_sequences.story(seed, 2.5)) for seed in range(100)]
    assert any(result.broken for result in results)


def test_ghosts_cost_next_to_no_speed():
    stories = [fault_sequences.story(seed, 2.5) for seed in range(150)]
    lost = [it for it in map(fault_sequences.lost_to_ghosts, stories) if it is not None]
    assert len(lost) > 80 and max(lost) < 2
    assert max(fault_sequences.lost_to_ghosts(told, 0.0) or 0 for told in stories[:20]) > 10


def test_a_speed_that_reads_zero_for_a_while_does_not_park_a_moving_car_for_good():
    pilot, road = following()
    run(pilot, road, 0.2, lambda x: [x[0] + 42, 28, 0])
    step = run(pilot, road, 1)[-1]
    assert step.engaged and 'standstill' not in step.reason


def test_with_no_speed_of_the_leader_to_reckon_with_a_lost_target_gets_the_stop():
    hand_over(pilot := copilot('good', envelope__lead_speed=''), road := Road(10, 3, 3))
    assert run(pilot, road, 0.2)[-1].mode == 'takeover'
    assert run(pilot, road, 0.2, no_target)[-1].mode == 'stop'


@pytest.mark.parametrize('mode', ['takeover', 'assist'])
def test_a_leader_that_swings_beyond_our_limits_is_no_divergence(mode):
    pilot, road = copilot('good'), Road(32, 20, 20)
    run(pilot, road, PERIOD, u_h=[0.0])
    assert pilot.request(mode) == ''
    for k in range(900):
        u_h = [np.dot([0.05, 0.3, 0], road.seen())] if mode == 'assist' else None
        step = run(pilot, road, 0.1, u_h=u_h, lead=2.5 * math.cos(k / 20))[-1]
    assert (step.mode, step.engaged) == (mode, True)
