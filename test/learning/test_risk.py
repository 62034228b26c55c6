"""The one rule for doubt, and the plausible models that it is taken over."""

from dataclasses import replace

import numpy as np
import pytest
from known_plants import learn
from machines import CART, random_world

from slqr_ros.learning.design import risk
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.design.draft import Draft
from slqr_ros.learning.design.ensemble import Ensemble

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
    gains = model.human.person.gains.copy()
    gains[0] *= -1
    human = replace(model.human, person=replace(model.human.person, gains=gains))
    models = Ensemble.of(replace(model, human=human), WORLD.problem)
    assert np.array_equal(models.machine.A[0], model.machine.A[0])
    assert Ensemble.of(model, WORLD.problem).steady


def test_a_large_plant_is_told_how_few_models_it_was_tested_on():
    world = replace(random_world(1, 12, 3), rate=10.0)
    takeover = learn(world.problem, world.drive(600, 1)).takeover
    count = takeover.policy.evidence['models']
    assert count < 100 and f'all {count:.0f} models' in takeover.reason


def test_the_replay_and_the_loop_agree_on_an_assist_with_a_state_of_its_own(model):
    """The replay's answer to an added input is that of the loop that stability is judged on."""
    company = Company.of(model.plant(WORLD.problem), model.human, WORLD.problem)
    plant, omega = company.plant, company.spectra.omega
    assert {0.5, 1.0} <= set(company.person.effort.ravel()) and company.person.relief.any()
    loop, z = company.loop(), np.exp(1j * omega * plant.period)[:, None, None] * plant.kept
    moved = np.linalg.solve(z * np.eye(loop.A.shape[-1]) - loop.A, loop.B)[..., :2, :]
    slow = (omega > 0.1) & (omega < 1.5)
    assert np.abs(moved / company.replay.answer[:, 0, :, :2] - 1)[:, slow].mean() < 0.05
    taps = np.array([[[[-0.1, -0.2, 0.0], [0.0, 0.0, 0.3], [-0.3, -0.6, 0.0]]]])
    none = np.zeros((1, 1, 2))
    draft = Draft(np.array([0.0, 0.7]), taps, none - 0.01, none[0], none[0, :, :1], none[..., :0])
    law = draft.feedback(plant.period)
    response = replace(law, D=law.D[0], K=law.K[0]).response(omega)
    assert draft.response(plant, omega)[0, ..., :2] == pytest.approx(response)
