"""The estimator for real signals: instrumental variables on the sums of windows.

Sensor noise in a window is independent of the state just before it, so it averages out of their
products. Least squares would take it for dynamics.
"""

from collections.abc import Sequence

import numpy as np

from slqr_ros.learning import coverage
from slqr_ros.learning.experience import Record
from slqr_ros.learning.fit import Fit, about_zero
from slqr_ros.learning.outcome import Direction
from slqr_ros.problem import Array

LEAST_WINDOWS = 150

_STRETCHES = 40
_REAL_ENTRY = 3.0
"""Standard errors from zero at which an estimated entry of B is believed."""


class Sums:
    """The window sums of one kind, `ALL` or `DRIVEN`, in stretches of about equal length."""

    def __init__(self, record: Record, kind: int, blocks: slice = slice(None)) -> None:
        """Gather the record's `blocks`."""
        self.layout, self.origin, self.window = record.layout, record.origin, record.window
        sums = record.blocks[blocks, kind]
        sums = sums[sums[:, 0, 0] > 0]
        seconds = sums[:, 0, 0]
        self.seconds = float(seconds.sum())
        places = ((np.cumsum(seconds) - seconds / 2) * _STRETCHES / (self.seconds or 1)).astype(int)
        firsts = np.unique(places, return_index=True)[1]
        self.stretches = np.add.reduceat(sums, firsts) if len(sums) else sums
        self.moments = sums.sum(axis=0) / (self.seconds or 1)

    @property
    def enough(self) -> bool:
        """Whether there is enough to judge the uncertainty of a fit."""
        return self.seconds >= LEAST_WINDOWS * self.window and len(self.stretches) >= 6

    def mean(self, signals: Array) -> Array:
        """Return the mean of the signals that the rows of `signals` pick out."""
        return signals @ self.moments[0]

    def centred(self, signals: Array) -> Array:
        """Return the signals, less their means."""
        return signals - self.mean(signals)[:, None] * self.layout.one

    def covariance(self, signals: Array) -> Array:
        """Return the covariance of the signals."""
        return self.centred(signals) @ self.moments @ self.centred(signals).T

    def intensity(self, signals: Array) -> Array:
        """Return the intensity of the white noise that has the signals' slow variation."""
        totals = self.stretches[:, 0] @ self.centred(signals).T
        return totals.T @ totals / self.seconds

    def coverage(self, names: Sequence[str], *, nudges: bool = False) -> tuple[Direction, ...]:
        """Return the coverage of the state, and with `nudges` that of the state and u_a."""
        at = self.layout
        past, now = ([at.past_x, at.past_a], [at.x, at.u_a]) if nudges else ([at.past_x], [at.x])
        mean = self.mean(np.vstack(now))
        mean[: len(self.origin)] += self.origin
        covariance = self.covariance(np.vstack(past + now))
        return coverage.of_noisy(names, covariance, mean, self.seconds / self.window)

    def regress(self, targets: Array, terms: Array, instruments: Array) -> Array:
        """Return the map from [terms, 1] to targets: for all the data, then without each stretch."""
        total = self.stretches.sum(axis=0)
        sums = np.concatenate([total[None], total - self.stretches])
        (z, _), (w, scale) = self._standard(instruments), self._standard(terms)
        maps = (np.linalg.pinv(z @ sums @ w.T) @ z @ sums @ targets.T).swapaxes(1, 2) / scale
        centre = self.mean(terms)
        centre[: len(self.origin)] += self.origin
        return about_zero(maps, centre)

    def residual(self, target: Array, maps: Array, *inputs: Array) -> Array:
        """Return the signal `target`, less the map of [x, inputs, 1]."""
        at = self.layout
        return target - maps @ np.vstack([at.x + self.origin[:, None] * at.one, *inputs, at.one])

    def _standard(self, signals: Array) -> tuple[Array, Array]:
        spread = np.sqrt(np.maximum(np.diag(self.covariance(signals)), 0))
        scale = np.append(np.where(spread > 0, spread, 1), 1)
        return np.vstack([self.centred(signals), self.layout.one]) / scale[:, None], scale


def fit_plant(sums: Sums, B: Array | None) -> Fit:
    """Return [A, B, c]. Where B is estimated, entries that the data cannot tell from 0 are 0."""
    at, n = sums.layout, len(sums.origin)
    if B is None:
        inputs = _input_matrices(sums)
        inputs = inputs * (
            np.abs(inputs[0]) > _REAL_ENTRY * Fit.jackknife(inputs[0], inputs[1:]).std
        )
    else:
        inputs = np.broadcast_to(B, (len(sums.stretches) + 1, *B.shape))
    both = sums.regress(np.vstack([at.slope, at.u_h + at.u_a]), at.x, at.past_x)
    free = both[:, :n] - inputs @ both[:, n:]
    maps = np.concatenate([free[..., :n], inputs, free[..., n:]], axis=2)
    return Fit.jackknife(maps[0], maps[1:])


def fit_input_matrix(sums: Sums) -> Fit:
    """Return B as the data alone has it."""
    inputs = _input_matrices(sums)
    return Fit.jackknife(inputs[0], inputs[1:])


def fit_human(sums: Sums) -> Fit:
    """Return [F, f], the static feedback that acts most like the human."""
    maps = sums.regress(sums.layout.u_h, sums.layout.x, sums.layout.past_x)
    return Fit.jackknife(maps[0], maps[1:])


def _input_matrices(sums: Sums) -> Array:
    at = sums.layout
    terms = np.vstack([at.x, at.u_h + at.u_a])
    instruments = np.vstack([at.past_x, at.past_h + at.past_a])
    return sums.regress(at.slope, terms, instruments)[..., len(sums.origin) : -1]
