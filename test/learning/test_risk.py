"""The one rule for doubt, and the plausible models that it is taken over."""

from dataclasses import replace

import numpy as np
import pytest
from known_plants import learn
from machines import CART, random_world

from slqr_ros.core.controller import Controller
from slqr_ros.learning.design import risk
from slqr_ros.learning.design.assist_cost import AssistCost
from slqr_ros.learning.design.ensemble import Ensemble
from slqr_ros.learning.design.replay import Replay

WORLD = replace(CART, rate=10.0, lag=0.1, reaction=0.3)


@pytest.fixture(scope='module')
def model():
    return learn(WORLD.problem, WORLD.drive(600, 0)).model


def test_a_gain_that_is_a_little_better_but_sometimes_unstable_ranks_second():
    bold, gentle = np.full(100, 1.0), np.full(100, 1.05)
    assert risk.ranked([gentle, bold]) == [1, 0]
    bold[:5] = np.inf
    assert risk.ranked([bold, gentle]) == [1, 0]


@pytest.mark.parametrize('seed', range(10))
def test_the_ranking_ignores_each_models_scale_and_never_prefers_a_dominated_gain(seed):
    rng = np.random.default_rng(seed)
    costs = rng.uniform(1, 1.5, (4, 50))
    costs[3] = 1.1 * costs[2]
    order = risk.ranked(list(costs))
    assert order.index(2) < order.index(3)
    assert risk.ranked(list(costs * rng.uniform(0.1, 10, 50))) == order


def test_harm_weighs_more_than_a_missed_benefit():
    bold, gentle = np.repeat([0.6, 1.02], [90, 10]), np.repeat([0.66, 0.98], [90, 10])
    assert risk.ranked([gentle, bold]) == [1, 0]
    assert risk.ranked([bold, gentle], alone=np.ones(100)) == [1, 0]


def test_a_model_in_which_nothing_is_stable_has_no_say():
    assert risk.risks([np.array([np.inf, 2.0]), np.array([np.inf, 2.0])]).tolist() == [0, 0]
    assert risk.ranked([np.full(3, np.inf)] * 2) == [0, 1]


def test_no_draw_takes_the_place_of_an_estimate_that_the_person_does_not_hold(model):
    F = model.human.person.F.copy()
    F[0] *= -1
    human = replace(model.human, person=replace(model.human.person, F=F))
    models = Ensemble.of(replace(model, human=human), WORLD.problem)
    assert np.array_equal(models.machine.A[0], model.machine.A[0])
    assert Ensemble.of(model, WORLD.problem).steady


def test_a_large_plant_is_told_how_few_models_it_was_tested_on():
    world = replace(random_world(1, 12, 3), rate=10.0)
    takeover = learn(world.problem, world.drive(600, 1)).takeover
    count = takeover.policy.evidence['models']
    assert count < 100 and f'all {count:.0f} models' in takeover.reason


def test_the_replay_and_the_loop_agree_on_an_assist_with_a_state_of_its_own(model):
    models, one = Ensemble.of(model, WORLD.problem).first(1), np.ones((1, 1))
    gain = np.array([[-0.3, -0.6]])
    low_passed = replace(
        Controller.static(0 * gain), A=0.7 * one, B=0 * one, C=0 * gain.T, L=0.3 * gain, K=one
    )
    low_passed = replace(low_passed, period=0.1)
    replay = Replay.of(models.machine, models.person, model.human, WORLD.problem)
    sums, on_loop = replay.drive.sums.sum(axis=0), AssistCost.of(model.human, models)
    replayed = 1 - replay.cost(low_passed, sums) / replay.cost(low_passed.scaled(0), sums)
    assert replayed == pytest.approx(on_loop.benefits(low_passed), abs=0.04)
    assert on_loop.benefits(low_passed) < on_loop.benefits(Controller.static(gain)) - 0.08
