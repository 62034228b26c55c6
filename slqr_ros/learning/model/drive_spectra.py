"""A drive as cross-spectra."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.learning.data.spectra import Complex


@dataclass(frozen=True, eq=False)
class Spectra:
    """Those of the signals z = [x - x_ref, 1, u_h, u_a, ...], which are picked by matrices.

    The constant counts as one more state, so that a steady push is one more gain.
    """

    sums: Complex
    """Shape (folds, knots, bands, z, z). Over all of them, they add up to the mean of zz'."""
    omega: Array
    counts: Array
    """The independent coefficients in each band."""
    widths: Array
    """Of the bands, in rad/s."""
    x: Array
    u_h: Array
    u_a: Array
    more: tuple[Array, ...] = ()
    """Any further signals, each with a row for each input."""

    def power(self, signals: Complex) -> Array:
        """Return that of each row of a map from z, which may differ by version, knot and band."""
        return (signals @ self.sums.sum(axis=0) * signals.conj()).real.sum(axis=-1)

    def mean_square(self, signals: Complex) -> Array:
        """Return its sum over the knots and the bands."""
        return self.power(signals).sum(axis=(-3, -2))

    def mean(self, signals: Complex) -> Array:
        """Return the mean of such a map, as a map from the constant."""
        one = self.x[-1:]
        with_one = self.sums.sum(axis=0) @ one.T
        total, time = (
            (it @ with_one).real.sum(axis=(-4, -3), keepdims=True) for it in (signals, one)
        )
        return np.asarray(total / (time + 1e-300) * one)

    def mean_error(self, signals: Complex) -> Array:
        """Return the standard error of that mean, from its scatter between the folds."""
        means = [replace(self, sums=fold[None]).mean(signals) for fold in self.sums]
        return np.asarray(np.std(means, axis=0) / np.sqrt(max(len(means) - 1, 1)))

    def slopes(self, signals: Array, causes: Array) -> Array:
        """Return how the signals follow the changes of the causes, at each knot."""
        causes, moments = causes - self.mean(causes)[0, 0], self.sums.sum(axis=(0, 2)).real[:, None]
        return np.asarray(
            signals @ moments @ causes.T @ np.linalg.pinv(causes @ moments @ causes.T)
        )
