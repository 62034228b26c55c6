"""A person's drive as cross-spectra, with its outside causes told apart."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning.data.spectra import Complex


@dataclass(frozen=True, eq=False)
class DriveSpectra:
    """The cross-spectra of z while the person drove. Each of its parts is picked by a matrix."""

    sums: Complex
    """Shape (folds, bands, z, z). Over all of them, they add up to the covariance of z."""
    counts: Array
    """The coefficients in each fold and band."""
    omega: Array
    period: float
    window: float
    outside: Mask
    """The states that the inputs hardly move, such as a leader's."""
    feedback: Array
    """The mean gain of any assist that acted."""
    y: Array
    residual: Array
    """The machine's."""
    u_h: Array
    u_a: Array
    nudge: Array
    """The part of u_a that is no feedback."""
    context: Array
    """The integral of each state that comes from outside, such as a leader's speed. No state
    shows it, yet the person's aim may follow it, as a driver's gap follows their speed."""

    def variance(self, signals: np.ndarray) -> Array:
        """Return the variance of the signals that the last two axes pick, maybe band by band."""
        return (signals @ self.sums.sum(axis=0) * signals.conj()).real.sum(axis=(-3, -1))

    def rms(self, K: Array) -> Array:
        """Return that of each row of Ky along the drive, for a gain or a stack of them."""
        rows = K @ self.y
        return np.sqrt((rows @ self.sums.sum(axis=(0, 1)).real * rows).sum(axis=-1))

    @property
    def steered(self) -> bool:
        """Whether u_a was mostly feedback, and not nudges."""
        return bool(self.variance(self.nudge).sum() < self.variance(self.u_a).sum() / 2)
