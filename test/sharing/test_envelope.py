"""The envelope and the standstill, through `api.Copilot` on a simulated car."""

import math
import random

import pytest
from envelope_sequences import violation
from manoeuvres import (
    GAINS,
    MANOEUVRES,
    PERIOD,
    Manoeuvre,
    Road,
    copilot,
    drive,
    follow,
    hand_over,
    real_leaders,
)

from slqr_ros import api
from slqr_ros.sharing.prediction import Prediction

NO_GAP = {'envelope__gap': '', 'envelope__lead_speed': '', 'envelope__lead_braking': math.inf}


def run(pilot, road, seconds, u_h, lead_acceleration=0.0, rng=None):
    steps = []
    for k in range(round(seconds / PERIOD)):
        steps.append(pilot.step(k * PERIOD, road.seen(rng), u_h))
        road.advance(steps[-1].command[0], lead_acceleration)
    return steps


def assisting(road, gain='reckless', **changes):
    pilot = copilot(gain, **changes)
    pilot.step(-PERIOD, road.seen(), [0.0])
    assert pilot.request('assist') == ''
    return pilot


@pytest.mark.parametrize('gain', GAINS)
@pytest.mark.parametrize('manoeuvre', MANOEUVRES, ids=lambda it: it.name)
def test_no_hit_that_full_braking_would_have_avoided(manoeuvre, gain):
    result = drive(manoeuvre, gain, seed=0)
    assert result.least_gap > min(result.confirmed_gap - 0.1, 1.0)
    assert (result.least_gap > 0) == (result.best_gap > 0)
    assert result.overspeed < 0.02
    assert result.reasons <= 8


def test_without_the_envelope_the_same_manoeuvre_is_a_hit():
    assert drive(MANOEUVRES[3], 'lazy', 0, **NO_GAP).least_gap < 0


def test_random_sequences_break_no_rule():
    results = [violation(seed, 24 if seed % 10 else 200) for seed in range(600)]
    assert {broken for broken, _ in results} == {''}
    assert sum(cut for _, cut in results) > 100


def test_those_sequences_do_catch_an_envelope_that_forgets_the_delay(monkeypatch):
    monkeypatch.setattr(Prediction, 'play_forward', lambda _, speed: (0.0, speed))
    assert any(violation(seed, 24)[0] for seed in range(100))


def test_behind_a_real_leader_it_seldom_acts(data):
    acting, _, least = follow(dict(real_leaders(data))['zalazone_part40'], seed=0)
    assert acting < 0.01
    assert least > 1.5


def test_with_room_to_spare_it_changes_nothing():
    runs = []
    for changes in ({}, NO_GAP):
        hand_over(pilot := copilot('good', **changes), road := Road(40, 20, 21))
        runs.append([step.command[0] for step in run(pilot, road, 5, None, -1.0)])
    assert runs[0] == runs[1]


def test_it_takes_the_assist_away_but_never_the_person_s_own_input():
    road = Road(30, 20, 10)
    steps = run(assisting(road), road, 1.5, [0.5])[25:]
    assert {(step.u_h[0], step.u_a[0]) for step in steps if step.u_a[0] >= 0} == {(0.5, 0.0)}
    assert 'the envelope keeps the distance' in steps[0].reason


def test_it_holds_the_person_back_if_a_setting_asks():
    road = Road(60, 20, 0)
    steps = run(copilot('good', envelope__bounds_operator=True), road, 15, [2.0])
    assert 1.5 < road.gap < 2.5
    assert (steps[-1].mode, road.speed) == ('manual', pytest.approx(0, abs=0.01))


def test_it_bounds_nudges():
    def fastest(*overrides):
        pilot, speeds = api.Copilot(api.load_scenario('car_following', overrides)), [0.0]
        for k in range(300):
            speeds.append(speeds[-1] + pilot.step(k / 100, [0, 0, speeds[-1]], [0]).u_a[0] / 100)
        return max(speeds)

    assert fastest('envelope.speed=speed + 1', 'envelope.speed_max=1') < 0.02 < fastest()


@pytest.mark.parametrize('speed', [0.0, 15.0])
def test_a_vehicle_that_starts_inside_the_least_gap_is_not_trapped(speed):
    hand_over(pilot := copilot('good'), road := Road(1.0, speed, speed))
    run(pilot, road, 5, None, rng=random.Random(0))
    assert road.gap > 0.95
    run(pilot, road, 10, None, 1.0, random.Random(1))
    assert road.speed > speed + 5


