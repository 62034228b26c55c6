"""A person's drive as cross-spectra, with its outside causes told apart."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning.data.spectra import Complex


@dataclass(frozen=True, eq=False)
class Spectra:
    """The cross-spectra of some signals z. The state and the inputs are picked by matrices."""

    sums: Complex
    """Shape (folds, bands, z, z). Over all of them, they add up to the mean of zz'."""
    omega: Array
    y: Array
    u_h: Array
    u_a: Array

    def variance(self, signals: np.ndarray) -> Array:
        """Return the variance of the signals that the last two axes pick, maybe band by band."""
        return (signals @ self.sums.sum(axis=0) * signals.conj()).real.sum(axis=(-3, -1))

    def rms(self, K: Array) -> Array:
        """Return that of each row of Ky along the drive, for a gain or a stack of them."""
        rows = K @ self.y
        return np.sqrt((rows @ self.sums.sum(axis=(0, 1)).real * rows).sum(axis=-1))


@dataclass(frozen=True, eq=False)
class DriveSpectra(Spectra):
    """Those about the mean while the person drove, with what tells their causes apart."""

    counts: Array
    """The coefficients in each fold and band."""
    period: float
    window: float
    outside: Mask
    """The states that the inputs hardly move, such as a leader's."""
    feedback: Array
    """The mean gain of any assist that acted."""
    residual: Array
    """The machine's."""
    nudge: Array
    """The part of u_a that is no feedback."""
    context: Array
    """The integral of each state that comes from outside, such as a leader's speed. No state
    shows it, yet the person's aim may follow it, as a driver's gap follows their speed."""

    @property
    def steered(self) -> bool:
        """Whether u_a was mostly feedback, and not nudges."""
        return bool(self.variance(self.nudge).sum() < self.variance(self.u_a).sum() / 2)
