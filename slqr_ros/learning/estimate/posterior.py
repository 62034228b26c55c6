"""Draws from a Gaussian posterior in which some entries may be exactly zero, or are bounded.

Plants in physical coordinates are mostly zeros: a leader does not feel its follower. Fitting those
zeros to noise is the largest error in a gain. So each such entry is given even odds of being zero
or of being of the usual size. The draws then mix both cases as the data supports them, and doubt
about a zero reaches the acceptance test like any other doubt.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtr, ndtri, softmax

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th

Indices = NDArray[np.intp]


class Posterior:
    """`draws` holds the estimate, and then the plausible values. Each method narrows them."""

    def __init__(self, mean: Array, covariance: Array, seed: int = 0) -> None:
        """Draw in opposite pairs. The same data always gives the same draws."""
        self._random, self._covariance = np.random.default_rng(seed), covariance.copy()
        spread = np.sqrt(np.maximum(np.diag(covariance), 0))
        (live,) = np.nonzero(spread)
        scaled = covariance[np.ix_(live, live)] / np.outer(spread[live], spread[live])
        sizes, axes = np.linalg.eigh(scaled)
        root = axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T * spread[live]
        half = th.DRAWS // 2
        widen = np.sqrt(
            th.POSTERIOR_DEGREES_OF_FREEDOM
            / chdtri(th.POSTERIOR_DEGREES_OF_FREEDOM, (np.arange(half) + 0.5) / half)
        )
        noise = self._random.standard_normal((half, len(mean)))[:, live]
        noise *= self._random.permutation(widen)[:, None]
        self.draws = np.tile(mean, (th.DRAWS + 1, 1))
        self.draws[1::2, live] += noise @ root
        self.draws[2::2, live] -= noise @ root

    def keep_positive(self, index: int) -> None:
        """Reflect the draws in which this entry is negative."""
        self._move(index, np.abs(self.draws[:, index]))

    def allow_zeros(self, indices: Indices, usual: Array, all_zero: float = 1.0) -> None:
        """Weigh, for each of these entries, that it is zero against that it is of `usual` size.

        The case in which every one is zero has its odds multiplied by `all_zero`.
        """
        live = np.diag(self._covariance)[indices] > 0
        indices, usual = indices[live], usual[live] ** 2
        columns, value, draws = self._covariance[:, indices], self.draws[0].copy(), self.draws
        # Zero the least certain entry, again and again.
        left, evidence, values, steps = list(range(len(indices))), [0.0], [value], []
        while left and evidence[-1] > max(evidence) - 15:
            entry = values[-1][indices[left]]
            variance = np.maximum(columns[indices[left], left], 1e-200)
            wide = variance + usual[left]
            for_zero = (np.log(wide / variance) - entry**2 / variance + entry**2 / wide) / 2
            best = int(np.argmax(for_zero))
            k = left.pop(best)
            pull = columns[:, k] / variance[best]
            steps.append((indices[k], pull, columns[:, k]))
            evidence.append(evidence[-1] + for_zero[best])
            values.append(values[-1] - pull * entry[best])
            columns = columns - np.outer(pull, columns[indices[k]])
        evidence[-1] += np.log(all_zero) * (not left)
        odds = softmax(evidence)
        depth = np.searchsorted(
            np.cumsum(odds[:-1]), (self._random.permutation(th.DRAWS) + 0.5) / th.DRAWS
        )
        for k, (index, pull, _) in enumerate(steps[: depth.max()]):
            draws[1:] -= np.outer(draws[1:, index] * (depth > k), pull)
        draws[0] = odds @ values
        if likeliest := steps[: int(np.argmax(odds))]:
            _, pulls, known = map(np.array, zip(*likeliest, strict=True))
            self._covariance -= pulls.T @ known

    def keep_timing_positive(self, lag: int, delay: int) -> None:
        """Cut off a lag and a delay at zero. The data fixes their sum better than either."""
        pair, old = [lag, delay], self.draws[:, [lag, delay]].copy()
        covariance = self._covariance[np.ix_(pair, pair)]
        if covariance.sum() > 0:
            total = _truncated(old.sum(axis=1), 0.0, np.inf)
            new = old + np.outer(total - old.sum(axis=1), covariance.sum(axis=0) / covariance.sum())
            if (np.diag(covariance) > 0).all():
                share = covariance[0].sum() / covariance.sum()
                apart = _truncated(new[:, 0] - share * total, -share * total, (1 - share) * total)
                new[:, 0] = share * total + apart
                new[:, 1] = total - new[:, 0]
            pulls = np.linalg.pinv(covariance, 1e-10) @ self._covariance[pair]
            self.draws += (new - old) @ pulls
        self.draws[:, pair] = np.maximum(self.draws[:, pair], 0)

    def _move(self, index: int, to: Array) -> None:
        if (variance := self._covariance[index, index]) > 0:
            self.draws += np.outer(to - self.draws[:, index], self._covariance[index] / variance)


def _truncated(draws: Array, low: Array | float, high: Array | float) -> Array:
    """Move roughly Gaussian draws to their quantiles within the bounds. The first is clipped."""
    mean, spread = draws[1:].mean(), draws[1:].std() + 1e-300
    centre = np.clip(mean, low, high)
    bottom, top = ndtr((low - centre) / spread), ndtr((high - centre) / spread)
    quantile = bottom + ndtr((draws - mean) / spread) * (top - bottom)
    moved = centre + spread * ndtri(np.clip(quantile, 1e-12, 1 - 1e-12))
    moved[0] = draws[0]
    return np.clip(moved, low, high)
