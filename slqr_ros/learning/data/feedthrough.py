"""Keeps averaged inputs from foretelling the sensors' noise.

An input that is averaged with triangular weights reaches into the next cell. If it answers the
state at once, as an assist does, it then holds that cell's sensor noise, which a fit would take
for its effect on the plant.
"""

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th

_PREDICTOR_ROWS = 3
"""Rows from which the next is predicted."""


def instant_gain(x: Array, u: Array) -> Array:
    """Return how each input answers what no earlier row foretold of x, if it surely does."""
    both, n = np.hstack([x, u]), x.shape[1]
    spread = both.std(axis=0) + 1e-100
    both = (both - both.mean(axis=0)) / spread
    past, now = (
        np.hstack([both[k : k - _PREDICTOR_ROWS] for k in range(_PREDICTOR_ROWS)]),
        both[_PREDICTOR_ROWS:],
    )
    new_x, new_u = np.hsplit(now - past @ _regressed(now, past), [n])
    gain = _regressed(new_u, new_x)
    least = max(th.MIN_FEEDTHROUGH_SHARE, th.FEEDTHROUGH_OVER_CHANCE * n / len(now))
    sure = (new_x @ gain).var(axis=0) > least * new_u.var(axis=0) + 1e-16
    return (gain * sure * spread[n:] / spread[:n, None]).T


def _regressed(target: Array, terms: Array) -> Array:
    return np.linalg.lstsq(terms.T @ terms, terms.T @ target, rcond=1e-12)[0]