def test_riding_the_envelope_with_noise_does_not_flap():
    result = drive(Manoeuvre('tailgating', 20, 20, 20, seconds=60), 'reckless', 0)
    assert result.reasons == 1


def test_a_stop_brakes_harder_for_a_leader_and_goes_on_so_if_the_state_is_lost():
    pilot, road = copilot('good', sharing__takeover=False), Road(45, 20, 0)
    pilot.step(0, road.seen(), [0.0])
    hard = run(pilot, road, 1, None)[-1].command[0]
    assert hard < -4
    assert all(pilot.step(1, None, None).command[0] <= hard for _ in range(50))


def test_a_blind_envelope_counts_as_an_absent_state():
    pilot = assisting(road := Road(40, 20, 20), envelope__gap='sqrt(gap_error)')
    road.gap = 20
    *_, step = (pilot.step(0, road.seen(), [0.3]) for _ in range(40))
    assert (step.mode, step.u_a[0]) == ('manual', 0)
    assert 'envelope.gap is not finite' in step.reason


@pytest.mark.parametrize('changes', [{}, NO_GAP | {'envelope__speed_max': math.inf}])
def test_a_parked_car_stays_when_the_person_lets_go_until_takeover_is_asked_for(changes):
    pilot, road, rng = copilot('good', **changes), Road(50, 0, 0), random.Random(0)
    steps = run(pilot, road, 0.2, [0.0], rng=rng) + run(pilot, road, 10, None, rng=rng)
    assert (road.gap, steps[-1].mode) == (50, 'stop')
    assert 'standstill' in steps[-1].reason
    assert pilot.request('takeover') == ''
    run(pilot, road, 3, None, rng=rng)
    assert road.speed > 2


def test_braked_to_a_standstill_in_assist_it_stays_until_the_throttle():
    pilot, rng = assisting(road := Road(80, 5, 5)), random.Random(0)
    while road.speed > 0:
        run(pilot, road, PERIOD, [-4.0], rng=rng)
    steps = run(pilot, road, 10, [0.0], rng=rng)
    assert max(step.command[0] for step in steps) <= 0
    assert (steps[-1].mode, steps[-1].engaged) == ('assist', False)
    assert run(pilot, road, 1, [0.3], rng=rng)[-1].u_a[0] > 0


def test_takeover_that_has_stopped_behind_a_leader_does_not_follow_it_off():
    hand_over(pilot := copilot('lazy'), road := Road(30, 10, 0))
    run(pilot, road, 10, None)
    steps = run(pilot, road, 10, None, 2.0)
    assert (road.speed, steps[-1].mode) == (pytest.approx(0, abs=1e-3), 'takeover')
    assert 'standstill' in steps[-1].reason


@pytest.mark.parametrize('speed', [6.0, -3.0])
def test_a_stop_does_not_turn_into_reversing(speed):
    pilot, road = copilot('good', sharing__takeover=False), Road(500, speed, 0, reverses=True)
    pilot.step(0, road.seen(), [0.0])
    for _ in range(150):
        run(pilot, road, 0.1, None)
        assert road.speed * math.copysign(1, speed) > -0.02
    assert abs(road.speed) < 0.06


def test_a_car_that_cannot_reverse_may_be_held_by_its_brake():
    pilot = copilot('good', sharing__hold=-1.0)
    assert run(pilot, Road(50, 0, 0), 1, None)[-1].command[0] == -1.0


@pytest.mark.parametrize(
    ('overrides', 'words'),
    [
        (['envelope.gap=gap'], 'envelope.gap needs envelope.speed'),
        (['envelope.speed_max=3'], 'envelope.speed_max needs envelope.speed'),
        (['envelope.speed=speed', 'envelope.least_gap=5'], 'needs envelope.gap'),
        (['envelope.speed=speed', 'envelope.gap=gap'], 'needs envelope.braking'),
        (['envelope.speed=speed', 'envelope.gap=gap', 'limits.min=0'], 'allow braking'),
        (['envelope.speed=sped'], 'envelope.speed names sped.*did you mean speed'),
        (['envelope.speed=`odom.twist.x`'], 'only the vehicle node'),
        (['envelope.speed=speed +'], 'envelope.speed: in the formula'),
        (['sharing.hold=-1'], 'not between 0 and sharing.stop'),
    ],
)
def test_an_envelope_that_could_not_work_is_refused(overrides, words):
    with pytest.raises(api.InputError, match=words):
        api.Copilot(api.load_scenario('car_following', overrides), learn=False)
