"""Machines with lag, delay, noise and slow disturbances, judged by their exact costs."""

from collections import Counter
from dataclasses import replace
from functools import cache

import control
import numpy as np
import pytest
from known_plants import learn
from machines import CART, noisy_speed, random_world

from slqr_ros import api

LATE = replace(CART, lag=0.25, delay=0.1, R=0.01)


@cache
def late_drive():
    return LATE.drive(600, 0)


def excess(world, policy):
    return world.cost_of('takeover', policy) / world.best('takeover', policy.K) - 1


@pytest.fixture(scope='module')
def late():
    return learn(LATE.problem, late_drive())


def test_the_lag_and_the_delay_are_learned_and_takeover_is_near_the_best(late):
    machine, policy = late.model.machine, late.takeover.policy
    assert LATE.cost('takeover', late.takeover.iterates[-2]) == np.inf  # The Riccati gain.
    assert (machine.lag + machine.delay)[0] == pytest.approx([0.35], abs=0.06)
    assert excess(LATE, policy) < min(0.05, policy.evidence['regret'])
    assert LATE.cost_of('takeover', policy, filtered=True) < 1.05 * LATE.lqg()


def test_the_model_is_handed_over_to_python_control(late):
    system, s = late.model.to_control(), 2j
    true = np.linalg.solve(s * np.eye(2) - LATE.A, LATE.B) * np.exp(-0.1 * s) / (1 + 0.25 * s)
    assert isinstance(system, control.StateSpace)
    assert system.output_labels == ['x0', 'x1']
    assert np.ravel(system(s)) == pytest.approx(true.ravel(), rel=0.15)


def test_a_lag_and_a_delay_that_are_given_are_used():
    outcome = learn(LATE.problem, LATE.drive(120, 1, nudge=0), lag=(0.25,), delay=(0.1,))
    machine = outcome.model.machine
    assert machine.lag == pytest.approx(0.25, rel=1e-12)
    assert machine.delay == pytest.approx(0.1, rel=1e-12)
    assert excess(LATE, outcome.takeover.policy) < 0.1


def test_a_lag_in_noise_free_data_is_not_taken_for_the_papers_plant():
    quiet = replace(LATE, push=0 * LATE.push, noise=0 * LATE.noise, remnant=0.0)
    outcome = learn(quiet.problem, quiet.drive(100, 0))
    assert outcome.estimator != 'paper'
    assert LATE.cost('takeover', outcome.takeover.policy.K) < np.inf


def test_takeover_is_designed_for_the_control_rate():
    slow = replace(LATE, rate=5.0, delay=0.2)
    log = replace(slow, rate=50.0).drive(300, 0)
    policy = learn(slow.problem, log).takeover.policy
    assert excess(slow, policy) < policy.evidence['regret']
    assert policy.filter.period == 0.2


@pytest.mark.parametrize('seed', range(2))
def test_a_filter_keeps_a_noisy_speed_from_becoming_chatter(seed):
    world = noisy_speed(seed)
    policy = learn(world.problem, world.drive(600, seed)).takeover.policy
    assert world.cost_of('takeover', policy) > 1.15 * world.lqg()
    assert world.cost_of('takeover', policy, filtered=True) < 1.15 * world.lqg()


def test_nothing_that_is_accepted_is_unstable_and_enough_is_accepted():
    accepted = Counter()
    for seed in range(12):
        world = random_world(seed)
        log = world.drive((30, 120, 300)[seed % 3], seed, 0.5 * (seed % 2))
        outcome = learn(world.problem, log)
        for name, verdict in (('assist', outcome.assist), ('takeover', outcome.takeover)):
            assert verdict.policy or verdict.advice
            if verdict.policy:
                accepted[name] += 1
                costs = [world.cost_of(name, verdict.policy, filtered=f) for f in (False, True)]
                assert np.isfinite(costs).all(), seed
            if verdict.benefit:
                assert verdict.benefit.low <= verdict.benefit.value <= verdict.benefit.high
    assert min(accepted['assist'], accepted['takeover']) >= 6


def test_a_slow_disturbance_is_not_taken_for_dynamics():
    windy = replace(CART, E=np.array([[0.0], [0.5]]), slow_time=3.0, rate=20.0)
    machine = learn(windy.problem, windy.drive(600, 0)).model.machine
    assert machine.A[0] == pytest.approx(CART.A, abs=0.15)
    assert np.linalg.norm(machine.E[0]) == pytest.approx(0.5, rel=0.3)


def test_logs_of_different_rates_merge():
    first, second = (api.Experience(LATE.problem, api.LearningSettings()) for _ in range(2))
    first.add(LATE.drive(300, 1))
    second.add(replace(LATE, rate=20.0).drive(200, 2))
    first.merge(second)
    assert excess(replace(LATE, rate=20.0), api.solve(first).takeover.policy) < 0.15


def test_an_assist_that_a_worse_model_would_turn_harmful_is_cut():
    cases = (400050, 60, 0), (800229, 600, 0.5), (800940, 60, 0), (902659, 600, 0.5)
    found = [(world, it.policy) for world, it in (verdict_on('assist', *case) for case in cases)]
    helped = [world.cost_of('assist', it) < world.cost('assist', None) for world, it in found if it]
    assert len(helped) >= 2 and all(helped)


def verdict_on(name, seed, seconds, nudge):
    world = random_world(seed)
    return world, getattr(learn(world.problem, world.drive(seconds, seed, nudge)), name)


@pytest.mark.parametrize(
    ('seed', 'seconds', 'nudge'), [(400688, 300, 0.5), (700663, 300, 0), (700686, 60, 0.5)]
)
def test_an_unstable_pole_that_the_person_hides_is_not_left_alone(seed, seconds, nudge):
    world, verdict = verdict_on('takeover', seed, seconds, nudge)
    assert world.cost('takeover', verdict.iterates[-1]) == np.inf
    assert verdict.policy is None and 'settle by itself' in verdict.reason


def test_an_unstable_pole_that_nudges_show_is_taken_over():
    world, verdict = verdict_on('takeover', 52804, 900, 2.0)
    assert np.linalg.eigvals(world.A).real.max() > 0
    assert excess(world, verdict.policy) < verdict.policy.evidence['regret']


def test_no_assist_harms_where_the_aim_or_the_delay_is_in_doubt_and_more_data_brings_one():
    doubtful = (50056, 60, 0.5), (50321, 60, 0), (400219, 600, 0.5), (600116, 60, 0.5)
    for case in doubtful:
        world, verdict = verdict_on('assist', *case)
        alone = world.cost('assist', None)
        assert not verdict.policy or world.cost_of('assist', verdict.policy) < alone
    for seed in (50056, 50321):
        world, verdict = verdict_on('assist', seed, 900, 2.0)
        assert world.cost_of('assist', verdict.policy) < 0.9 * world.cost('assist', None)
