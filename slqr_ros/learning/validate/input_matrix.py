"""Says what a mismatch of B means: a slip that the gains allow for, or a contradiction."""

import numpy as np

from slqr_ros.core.problem import Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.estimate.input_matrix import Mismatch
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.machine import Machine

_SLIPS = {
    'km/h for m/s (3.6)': (3, 4.4),
    'g for m/s² (9.81)': (8, 12),
    "the steering wheel's angle for the road wheels' (12 to 20)": (10, 25),
    'degrees for radians (57.3)': (40, 80),
    'percent or centimetres (100)': (70, 140),
    'millimetres or milliseconds (1000)': (600, 1500),
}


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
    effect = effect_of(name, ratio, state)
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
        f'Check the unit of {name}, of {state} and of the time, and then B{usual_slip(ratio)}.',
    )


def hidden_factor(machine: Machine, window: float, problem: Problem) -> str | None:
    """Warn of a quick state behind a slow actuator, which is also how too large a B looks."""
    damping = -np.diag(machine.A[0])
    if problem.B is None:
        return None
    factors = np.outer(damping * (damping * window > 1), machine.lag[0]) * (problem.B != 0)
    i, j = np.unravel_index(factors.argmax(), factors.shape)
    if factors[i, j] < th.MAX_HIDDEN_FACTOR:
        return None
    name, state, ratio = problem.inputs[j], problem.states[i], 1 / factors[i, j]
    lag = machine.lag[0, j]
    return (
        f'By B, {state} settles in {1 / damping[i]:.2g} s behind a lag of {lag:.2g} s. '
        f'The signals fit as well if there is no such lag and {effect_of(name, ratio, state)}. '
        f'Check the unit of {name}{usual_slip(ratio)}.'
    )


def effect_of(name: str, ratio: float, state: str) -> str:
    """Say by what factor an input's effect differs from the given one."""
    part = f', or 1/{1 / ratio:.3g} of it' if 0 < ratio < 0.5 else ''
    return f'{name} has {ratio:.2g} times the effect on {state} that B gives it{part}'


def usual_slip(ratio: float) -> str:
    """Name the mistakes that give about this factor, since it is known only to a fifth or so."""
    factor = max(ratio, 1 / ratio) if ratio > 0 else 0
    near = [slip for slip, (low, high) in _SLIPS.items() if low < factor < high]
    return f'. Such a factor may come of {" or ".join(near)}' if near else ''
