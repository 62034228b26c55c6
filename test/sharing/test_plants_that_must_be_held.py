"""Rules 4 to 7 for steering and balancing, where no constant is a safe command."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from held_plants import TASKS, Loop, judge, policy
from manoeuvres import PERIOD, Road, car, hand_over
from scipy.signal import lfilter

from slqr_ros import api
from slqr_ros.learning.live.learner import Update
from slqr_ros.settings.sharing import Limits, SharingSettings, needing_feedback
from slqr_ros.sharing.divergence import Divergence
from slqr_ros.sharing.fallback import Fallback
from slqr_ros.sharing.guard import Guard

STEERING, BALANCING = TASKS.values()
BEND = 0.016
"""The steering that a curvature of 0.004 needs."""


def in_a_bend(**changes):
    loop = Loop(STEERING, **changes)
    loop.x[2:] = 0.08, 0.004, BEND
    return loop


def largest_step(steps):
    return np.abs(np.diff([step.command[0] for step in steps])).max()


def withdraw(pilot):
    """As the learner does when the data speaks against it."""
    pilot._follow(Update(replace(pilot.gains, takeover=None)))


@pytest.mark.parametrize('mode', ['manual', 'assist'])
def test_letting_go_in_a_bend_and_taking_over_again_makes_no_step(mode):
    loop, person = in_a_bend(), lambda x: [BEND * (mode == 'manual')]
    loop.run(0.1, person)
    assert loop.pilot.request(mode) == ''
    steps = loop.run(8, person)[-10:]
    before = loop.x[0]
    steps += loop.run(3)
    assert steps[-1].mode == 'takeover'
    assert abs(loop.x[0] - before) < 0.05
    steps += loop.run(0.6, lambda x: [0.025])
    assert (steps[-1].mode, steps[-1].command[0]) == ('manual', 0.025)
    assert largest_step(steps) < 0.05 * BEND


@pytest.mark.parametrize('seed', range(20))
def test_no_hand_over_makes_a_step_whatever_its_cause(seed):
    """Each source asks for a constant of its own, so every change of the command is a hand-over."""
    rng, ramp, period = random.Random(seed), 0.5, 0.02
    limits = Limits((-3.0, -1.0), (2.0, 1.0), (1.0, rng.choice([0.1, 1.0])), (math.inf,) * 2)
    brake = rng.choice([-1, 0])
    sharing = SharingSettings(
        takeover=True,
        ramp=ramp,
        patience=1.0,
        brake=(brake, 0),
        firm=(0.5, 0.5),
        stop=(2.0 * brake, 0.0),
    )
    guard, wishes = Guard(1, limits, sharing, period), {'assist': [0.5, -0.6], 'explore': [0, 0]}
    u_h = rng.choice([[0.2, 0.4], [0.0, -0.9], [1.0, 0.0]])
    present, last, answered, changes = dict.fromkeys('xhagw', True), None, '', 0
    for _ in range(1500):
        present = {
            key: on != (rng.random() < (0.005 if on else 0.03)) for key, on in present.items()
        }
        u_a = wishes.get(answered, [0.0, 0.0] if answered == 'manual' else [-1.0, 0.8])
        before = guard.status.mode
        if rng.random() < 0.03:
            guard.request(rng.choice(['manual', 'assist', 'takeover', 'takeover', 'stop']))
        now = guard.step(
            *(
                it if present[key] else 'stale'
                for key, it in zip('xha', ([0], u_h, u_a), strict=True)
            ),
            has_assist=present['g'],
            has_takeover=present['g'],
            withdrawn=not present['w'],
            answered=answered,
        )
        answered, changes = now.mode.value, changes + (now.mode is not before)
        if last:
            change = np.subtract(now.command, last.command)
            change[0] = max(change[0], 0) if brake else change[0]
            assert (np.abs(change) <= np.array([5, 2.3]) * period / ramp + 1e-9).all()
        last = now
    assert changes > 10


@pytest.mark.parametrize('task', TASKS.values(), ids=TASKS)
def test_a_withdrawn_gain_holds_the_plant_and_alerts_until_a_person_has_it(task):
    loop = Loop(task, seed=0).take_over()
    loop.run(2)
    withdraw(loop.pilot)
    steps = loop.run(30)
    assert all(step.engaged and 'withdrawn' in step.alert for step in steps)
    assert abs(loop.x[0]) < 25 * task.noise[0]
    assert loop.pilot.gains.takeover
    step = loop.run(0.1, lambda x: [0.5])[-1]
    assert (step.mode, step.alert, loop.pilot.gains.takeover) == ('manual', '', None)
    assert loop.run(0.1)[-1].mode == 'stop'


def test_a_better_gain_ends_that_alert():
    loop = in_a_bend().take_over()
    gains = loop.pilot.gains
    loop.run(1)
    withdraw(loop.pilot)
    steps = loop.run(1)
    loop.pilot._follow(Update(replace(gains, takeover=policy(1.1 * loop.K))))
    steps += loop.run(2)
    assert (steps[-1].mode, steps[-1].alert) == ('takeover', '')
    assert largest_step(steps) < 0.05 * BEND


@pytest.mark.parametrize('person', [None, [0.0]])
@pytest.mark.parametrize('task', TASKS.values(), ids=TASKS)
def test_takeover_comes_back_with_the_state_if_nobody_has_the_plant(task, person):
    loop = Loop(task, seed=1).take_over()
    loop.run(2, lambda x: person)
    lost = loop.run(0.3, lambda x: person, lambda x: None)[-1]
    assert (lost.mode, 'state is absent' in lost.alert) == ('manual' if person else 'stop', True)
    step = loop.run(10, lambda x: person)[-1]
    assert (step.mode, step.alert) == ('takeover', '')
    assert abs(loop.x[0]) < 25 * task.noise[0]


def test_it_does_not_come_back_over_a_person_who_has_begun_to_steer_or_after_a_stop():
    loop = in_a_bend().take_over()
    loop.run(0.3, lambda x: [0.0], lambda x: None)
    loop.run(0.3, lambda x: [BEND], lambda x: None)
    step = loop.run(10, lambda x: [BEND])[-1]
    assert (step.mode, step.alert) == ('manual', '')
    loop.pilot.request('stop')
    step = loop.run(1)[-1]
    assert (step.mode, step.command[0], step.alert) == ('stop', 0, '')


def test_a_car_that_also_steers_is_steered_through_its_stop():
    two = {'inputs': ['a', 'wheel'], 'B': [], 'cost__M': [1, 1], 'cost__R': [1, 1]}
    scenario = car(**two, sharing__brake=[-1, 0], sharing__stop=[-2, 0], vehicle__fields=['a', 'b'])
    law = api.Policy(np.zeros((2, 3)), np.eye(3), np.zeros(3), np.array([0.0, 0.3]))
    pilot = api.Copilot(
        scenario, api.Gains(scenario.states, scenario.inputs, None, law), learn=False
    )
    x = Road(60, 20, 20).seen()
    pilot.step(0, x, [0.0, 0.0])
    pilot.step(PERIOD, x, None)
    withdraw(pilot)
    *_, step = (pilot.step(k * PERIOD, x, None) for k in range(2, 400))
    assert (step.mode, step.command.tolist()) == ('stop', [-2.0, 0.3])


@pytest.mark.parametrize(
    ('overrides', 'expected'),
    [
        (['lane_keeping'], (True,)),
        (['lane_keeping', 'sharing.needs_feedback=false'], (False,)),
        (['car'], (False,)),
        (['turtlebot'], (False, False)),
        (['balancing', 'sharing.brake=[0, 1]', 'limits.min=0'], (False, False)),
        (['balancing', 'sharing.brake=[0, -1]'], (True, False)),
    ],
)
def test_which_inputs_need_feedback(overrides, expected):
    made = api.load_scenario(overrides[0], overrides[1:])
    assert needing_feedback(made.limits, made.sharing, made.vehicle) == expected


def test_a_bend_that_is_too_sharp_for_the_limits_alerts():
    loop = in_a_bend(limits__max=0.01).take_over()
    assert 'limits' in loop.run(1.5)[-1].alert


def test_the_watchdog_fades_the_steering_and_lingers_for_that():
    made = api.load_scenario('lane_keeping')
    fallback = Fallback(made.limits, made.sharing, made.envelope, made.vehicle)
    fallback.overheard([BEND], alive=True)
    steps = [(fallback.step(math.nan, 'stale', 0.02)[0], fallback.busy) for _ in range(30)]
    assert [u for u, _ in steps] == pytest.approx([BEND * max(1 - k / 25, 0) for k in range(1, 31)])
    assert (steps[0][1], steps[-1][1]) == (True, False)


@pytest.mark.parametrize('learn', [False, True])
@pytest.mark.parametrize('mode', ['assist', 'takeover'])
def test_a_loaded_gain_that_swings_ever_wider_is_dropped_within_a_few_swings(mode, learn):
    loop = Loop(STEERING, (-0.03, -0.5, 0, 0), seed=0, lag=0.1, delay=0.2, learn=learn)
    pole = max(loop.poles(), key=lambda pole: pole.real)
    assert pole.real > 0
    loop.x[0] = 0.1
    loop.run(0.02, lambda x: [0.0])
    assert loop.pilot.request(mode) == ''
    steps = loop.run(5 * 2 * math.pi / abs(pole.imag), lambda x: [0.0])
    assert getattr(loop.pilot.gains, mode) is None
    assert f'the {mode} gain was dropped' in steps[-1].reason
    assert any(step.alert for step in steps) and not steps[-1].engaged
    assert loop.pilot.request(mode)
    assert any('diverged' in event for step in steps for event in step.events) == learn


def test_a_car_whose_gain_is_dropped_stops_short_of_its_leader():
    law = policy((2.0, -2.7, 0.0))
    law = replace(law, evidence={'own_effect': 1.0})
    pilot = api.Copilot(car(), api.Gains(car().states, car().inputs, None, law), learn=False)
    hand_over(pilot, road := Road(41, 25, 25))
    for k in range(2500):
        road.advance((step := pilot.step(k * PERIOD, road.seen(), None)).command[0])
        assert road.gap > 10
    assert (step.mode, pilot.gains.takeover, road.speed < 0.1) == ('stop', None, True)


def test_random_loops_lose_their_gain_if_they_diverge_and_only_then():
    judged = [judge(seed, 30) for seed in range(45)]
    damped = [swings for damping, _, swings in judged if damping > 0.15]
    growing = [swings for _, growth, swings in judged if growth > 1.5]
    assert len(damped) > 7 and set(damped) == {math.inf}
    assert len(growing) > 7 and np.median(growing) < 5 and max(growing) < 10


def test_a_steady_slalom_is_no_divergence():
    loop = Loop(STEERING, seed=2).take_over()
    for _ in range(600):
        loop.x[3] = 0.01 * math.sin(loop.t)
        loop.run(0.1)
    assert loop.pilot.gains.takeover


@pytest.mark.parametrize('period', [0.1, 0.02])
@pytest.mark.parametrize('memory', [0.0, 0.7, 0.95])
def test_noise_is_no_divergence_even_beyond_a_limit(period, memory):
    rng, limits = np.random.default_rng(0), Limits((-8.0,), (2.0,), (0.1,))
    for k in range(100):
        watch = Divergence(limits, SharingSettings(brake=(-1,)), assist=False)
        answers = 6 * (k % 2) + lfilter([0.1], [1, -memory], rng.normal(size=200))
        assert not any(watch.diverges([u], period) for u in answers.tolist())
