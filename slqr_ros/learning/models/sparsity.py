"""Weighs, for each entry of a fitted plant, the chance that it is exactly zero.

Plants in physical coordinates are mostly zeros: a leader does not feel its follower. Fitting those
zeros to noise is the largest error in a gain. So each entry off the diagonal is given even odds of
being zero or of being of the size of the large ones. The plausible models then mix both cases as
the data supports them, and doubt about a zero reaches the acceptance test like any other doubt.
"""

import numpy as np
from scipy.special import softmax

from slqr_ros.core.problem import Array
from slqr_ros.learning.models.fit import DRAWS, Fit


def with_zeros(fit: Fit, shape: Array, mean: Array, spread: Array) -> Fit:
    """Return the fit averaged over its sparser versions.

    The fit's first columns multiply terms with this `mean` and `spread`, the states first. Up to a
    factor for each row, `shape` is the covariance of those columns.
    """
    states, count = len(fit.value), len(shape)
    units = spread[:states, None] / spread
    squares = (fit.value[:, :count] / units) ** 2
    usual = np.average(squares, weights=squares + 1e-300) * units**2
    random, draws = np.random.default_rng(2), fit.draw(0)
    before = draws[..., :count].copy()
    for row in range(states):
        errors = fit.errors[:, row, :count]
        rough = errors.T @ errors
        covariance = (rough + shape * np.trace(np.linalg.pinv(shape) @ rough) / count) / 2
        weights, maps = _sparser(fit.value[row, :count], covariance, usual[row], row)
        chosen = np.searchsorted(np.cumsum(weights[:-1]), (random.permutation(DRAWS) + 0.5) / DRAWS)
        draws[0, row, :count] = np.tensordot(weights, maps, 1) @ before[0, row]
        draws[1:, row, :count] = np.einsum('kij,kj->ki', maps[chosen], before[1:, row])
    draws[..., -1] -= (draws[..., :count] - before) @ mean
    return Fit(draws[0], fit.errors, draws)


def _sparser(value: Array, covariance: Array, usual: Array, diagonal: int) -> tuple[Array, Array]:
    """Zero the least certain entry, again and again. Return each version's probability and map."""
    free = [j for j in range(len(value)) if j != diagonal]
    evidence, maps = [0.0], [np.eye(len(value))]
    while free and evidence[-1] > max(evidence) - 20:
        entry, variance = (maps[-1] @ value)[free], np.maximum(np.diag(covariance)[free], 1e-200)
        wide = variance + usual[free]
        for_zero = (np.log(wide / variance) - entry**2 / variance + entry**2 / wide) / 2
        best = int(np.argmax(for_zero))
        j = free.pop(best)
        pull = covariance[:, j] / variance[best]
        evidence.append(evidence[-1] + for_zero[best])
        maps.append(maps[-1] - np.outer(pull, maps[-1][j]))
        covariance = covariance - np.outer(pull, covariance[j])
    return softmax(evidence), np.array(maps)
