"""The estimator for real signals: instrumental variables on the sums of windows.

Sensor noise in a window is independent of the state just before it, so it averages out of their
products. Least squares would take it for dynamics.
"""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.pages import FAR
from slqr_ros.learning.models import coverage
from slqr_ros.learning.models.fit import Fit, about_zero
from slqr_ros.learning.models.sparsity import with_zeros
from slqr_ros.learning.outcome import Direction

LEAST_WINDOWS = 150

_STRETCHES = 40
_FEW_WINDOWS = 60.0
"""With this many windows for each unknown, the variance is doubled. A short drive errs in ways
that leaving out a stretch of it does not show."""
_HOLD = 0.5
"""The part of the near instrument's weakest correlation that the far one must keep."""


class Sums:
    """The window sums of one kind, `ALL` or `DRIVEN`, in stretches of about equal length."""

    def __init__(
        self, record: Record, kind: int, blocks: slice = slice(None), trust: Array | None = None
    ) -> None:
        """Gather the record's `blocks`, each weighted by its `trust`."""
        self.layout, self.origin, self.window = record.layout, record.origin, record.window
        sums = record.blocks[:, kind] * (1.0 if trust is None else trust[:, None, None])
        sums = sums[blocks][sums[blocks, 0, 0] > 0]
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

    @property
    def steered(self) -> bool:
        """Whether u_a was mostly feedback, and not nudges."""
        at = self.layout
        return bool(self.explained(at.u_a, at.x).sum() > np.trace(self.covariance(at.u_a)) / 2)

    def mean(self, signals: Array) -> Array:
        """Return the mean of the signals that the rows of `signals` pick out."""
        return signals @ self.moments[0]

    def absolute_mean(self, signals: Array) -> Array:
        """Return the mean of signals that begin with the state, with its origin put back."""
        mean = self.mean(signals)
        mean[: len(self.origin)] += self.origin
        return mean

    def centred(self, signals: Array) -> Array:
        """Return the signals, less their means."""
        return signals - self.mean(signals)[:, None] * self.layout.one

    def covariance(self, signals: Array) -> Array:
        """Return the covariance of the signals."""
        return self.centred(signals) @ self.moments @ self.centred(signals).T

    def explained(self, targets: Array, terms: Array) -> Array:
        """Return the variance of each target that least squares on the terms would explain."""
        standard = self._standard(terms)[0][:-1]
        cross = standard @ self.moments @ targets.T
        inverse = np.linalg.pinv(standard @ self.moments @ standard.T, 1e-10, hermitian=True)
        return (cross * (inverse @ cross)).sum(axis=0)

    def intensity(self, signals: Array) -> Array:
        """Return the intensity of the white noise that has the signals' slow variation."""
        totals = self.stretches[:, 0] @ self.centred(signals).T
        return totals.T @ totals / self.seconds

    def coverage(self, names: Sequence[str], nudges: Mask | None = None) -> tuple[Direction, ...]:
        """Return the coverage of the state, and of the entries of u_a that `nudges` picks."""
        at, picked = self.layout, slice(0) if nudges is None else nudges
        past, now = [at.past_x, at.past_a[picked]], [at.x, at.u_a[picked]]
        mean = self.absolute_mean(np.vstack(now))
        covariance = self.covariance(np.vstack(past + now))
        return coverage.of_noisy(names, covariance, mean, self.seconds / self.window)

    def instrument(self, part: float) -> Array:
        """Return the near instrument with this part of the far one mixed in, if that is not weak.

        The far one is less exposed to noise that lasts, such as the human's remnant or a filtered
        sensor's, but a fast state has forgotten it.
        """
        at = self.layout
        mixed = part * at.far_x + (1 - part) * at.past_x
        far, near = (
            coverage.correlations(self.covariance(np.vstack([past, at.x])))[0].min()
            for past in (mixed, at.past_x)
        )
        chance = np.sqrt(FAR * self.window / self.seconds)
        return mixed if far - part * chance > part * _HOLD * near else at.past_x

    def regress(self, targets: Array, terms: Array, instruments: Array) -> Fit:
        """Return the map from [terms, 1] to targets. The terms begin with the state."""
        total = self.stretches.sum(axis=0)
        sums = np.concatenate([total[None], total - self.stretches])
        (z, _), (w, scale) = self._standard(instruments), self._standard(terms)
        maps = (np.linalg.pinv(z @ sums @ w.T) @ z @ sums @ targets.T).swapaxes(1, 2) / scale
        maps = about_zero(maps, self.absolute_mean(terms))
        widen = np.sqrt(1 + _FEW_WINDOWS * len(w) * self.window / self.seconds)
        return Fit.jackknife(maps[0], maps[0] + widen * (maps[1:] - maps[0]))

    def residual(self, target: Array, maps: Array, *inputs: Array) -> Array:
        """Return the signal `target`, less the map of [x, inputs, 1]."""
        at = self.layout
        return target - maps @ np.vstack([at.x + self.origin[:, None] * at.one, *inputs, at.one])

    def _standard(self, signals: Array) -> tuple[Array, Array]:
        spread = np.sqrt(np.maximum(np.diag(self.covariance(signals)), 0))
        scale = np.append(np.where(spread > 0, spread, 1), 1)
        return np.vstack([self.centred(signals), self.layout.one]) / scale[:, None], scale


def fit_plant(sums: Sums, B: Array | None) -> Fit:
    """Return [A, B, c], as the data alone has it. B is estimated if it is None."""
    at = sums.layout
    target = at.slope if B is None else at.slope - B @ (at.u_h + at.u_a)
    fit = sums.regress(target, *_terms_and_instruments(sums, B))
    return fit if B is None else fit.with_inputs(B)


def fit_sparse_plant(sums: Sums, B: Array | None) -> Fit:
    """Return [A, B, c], allowing for entries that are exactly zero."""
    terms, instruments = _terms_and_instruments(sums, B)
    joint, count = sums.covariance(np.vstack([instruments, terms])), len(terms)
    scale = np.sqrt(np.maximum(np.diag(joint), 1e-100))
    joint, spread = joint / np.outer(scale, scale), scale[count:]
    inverse = np.linalg.pinv(joint[:count, count:])
    shape = inverse @ joint[:count, :count] @ inverse.T / np.outer(spread, spread)
    return with_zeros(fit_plant(sums, B), shape, sums.absolute_mean(terms), spread)


def fit_human(sums: Sums, acting: Mask) -> Fit:
    """Return [F, f], the static feedback that acts most like the human.

    The near instrument best mimics a late human, and the far one best escapes their remnant,
    which matters most when an assist has calmed the state and nothing nudges it.
    """
    at = sums.layout
    instrument = sums.instrument(0.65 if sums.steered else 0.2)
    return sums.regress(at.u_h * acting[:, None], at.x, instrument)


def acting_inputs(problem: Problem) -> Mask:
    """Return which inputs act on the plant. One with a zero column in B only passes through."""
    return np.ones(problem.m, bool) if problem.B is None else np.abs(problem.B).sum(axis=0) > 0


def _terms_and_instruments(sums: Sums, B: Array | None) -> tuple[Array, Array]:
    at = sums.layout
    if B is not None:
        return at.x, sums.instrument(1.0)
    return np.vstack([at.x, at.u_h + at.u_a]), np.vstack([at.past_x, at.past_h + at.past_a])
