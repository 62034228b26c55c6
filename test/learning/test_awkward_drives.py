"""Redundant inputs, flickering data and unusual windows."""

from dataclasses import replace

import numpy as np
import people
import pytest
from known_plants import absorbed, learn
from machines import CART

from slqr_ros import api
from slqr_ros.learning.data.segments import seconds_of


def test_throttle_and_brake_as_two_inputs_get_an_assist():
    world = replace(CART, rate=10.0, reaction=0.3)
    log = world.drive(600, 0, nudge=0)
    pedals = np.hstack([np.maximum(-log.u_h, 0), np.maximum(log.u_h, 0)])
    names = ('position', 'speed'), ('brake', 'throttle')
    problem = api.Problem(*names, [[0, 0], [-1, 1]], CART.Q, np.eye(2), np.eye(2))
    for aim in ('auto', 'moving'):
        outcome = learn(problem, api.Samples(log.t, log.x, pedals, 0 * pedals), aim=aim)
        assert outcome.model.human.aim.free.shape[1] <= 1
        assert 'nothing for an assist' not in outcome.assist.reason
    K = learn(problem, api.Samples(log.t, log.x, pedals, 0 * pedals)).assist.policy.K
    assert world.cost('assist', K[1:] - K[:1]) < 0.9 * world.cost('assist', None)


@pytest.mark.parametrize('seed', [1, 4])
def test_a_driver_with_two_pedals_and_a_moving_aim_gets_an_assist(seed):
    one = api.load_scenario('real_driver').problem
    (log,) = people.drive([people.Driver.of(seed, 'wandering')], 600, 0, np.zeros((1, 1, 4))).logs
    pedals = np.hstack([np.maximum(-log.u_h, 0), np.maximum(log.u_h, 0)])
    problem = api.Problem(
        one.states, ('brake', 'throttle'), one.B * [-1, 1], one.Q, np.eye(2), np.eye(2)
    )
    assist = learn(problem, api.Samples(log.t, log.x, pedals, 0 * pedals)).assist
    assert 'gap_error is left to them' in assist.reason
    assert (assist.policy.K[1] - assist.policy.K[0])[2] > 0.1
    assert assist.policy.x0[1:] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize('memory', [1800, 1e9])
def test_after_flickering_data_it_holds_what_it_claims(memory):
    log = replace(CART, rate=10.0).drive(5700, 0)
    log.x[:33_000:10] = np.nan
    log.x[:33_000][np.arange(33_000) // 10 % 2 == 0] *= np.nan
    experience = absorbed(CART.problem, log)
    experience.forget(memory)
    record = experience.record()
    assert record.seconds_used == pytest.approx(seconds_of(record.segments), rel=1e-3)
    assert min(memory, 2390) <= record.seconds_used < min(memory + 210, 2401)
    assert record.seconds_seen == pytest.approx(
        5700 if memory > 5700 else record.seconds_used, abs=1
    )


@pytest.mark.parametrize('window', [0.02, 0.1])
def test_a_late_person_is_found_whatever_the_window(window):
    world = replace(CART, reaction=0.5, F=0.7 * CART.F)
    outcome = learn(world.problem, world.drive(300, 0), window=window)
    person = outcome.model.human.person
    assert (person.lag + person.delay)[0] == pytest.approx([0.5], abs=0.1)
    assert outcome.warnings == ()


def test_a_person_later_than_the_search_reaches_draws_a_warning():
    world = replace(CART, rate=10.0, reaction=2.6, F=np.array([[-0.02, -0.2]]))
    (warning,) = learn(world.problem, world.drive(1200, 0)).warnings
    assert 'longest that is tried' in warning


def test_an_outcome_prints_as_a_few_lines():
    outcome = learn(CART.problem, replace(CART, rate=10.0).drive(200, 0))
    assert outcome.takeover.reason in repr(outcome) and outcome.assist.reason in repr(outcome)
    assert len(repr(outcome)) < 1000 and len(repr(outcome).splitlines()) == 3
    assert len(repr(outcome.model)) < 100
