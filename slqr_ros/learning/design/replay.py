"""Replays a drive under another law, with all that the model leaves unexplained as recorded.

If u_a changes by δ, the person and the machine answer: the state changes by Pδ. Under a law with
the response K, δ = (I - KP)⁻¹(Kx - u_a). Costs follow from the drive's cross-spectra.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.data.spectra import Complex, adjoint
from slqr_ros.learning.design.equations import transposed
from slqr_ros.learning.model.machine import Which

_GAUSS_NEWTON_STEPS, _SETTLED = 6, 1e-3


@dataclass(frozen=True, eq=False)
class Replay:
    """Some versions of the drive, each array of the shape (versions, knots, bands, ...).

    Its signals are [x - x_ref, 1], the error of y, u_h and u_a. A law is its response on the first.
    """

    sums: Complex
    """The signals' cross-spectra."""
    answer: Complex
    """From δ to the signals."""
    weight: Array

    @classmethod
    def of(
        cls,
        recorded: tuple[Complex, ...],
        sums: Complex,
        answers: tuple[Complex, Complex],
        problem: Problem,
        y: Array,
    ) -> 'Replay':
        """Take the maps to the four signals from those of `sums`, and from δ to y and u_h."""
        moved, seen = answers[0], np.eye(problem.n + 1)[:, y]
        signals, answer = _joined(*recorded), _joined(seen @ moved, *answers, np.eye(problem.m))
        weight = block_diag(0 * seen @ seen.T, problem.Q[np.ix_(y, y)], problem.M, problem.R)
        return cls(signals @ sums @ adjoint(signals), answer, weight)

    def only(self, which: Which) -> 'Replay':
        """Return some of the versions."""
        return replace(self, sums=self.sums[which], answer=self.answer[which])

    def moments(self, law: Complex) -> Complex:
        """Return the signals' cross-spectra under a law."""
        signals = np.eye(len(self.weight)) + self.answer @ self._change(law)[0]
        return signals @ self.sums @ adjoint(signals)

    def cost(self, law: Complex) -> Array:
        """Return each version's average cost under a law."""
        return self.by_knot(law).sum(axis=-1)

    def by_knot(self, law: Complex | None) -> Array:
        """Return the parts of that cost. With None, they are those of the drive as it was."""
        recorded, pull, own = self._terms
        if law is None:
            return recorded
        change = self._change(law)[0]
        added = change @ self.sums * (2 * pull + own @ change).conj()
        return recorded + added.real.sum(axis=(-3, -2, -1))

    def best(
        self,
        features: Complex,
        X: Array,
        weights: Array | None,
        stability: Callable[[Array], float] | None = None,
    ) -> Array:
        """Return the X of the best law X `features`, from a start.

        It is one for the sum of the versions with these `weights`, or else one for each. No
        step of the one may lower its `stability`.
        """
        count, seen = len(self.answer) if weights is None else 1, features.shape[-1]
        X, stride = np.broadcast_to(X, (count, *X.shape[-2:])).copy(), np.ones(count)

        def pooled(values: Array) -> Array:
            return values if weights is None else np.tensordot(weights[None], values, 1)

        _, pull, own = self._terms
        cost = pooled(self.cost(X[:, None, None] @ features))
        stable = stability(X[0]) if stability else 0.0
        for _ in range(_GAUSS_NEWTON_STEPS):
            change, sensitivity = self._change(X[:, None, None] @ features)
            taken = features @ (
                np.eye(seen, len(self.weight)) + self.answer[..., :seen, :] @ change
            )
            projected, back = self.sums @ adjoint(taken), adjoint(sensitivity)
            slope = (back @ (pull + own @ change) @ projected).real.sum(axis=(1, 2))
            parts = back @ own @ sensitivity, taken, projected
            curve = np.einsum('vkbij,vkblz,vkbzf->vifjl', *parts, optimize=True).real
            slope = pooled(slope).reshape(count, -1, 1)
            curve = pooled(curve).reshape(count, slope.shape[1], -1)
            size = np.sqrt(np.abs(np.einsum('vii->vi', curve)))[..., None] + 1e-150
            step = -np.linalg.pinv(curve / size / transposed(size), 1e-10) @ (slope / size) / size
            trial = X + stride[:, None, None] * step.reshape(X.shape)
            better = (new := pooled(self.cost(trial[:, None, None] @ features))) < cost
            if stability and better[0]:
                better[0] = (now := stability(trial[0])) >= stable
                stable = max(stable, now)
            settled = (np.abs(new - cost) <= _SETTLED * cost).all()
            X[better], cost[better] = trial[better], new[better]
            if settled:
                break
            stride[~better] /= 3
        return X

    def _change(self, law: Complex) -> tuple[Complex, Complex]:
        """Return the map from the signals to δ, and the sensitivity."""
        (m, seen), eye = law.shape[-2:], np.eye(len(self.weight))
        loop = np.eye(m) - law @ self.answer[..., :seen, :]
        sensitivity = 1 / loop if m == 1 else np.linalg.inv(loop)
        return sensitivity @ (law @ eye[:seen] - eye[-m:]), sensitivity

    @cached_property
    def _terms(self) -> tuple[Array, Complex, Complex]:
        """The cost is quadratic in δ. These are its terms of order 0, 1 and 2."""
        pull = adjoint(self.answer) @ self.weight
        recorded = (self.sums.real * self.weight).sum(axis=(-3, -2, -1))
        return recorded, pull, pull @ self.answer


def _joined(*rows: Complex) -> Complex:
    lead = np.broadcast_shapes(*(part.shape[:-2] for part in rows))
    return np.concatenate([np.broadcast_to(it, (*lead, *it.shape[-2:])) for it in rows], axis=-2)
