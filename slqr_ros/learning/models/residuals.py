"""Warnings from what the fitted plant leaves unexplained."""

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.windows import ALL
from slqr_ros.learning.models.fit import Fit
from slqr_ros.learning.models.instrumental import Sums
from slqr_ros.learning.outcome import Estimate

_MATERIAL = 0.03
"""The part of a state's rate of change, in variance, below which a residual does not matter."""
_SLOW = 6.0
"""Windows for which a residual must persist. White noise lasts for 1.5."""
_CURVED = 0.25
"""The part of a residual's variance that squares and cubes of the state must explain."""
_BURST, _LEAST_TRUST = 10.0, 0.01


def of_plant(sums: Sums, plant: Fit) -> Array:
    """Return the signal dx/dt - Ax - Bu - c."""
    at = sums.layout
    return sums.residual(at.slope, plant.value, at.u_h + at.u_a)


def input_effects(free: Fit, problem: Problem) -> dict[str, Estimate]:
    """Return each input's effect over the one that B gives it, from a fit that was not told B."""
    assert problem.B is not None
    effects = {}
    for j, name in enumerate(problem.inputs):
        given, column = problem.B[:, j], problem.n + j
        if given.any():
            weights = given / np.maximum(free.std[:, column], 1e-6 * np.abs(given).max()) ** 2
            weights /= weights @ given
            effect = float(weights @ free.value[:, column])
            doubt = 4 * float(np.linalg.norm(free.errors[..., column] @ weights))
            effects[name] = Estimate(effect, effect - doubt, effect + doubt)
    return effects


def trust(record: Record, residual: Array) -> Array:
    """Return a weight for each block: 1, or less where the residual shows a burst of glitches."""
    sums = record.blocks[:, ALL]
    power = (residual @ sums * residual).sum(axis=2) / sums[:, :1, 0]
    usual = _BURST * np.quantile(power, 0.8, axis=0)
    return np.clip(usual / np.maximum(power, 1e-200), _LEAST_TRUST, 1).min(axis=1)


def warnings(sums: Sums, plant: Fit, problem: Problem) -> tuple[str, ...]:
    """Return a sentence for each sign that the plant is not as assumed."""
    at, residual, names = sums.layout, of_plant(sums, plant), np.array(problem.states)
    variance = np.diag(sums.covariance(residual))
    floor = _MATERIAL * np.diag(sums.covariance(at.slope))
    slow = (np.diag(sums.intensity(residual)) > _SLOW * sums.window * variance) & (variance > floor)

    powers = np.vstack([at.past_x, at.squares, at.cubes])
    explained = sums.explained(residual, powers) - sums.explained(residual, at.past_x)
    by_chance = 3 * len(powers) * np.diag(sums.intensity(residual)) / sums.seconds
    curved = explained > np.maximum(np.maximum(_CURVED * variance, floor), by_chance)

    found = []
    if curved.any():
        found.append(
            f'The plant is far from linear in the rate of {", ".join(names[curved])}. The gains '
            'hold only near the states that were driven: narrow the range, or choose other states.'
        )
    if (slow := slow & ~curved).any():
        found.append(
            f'An unmeasured slow disturbance acts on {", ".join(names[slow])}: the residuals are '
            'correlated over time. It biases the gains. Measure it and add it to the state.'
        )
    return tuple(found)
