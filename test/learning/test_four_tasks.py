"""The benchmark of four tasks still runs, and its yardsticks mean what they say."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from trial import Trial

NEEDS = {
    'following': 'numpy',
    'steering': 'vehiclemodels',
    'balancing': 'mujoco',
    'roaming': 'mujoco',
    'crane': 'mujoco',
}


def task_of(name, **changes):
    pytest.importorskip(NEEDS[name])
    return replace(import_module(name).TASK, **changes)


@pytest.mark.parametrize('name', NEEDS)
def test_a_person_copes_alone_and_the_guard_leaves_their_drive_as_it_is(name):
    trial = Trial(task_of(name, judging_s=30), 0)
    alone, falls = trial.alone()
    assert falls == 0 and alone[:, 0].std() > 0
    assert np.array_equal(trial.alone()[0], alone)
    assert trial.guarded(None)[0] == pytest.approx(alone)


def test_an_assist_is_learned_and_does_not_beat_the_best():
    result = Trial(task_of('following', learning_s=100, judging_s=100), 0).run()
    assert 0.1 < result.benefit < result.best < 1
    assert result.error > 0 and not result.lost
