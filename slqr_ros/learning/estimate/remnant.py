"""The spectrum of what a person's feedback leaves unexplained: their remnant, and their drift."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th

_REMNANT_WINDOWS = np.array([1.0, 2, 4, 8, 16])


@dataclass(frozen=True, eq=False)
class RemnantSpectrum:
    """White noise, a first-order remnant, and a slow drift such as a moving aim causes."""

    white: float
    """Its intensity."""
    remnant: float
    """Its standard deviation."""
    remnant_time: float
    spectrum: Array
    drift: Array
    """The slow part of `spectrum`."""
    evidence: float
    """The log-likelihood ratio for that part."""
    doubt: float
    """How many times the bands scatter more than they should about the spectrum."""

    @classmethod
    def fit(cls, power: Array, count: Array, omega: Array, window: float) -> 'RemnantSpectrum':
        """Fit by maximum likelihood to the mean power of `count` coefficients in each band."""
        times = (
            np.stack(np.broadcast_arrays(0.0, _REMNANT_WINDOWS, th.AIM_DRIFT_WINDOWS), 1) * window
        )
        shapes = 1 / (1 + (times[..., None] * omega) ** 2)
        start = (shapes * power) @ count / (shapes @ count) / 3
        levels = np.array([start, start * [1, 1, 0]])  # With the drift, and without.
        for _ in range(40):
            spectrum = (levels[:, :, None] @ shapes)[:, :, 0]
            rise, fall = (shapes @ (count * v / spectrum)[..., None] for v in (power / spectrum, 1))
            levels = levels * (rise / fall)[..., 0]
        spectrum = (levels[:, :, None] @ shapes)[:, :, 0]
        cost = (np.log(spectrum) + power / spectrum) @ count
        best = int(np.argmin(cost[0]))
        (white, remnant, drift), time = levels[0, best], times[best, 1]
        ratio = power / spectrum[0, best]
        doubt = max(1.0, float(2 * count @ (ratio - 1 - np.log(ratio)) / (count > 0).sum()) ** 0.5)
        evidence = float(cost[1].min() - cost[0, best]) / doubt
        size = np.sqrt(remnant / 2 / time)
        return cls(white, size, time, spectrum[0, best], drift * shapes[best, 2], evidence, doubt)
