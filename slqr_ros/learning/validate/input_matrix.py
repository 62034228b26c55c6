"""Says what a mismatch of B means: a slip that the gains allow for, or a contradiction."""

import numpy as np

from slqr_ros.core.problem import Problem
from slqr_ros.learning.estimate.input_matrix import Mismatch
from slqr_ros.learning.model.findings import Refusal


def check(mismatch: Mismatch, problem: Problem) -> Refusal | str:
    """Return a refusal or a warning, about the entry that is surest to be wrong."""
    wrong, sigmas = mismatch.contradicted, np.abs(mismatch.found - mismatch.given) / mismatch.error
    i, j = np.unravel_index(np.argmax((wrong * 1e9 + mismatch.differs) * sigmas), wrong.shape)
    name, state = np.array(problem.inputs)[problem.acting][j], problem.states[i]
    if np.isnan(ratio := mismatch.ratios[i, j]):
        return (
            f'The signals show that {name} acts on {state}, where B has 0. The gains allow for '
            'that: check B, unless a state is smoothed, as a live derivative() is.'
        )
    effect = f'{name} has {ratio:.2g} times the effect on {state} that B gives it'
    if not wrong.any():
        return (
            f'The signals show that {effect}. The gains allow for that: check B, and whether the '
            'actuator saturates.'
        )
    if ratio + mismatch.slack[i, j] < 0:
        return Refusal(
            f'The signals contradict B: {name} has the opposite effect on {state}, {ratio:.2g} '
            'times the one that B gives it.',
            f'Check the sign of {name} and of B, and whether two signals are swapped.',
        )
    return Refusal(
        f'The signals contradict B: {effect}.',
        f'Check the unit of {name}, of {state} and of the time, and then B.',
    )
