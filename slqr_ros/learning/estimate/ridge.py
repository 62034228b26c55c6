"""Ridge regression whose penalties are learned from the data.

Each coefficient has a Gaussian prior about 0. Its variance is a product of factors, each shared by
a group of coefficients, and MacKay's updates choose them by the evidence. So a group that the data
does not need falls away.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.linalg.lapack import dtrtri

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th

_EVIDENCE_STEPS = 5
"""Updates of each factor."""


@dataclass(frozen=True, eq=False)
class Ridge:
    """One target's fit. The target and the regressors are scaled to about 1."""

    coefficients: Array
    prior: Array
    noise: float
    """The residual's variance."""
    root: Array
    """The upper Cholesky factor of X'X plus the penalties."""
    evidence: float
    """The log of the target's density, under that prior and noise."""

    @classmethod
    def given(cls, moments: Array, rows: float, prior: Array, noise: float) -> 'Ridge':
        """Solve. `moments` is Z'Z over so many rows, where Z is the regressors and the target."""
        gram, cross, penalties = moments[:-1, :-1], moments[:-1, -1], noise / prior
        penalties = np.maximum(penalties, 1e-12 * np.diag(gram))
        root = np.triu(cho_factor(gram + np.diag(penalties), check_finite=False)[0])
        found = cho_solve((root, False), cross, check_finite=False)
        volume = 2 * np.log(np.diag(root)).sum() - np.log(penalties).sum()
        misfit = max(moments[-1, -1] - found @ cross, 0) / noise
        return cls(
            found, noise / penalties, noise, root, -(rows * np.log(noise) + volume + misfit) / 2
        )

    @classmethod
    def fit(
        cls, moments: Array, rows: float, groups: Sequence[Array], start: 'Ridge | None' = None
    ) -> 'Ridge':
        """Choose the prior and the noise too. `groups` has each regressor's, for each factor."""
        least = th.MIN_RESIDUAL**2
        prior, noise = np.ones(len(moments) - 1), moments[-1, -1] / rows + least
        fit = cls.given(moments, rows, *((start.prior, start.noise) if start else (prior, noise)))
        for group in (None, *[*groups] * _EVIDENCE_STEPS):
            found, determined, prior = fit.coefficients, fit.determined, fit.prior
            left = np.append(found, -1) @ moments @ np.append(found, -1)
            noise = max(left, 0) / max(rows - determined.sum(), 1) + least
            if group is not None:
                factors = np.bincount(group, found**2 / prior) / np.bincount(group, determined)
                prior = np.clip(prior * factors[group], 1e-6 * noise / rows, 1e4)
            fit = cls.given(moments, rows, prior, noise)
        return fit

    @property
    def determined(self) -> Array:
        """How far the data, and not the prior, fixed each coefficient: from 0 to 1."""
        variances = (dtrtri(self.root)[0] ** 2).sum(axis=1)
        return np.asarray(np.maximum(1 - self.noise / self.prior * variances, 1e-12))

    def moved_by(self, scores: Array) -> Array:
        """Return the change of the coefficients for each row of changes in X'y."""
        return np.asarray(cho_solve((self.root, False), scores.T).T)

    def errors(self, count: int, random: np.random.Generator) -> Array:
        """Draw so many rows of errors from the posterior."""
        white = random.standard_normal((len(self.root), count))
        return np.asarray(np.sqrt(self.noise) * solve_triangular(self.root, white).T)
