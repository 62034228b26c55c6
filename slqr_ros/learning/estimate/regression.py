"""Least squares for nearly exact rows, with outliers peeled off and an honest error."""

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.estimate import coverage
from slqr_ros.learning.model.affine import Fit, about_zero

STRETCHES = 16


class Regression:
    """Least squares of `targets` on [terms, 1]."""

    def __init__(self, terms: Array, targets: Array) -> None:
        """Solve. A term that does not move, or that repeats others, gets no weight of its own."""
        self.terms, self._targets, self._centre = terms, targets, terms.mean(axis=0)
        spread = terms.std(axis=0)
        scale = np.append(np.where(coverage.moving(spread, self._centre), spread, np.inf), 1)
        scaled = np.column_stack([terms - self._centre, np.ones(len(terms))]) / scale
        basis, sizes, axes = np.linalg.svd(scaled, full_matrices=False)
        full = sizes > 1e-11 * sizes[0]
        self._basis, self._unmix = basis[:, full], axes[full] / sizes[full, None] / scale
        self.residual = targets - self._basis @ (self._basis.T @ targets)
        self.value = about_zero(targets.T @ self._basis @ self._unmix, self._centre)
        self.noise = np.sqrt((self.residual**2).mean(axis=0))

    def trimmed(self, size: Array | None = None) -> Mask:
        """Return the rows that are left once outliers are peeled off, the worst first."""
        size = np.abs(self._targets if size is None else size)
        harmless = 1e-4 * (size + size.mean(axis=0)) + 1e-12 * size.max()
        kept, residual = np.ones(len(size), bool), self.residual
        while kept.mean() > th.MIN_UNTRIMMED_SHARE:
            usual = np.sqrt((residual[kept] ** 2).mean(axis=0))
            wild = kept & (np.abs(residual) > np.maximum(th.OUTLIER_SIGMAS * usual, harmless)).any(
                axis=1
            )
            if not wild.any():
                break
            kept &= ~wild
            basis = self._basis[kept]
            weights = np.linalg.pinv(basis.T @ basis) @ (basis.T @ self._targets[kept])
            residual = self._targets - self._basis @ weights
        return kept

    def fit(self) -> Fit:
        """Return the result, with errors from leaving out stretches of equal leverage."""
        leverage = np.cumsum((self._basis**2).sum(axis=1))
        edges = np.searchsorted(leverage, leverage[-1] * np.arange(1, STRETCHES) / STRETCHES)
        shifts = []
        for basis, residual in zip(
            np.split(self._basis, edges), np.split(self.residual, edges), strict=True
        ):
            rest = (1 + 1e-9) * np.eye(basis.shape[1]) - basis.T @ basis
            shifts.append(np.linalg.solve(rest, basis.T @ residual).T @ self._unmix)
        return Fit(self.value, th.EXACT_ERROR_FACTOR * about_zero(np.array(shifts), self._centre))
