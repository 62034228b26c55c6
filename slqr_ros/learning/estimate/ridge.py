"""Robust ridge regression whose penalties are learned, with draws of the plausible coefficients.

Each coefficient has a Gaussian prior about 0. Its variance is a product of factors, each shared by
a group of coefficients, and MacKay's updates choose them by the evidence. So a group that the data
does not need falls away.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th

_REWEIGHTINGS, _EVIDENCE_STEPS = 2, 6
_BLOCKS = 48
"""Stretches of the rows. They bound the memory, and are resampled for the draws."""


@dataclass(frozen=True, eq=False)
class Terms:
    """The regressors are each feature times each polynomial of the basis, polynomials first."""

    features: Array
    basis: Array
    kept: Array
    """The numbers of the products that are used."""
    groups: tuple[Array, ...]
    """For each factor of the prior, the group of every product that is used."""

    def blocks(self) -> list[slice]:
        """Return the stretches."""
        edges = np.linspace(0, len(self.features), _BLOCKS + 1).astype(int)
        return [slice(*ends) for ends in pairwise(edges)]

    def rows(self, block: slice) -> Array:
        """Return the regressors of a stretch."""
        products = self.basis[block, :, None] * self.features[block, None]
        return products.reshape(len(products), -1)[:, self.kept]

    def moments(self, target: Array, weights: Array) -> tuple[Array, Array]:
        """Return the weighted X'X and X'y."""
        gram, cross = np.zeros((len(self.kept),) * 2), np.zeros((len(self.kept), target.shape[1]))
        for block in self.blocks():
            root = np.sqrt(weights[block, None])
            rows = self.rows(block) * root
            gram += rows.T @ rows
            cross += rows.T @ (target[block] * root)
        return gram, cross

    def times(self, coefficients: Array) -> Array:
        """Return the fitted values, for coefficients of the shape (outputs, regressors)."""
        whole = np.zeros((len(coefficients), self.basis.shape[1] * self.features.shape[1]))
        whole[:, self.kept] = coefficients
        each = np.tensordot(
            self.features, whole.reshape(len(whole), self.basis.shape[1], -1), (1, 2)
        )
        return np.einsum('tob,tb->to', each, self.basis)


@dataclass(frozen=True, eq=False)
class Ridge:
    """A fit of targets that are scaled to about 1, on features that are too."""

    coefficients: Array
    """Shape (outputs, regressors), as the next two."""
    penalties: Array
    determined: Array
    """How far the data, and not the prior, fixed each: from 0 to 1."""
    weights: Array
    gram: Array
    residual: Array

    @classmethod
    def fit(cls, terms: Terms, target: Array) -> 'Ridge':
        """Fit, with less weight on wild rows and on the parts of the range that are noisier."""
        weights, priors = np.ones(len(target)), np.ones((target.shape[1], len(terms.kept)))
        for again in range(_REWEIGHTINGS, -1, -1):
            gram, cross = terms.moments(target, weights)
            outputs = zip(cross.T, weights @ target**2, priors, strict=True)
            found = [_by_evidence(gram, *output, terms) for output in outputs]
            coefficients, penalties, determined, priors = map(np.array, zip(*found, strict=True))
            residual = target - terms.times(coefficients)
            weights = _weights(residual, terms.basis) if again else weights
        return cls(coefficients, penalties, determined, weights, gram, residual)

    def refitted(self, terms: Terms, target: Array) -> Array:
        """Return the coefficients for other data, under the same weights and penalties."""
        gram, cross = terms.moments(target, self.weights)
        pairs = zip(self.penalties, cross.T, strict=True)
        return np.array([np.linalg.solve(gram + np.diag(more), right) for more, right in pairs])

    def errors(self, terms: Terms, count: int, random: np.random.Generator) -> Array:
        """Draw errors of the coefficients, shape (count, outputs, regressors).

        Each is the sum of two. One is from the posterior, which holds if the residual is white.
        The other resamples whole stretches, and so holds where it is not.
        """
        weighted = self.residual * self.weights[:, None]
        scores = np.array([terms.rows(block).T @ weighted[block] for block in terms.blocks()])
        resampled = np.tensordot(
            random.standard_normal((count, _BLOCKS)), scores - scores.mean(0), 1
        )
        free = np.maximum(len(weighted) - self.determined.sum(axis=1), 1)
        sizes = np.sqrt((weighted * self.residual).sum(axis=0) / free + th.MIN_ARX_RESIDUAL**2)
        found = []
        for k, penalties in enumerate(self.penalties):
            factor = cho_factor(self.gram + np.diag(penalties))
            white = solve_triangular(factor[0], random.standard_normal((len(penalties), count)))
            found.append(sizes[k] * white + cho_solve(factor, resampled[..., k].T))
        return np.array(found).transpose(2, 0, 1)


def _by_evidence(
    gram: Array, cross: Array, square: float, prior: Array, terms: Terms
) -> tuple[Array, Array, Array, Array]:
    """Return one output's coefficients, penalties, how far each is determined, and priors."""
    rows = len(terms.features)
    noise, prior = square / rows + th.MIN_ARX_RESIDUAL**2, prior.copy()
    for step in range(_EVIDENCE_STEPS * len(terms.groups)):
        penalties = noise / prior
        inverse = np.linalg.inv(gram + np.diag(penalties))
        found, determined = inverse @ cross, np.maximum(1 - penalties * np.diag(inverse), 1e-12)
        left = max(square - found @ (2 * cross - gram @ found), 0)
        noise = left / max(rows - determined.sum(), 1) + th.MIN_ARX_RESIDUAL**2
        if step:
            group = terms.groups[step % len(terms.groups)]
            factors = np.bincount(group, found**2 / prior) / (
                np.bincount(group, determined) + 1e-300
            )
            prior = np.clip(prior * factors[group], 1e-6 * noise / rows, 1e4)
    return found, penalties, determined, prior


def _weights(residual: Array, basis: Array) -> Array:
    """Return those of Student's t, about a variance that follows the schedule. Their mean is 1."""
    usual = np.quantile(residual**2, 0.68, axis=0) + th.MIN_ARX_RESIDUAL**2
    squares = ((residual**2 + th.MIN_ARX_RESIDUAL**2) / usual).mean(axis=1)
    curve = basis[:, :3]
    level = np.exp(curve @ np.linalg.lstsq(curve, np.log(squares + 0.01), rcond=None)[0])
    level *= np.quantile(squares / level, 0.68)
    weights = 1 / (th.RESIDUAL_DEGREES_OF_FREEDOM * level + residual.shape[1] * squares)
    return weights / weights.mean()
