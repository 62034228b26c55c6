"""Gains format 3, and the checks on a tracking law."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from single_track import gains, policy, scenario

from slqr_ros import api
from slqr_ros.core.policy import Roles
from slqr_ros.storage.gains_check import check

ROLES = Roles(('curvature', 'speed'), 'speed', ('offset',))
ORIGIN = api.LearnedFor(np.eye(5, 1, -2), np.eye(5), np.eye(1), np.eye(1), 20.0, roles=ROLES)
WHOLE = replace(gains(policy(integrates=False), policy()), learned_for=ORIGIN)


def changed(**parts):
    law = replace(WHOLE.takeover.tracking, **parts)
    return replace(WHOLE, takeover=replace(WHOLE.takeover, tracking=law))


def stored(path):
    return yaml.safe_load(path.read_text())['/**']['ros__parameters']['gains']


@pytest.mark.parametrize(
    'saved', [WHOLE, changed(poles=np.zeros(0), K=np.zeros((8, 1, 0)), static_is_safe=True)]
)
def test_a_tracking_law_comes_back_exactly(saved, tmp_path):
    api.save_gains(saved, tmp_path / 'gains.yaml')
    loaded = api.load_gains(tmp_path / 'gains.yaml')
    assert stored(tmp_path / 'gains.yaml')['format'] == 3
    assert loaded.assist.acts_as(saved.assist) and loaded.takeover.acts_as(saved.takeover)
    assert not loaded.assist.acts_as(saved.takeover)
    assert (loaded.takeover.range, loaded.learned_for.roles) == ((8, 30), ROLES)
    check(loaded, scenario())


def test_roles_that_are_all_empty_are_known_too(tmp_path):
    api.save_gains(replace(WHOLE, learned_for=replace(ORIGIN, roles=Roles())), tmp_path / 'g.yaml')
    assert api.load_gains(tmp_path / 'g.yaml').learned_for.roles == Roles()


def test_without_one_the_file_stays_in_format_2(tmp_path):
    plain = replace(WHOLE, assist=None, takeover=replace(WHOLE.takeover, tracking=None))
    api.save_gains(plain, tmp_path / 'gains.yaml')
    file = stored(tmp_path / 'gains.yaml')
    assert (file['format'], set(file['learned_for'])) == (2, {'B', 'Q', 'M', 'R', 'rate'})


@pytest.mark.parametrize(
    ('key', 'value', 'words'),
    [
        ('D', [1.0], 'tracking.D needs 8×1×5 finite values'),
        ('poles', [0.0, 0.0], 'tracking.K needs 8×1×12'),
        ('poles', [1.0], 'poles must lie between'),
        ('values', [8.0] * 8, 'values must rise'),
        ('schedule', 'sped', 'did you mean speed'),
        ('schedule', '', 'values needs one value'),
        ('period', 0.0, 'period must be above 0'),
        ('u0', [float('nan')] * 8, 'u0 must be finite'),
    ],
)
def test_a_damaged_file_is_refused_by_name(key, value, words, tmp_path):
    api.save_gains(WHOLE, path := tmp_path / 'gains.yaml')
    file = stored(path)
    file['takeover']['tracking'][key] = value
    path.write_text(yaml.safe_dump({'/**': {'ros__parameters': {'gains': file}}}))
    with pytest.raises(api.InputError, match=words):
        api.load_gains(path)


@pytest.mark.parametrize(
    ('given', 'changes', 'words'),
    [
        (WHOLE, {'external': ['speed']}, r'external: \[curvature, speed\], not \[speed\]'),
        (WHOLE, {'schedule': 'curvature'}, r'schedule: \[speed\], not \[curvature\]'),
        (gains(policy()), {'schedule': ''}, 'scheduled on speed, but schedule is not given'),
        (gains(policy()), {'integral_action': []}, 'integrates offset'),
        (WHOLE, {'rate': 30.0}, 'set rate to a multiple of 20'),
        (WHOLE, {'rate': 12.0}, 'no whole number of periods'),
        (changed(u0=np.ones((8, 1))), {}, 'beyond limits'),
        (changed(schedule=5), {}, 'number of one of the 5 states'),
        (changed(integral=np.full((8, 1, 5), np.inf)), {}, 'integral needs 8×1×5 finite'),
    ],
)
def test_a_law_that_does_not_fit_the_scenario_is_refused(given, changes, words):
    with pytest.raises(api.InputError, match=words):
        api.Copilot(scenario(**changes), given, learn=False)
