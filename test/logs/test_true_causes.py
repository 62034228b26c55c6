"""A wrong unit is named with its factor, and a refusal blames a short drive only if it is short."""

import re
from functools import cache

import angle_drives as drives
import numpy as np
import pytest

from slqr_ros.learning.solve import solve

REGRESSION = {'integral_action': ['offset']}
ROW = np.arange(2400)[:, None]
HEADING, STEERING = np.eye(5, dtype=bool)[[2, 4]]


@cache
def clean():
    return drives.measured(drives.lane(1, lag=0.1), 1)[::5]


def learned(rows, keys=None):
    return solve(drives.experience(rows, drives.LANE | (keys or {})))


def test_the_clean_drive_draws_no_word():
    outcome = learned(clean())
    assert outcome.assist.policy and outcome.takeover.policy and not outcome.warnings


@pytest.mark.parametrize(
    ('factor', 'slip'), [(15, 'steering wheel'), (57.3, 'degrees'), (100, 'percent')]
)
def test_too_large_an_input_does_not_pass_for_a_quick_plant(factor, slip):
    outcome = learned(clean() * [1, 1, 1, 1, factor])
    assert outcome.assist.policy is outcome.takeover.policy is None
    found = re.search(r'contradict B.* 1/([\d.]+) ', outcome.takeover.reason)
    assert float(found[1]) == pytest.approx(factor, rel=0.2) and slip in outcome.takeover.advice


@pytest.mark.parametrize(
    ('rows', 'keys'),
    [(clean, REGRESSION), (lambda: drives.measured(drives.lane(0, gust=1e-5), 0)[::5], {})],
)
def test_a_factor_that_the_data_cannot_prove_is_still_named(rows, keys):
    outcome = learned(rows() * [1, 1, 1, 1, 15], keys)
    words = ' '.join([*outcome.warnings, outcome.takeover.reason])
    assert 10 < float(re.search(r' 1/([\d.]+) ', words)[1]) < 40


def test_a_state_in_centimetres_draws_a_warning_but_larger_costs_do_not():
    (warning,) = learned(clean() * [1, 100, 1, 1, 1]).warnings
    assert re.match('offset usually varies by .*centimetres', warning)
    assert not learned(
        clean(), {'cost.Q': [1e4, 2e5, 0], 'cost.M': [1e7], 'cost.R': [1e7]}
    ).warnings


@pytest.mark.parametrize(
    ('spoil', 'words'),
    [
        (lambda rows: rows[:150], 'too little data.*Drive for longer'),
        (lambda rows: rows * [1e-3, 1, 1, 1, 1], 'time is in seconds'),
        (lambda rows: rows * [1 / 60, 1, 1, 1, 1], 'too quick.*time is in seconds'),
        (lambda rows: rows[::20], 'too quick.*log more often'),
        (lambda rows: np.where(HEADING & (ROW % 25 > 15), np.nan, rows), 'missing values'),
        (lambda rows: rows[ROW[:, 0] % 25 < 15], 'unbroken stretches'),
        (lambda rows: np.where(HEADING, 0.3, rows), 'no movement.*heading is 0.3 throughout'),
        (lambda rows: np.where(STEERING, 0.01, rows), 'steering is 0.01 throughout'),
        (lambda rows: np.where(HEADING & (ROW > 300), 0, rows), 'heading does not change in'),
        (lambda rows: np.where(HEADING, rows % (2 * np.pi), rows), r'heading leaps.*wrap\(\)'),
    ],
)
@pytest.mark.parametrize('keys', [{}, REGRESSION])
def test_a_refusal_names_its_true_cause(spoil, words, keys):
    verdict = learned(spoil(clean()), keys).takeover
    said = f'{verdict.reason} {verdict.advice}'
    assert not verdict.policy and re.search(words, said)
    for phrase in ('rive for longer', 'no movement'):
        assert (phrase in said) == (phrase in words)
