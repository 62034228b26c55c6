"""Warnings from what the fitted plant leaves unexplained."""

import numpy as np

from slqr_ros.learning.fit import Fit
from slqr_ros.learning.instrumental import Sums
from slqr_ros.problem import Array, Problem

_MATERIAL = 0.03
"""The part of a state's rate of change, in variance, below which a residual does not matter."""
_SLOW = 6.0
"""Windows for which a residual must persist. White noise lasts for 1.5."""
_CURVED = 0.25
"""The part of a residual's variance that squares and cubes of the state must explain."""


def of_plant(sums: Sums, plant: Fit) -> Array:
    """Return the signal dx/dt - Ax - Bu - c."""
    at = sums.layout
    return sums.residual(at.slope, plant.value, at.u_h + at.u_a)


def warnings(sums: Sums, plant: Fit, problem: Problem) -> tuple[str, ...]:
    """Return a sentence for each sign that the plant is not as assumed."""
    at, residual, names = sums.layout, of_plant(sums, plant), np.array(problem.states)
    variance = np.diag(sums.covariance(residual))
    floor = _MATERIAL * np.diag(sums.covariance(at.slope))
    slow = (np.diag(sums.intensity(residual)) > _SLOW * sums.window * variance) & (variance > floor)

    powers = np.vstack([at.past_x, at.squares, at.cubes])
    joint = sums.covariance(np.vstack([powers, residual]))
    count = len(powers)
    scale = np.sqrt(np.maximum(np.diag(joint)[:count], 1e-300))[:, None]
    cross = joint[:count, count:] / scale
    inverse = np.linalg.pinv(joint[:count, :count] / scale / scale.T, 1e-10, hermitian=True)
    explained = (cross * (inverse @ cross)).sum(axis=0)
    by_chance = 3 * count * np.diag(sums.intensity(residual)) / sums.seconds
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
