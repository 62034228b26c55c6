"""Whatever the data, the learner answers: with finite gains or a reason, and never a fault."""

from dataclasses import replace

import numpy as np
import pytest
from known_plants import drive, learn, random_plant, rows

from slqr_ros.core.samples import Samples
from slqr_ros.learning.live.learner import OnlineLearner
from slqr_ros.settings.learning import LearningSettings

DAMAGE = [
    lambda v, random: v * 0,
    lambda v, random: v * 0 + 7,
    lambda v, random: v * 1e-150,
    lambda v, random: v * 1e9,
    lambda v, random: v + 1e9,
    lambda v, random: v.round(),
    lambda v, random: v[::-1],
    lambda v, random: v[np.arange(len(v)) // 7 * 7],
    lambda v, random: random.normal(size=len(v)),
    lambda v, random: np.where(random.random(len(v)) < 0.05, np.nan, v),
    lambda v, random: np.where(random.random(len(v)) < 0.01, np.inf, v),
    lambda v, random: np.where(random.random(len(v)) < 0.01, 1e308, v),
    lambda v, random: np.where(np.arange(len(v)) < len(v) - 60, 0, v),
    lambda v, random: np.exp(np.linspace(0, 40, len(v))),
]


def junk(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 4), random.integers(1, 3)
    known, noise = random_plant(seed, n, m), random.choice([0, 0.05])
    good = drive(known, 25, 20, seed, nudge=random.integers(2), noise=noise, push=10 * noise)
    table = np.column_stack([good.t, good.x, good.u_h, good.u_a])
    for column in random.permutation(table.shape[1])[: random.integers(1, 4)]:
        table[:, column] = random.choice(DAMAGE)(table[:, column], random)
    t, *signals = np.split(table, np.cumsum([1, n, m]), axis=1)
    changes = random.choice([{}, {}, {'B': None}, {'Q': np.zeros((n, n))}])
    settings = {'estimator': random.choice(['auto', 'auto', 'paper'])}
    return replace(known.problem, **changes), Samples(t[:, 0], *signals), settings


def sound(policy):
    return all(np.isfinite(part).all() for part in (policy.K, policy.P, policy.x0, policy.u0))


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('first', [0, 30])
def test_a_log_gives_a_sound_gain_or_says_why_not(first):
    accepted = 0
    for seed in range(first, first + 30):
        problem, samples, settings = junk(seed)
        outcome = learn(problem, samples, **settings)
        for verdict in (outcome.assist, outcome.takeover):
            assert sound(verdict.policy) if verdict.policy else verdict.reason and verdict.advice, (
                seed
            )
            accepted += bool(verdict.policy)
    assert 5 <= accepted <= 50


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('seed', range(60, 68))
def test_a_live_drive(seed):
    problem, samples, settings = junk(seed)
    algorithm = ('off_policy', 'on_policy')[seed % 2]
    learner = OnlineLearner(problem, LearningSettings(algorithm=algorithm, **settings))
    for start in range(0, len(samples.t), 10):
        nudge = learner.update(rows(samples, slice(start, start + 10))).nudge
        assert nudge is None or np.abs(nudge.u).max() <= 0.5
    held = [policy for policy in (learner.gains.assist, learner.gains.takeover) if policy]
    assert all(map(sound, held))
    assert len(held) == 2 or learner.waiting_for
