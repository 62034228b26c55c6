"""A person's drive as cross-spectra, with its outside causes told apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.data.spectra import Bands, Complex
from slqr_ros.learning.models.machine import Machine

_FOLDS, _LARGE = 6, 30
"""A gain with more entries than the second gets half the folds, since each needs a fit."""
_PIECE, _STEADY = 300, 150
"""Windows: the shortest piece that is transformed, and how long an assist's gain may stand."""


@dataclass(frozen=True, eq=False)
class Drive:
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

    @classmethod
    def of(
        cls, segments: Sequence[Segment], machine: Machine, problem: Problem, window: float
    ) -> 'Drive':
        """Return the spectra of these segments."""
        period, outside = segments[0].period, machine.outside_states(window)
        folds = _FOLDS if problem.n * problem.m < _LARGE else _FOLDS // 2
        piece = max(sum(map(len, segments)) / _FOLDS, _PIECE * window / period)
        bands = Bands([len(segment) - 1 for segment in segments], period, round(piece), folds)
        level, total = np.vstack([s.x for s in segments]).mean(axis=0), np.zeros(problem.n)
        columns, gains = [], list[Array]()
        for s in segments:
            u_h, u_a = s.u_h * problem.acting, s.u_a * problem.acting
            count = max(1, round(s.seconds / window / _STEADY))
            parts = zip(np.array_split(s.x, count), np.array_split(u_a, count), strict=True)
            nudges, own_gains = zip(*(_split(*part) for part in parts), strict=True)
            gains += own_gains
            context = total + np.cumsum(s.x[:-1] - level, axis=0) * period
            residual, total = machine.residual(s.x, u_h + u_a, period), context[-1]
            inputs = np.hstack([u_h, u_a, np.vstack(nudges)])[:-1]
            columns.append(np.hstack([s.x[:-1], residual, inputs, context[:, outside]]))
        centre = np.vstack(columns).mean(axis=0)
        sums = bands.products_by_fold(bands.transform([part - centre for part in columns]))
        return cls(
            sums / (bands.counts.sum() * period),
            bands.counts,
            np.sqrt(bands.omega**2 + (bands.omega == 0) * bands.blur / 10),
            period,
            window,
            outside,
            np.mean(gains, axis=0),
            *np.split(np.eye(len(centre)), np.cumsum([problem.n] * 2 + [problem.m] * 3)),
        )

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


def _split(x: Array, u_a: Array) -> tuple[Array, Array]:
    """Split u_a into nudges and a gain. A gain shows from row to row, where a nudge is steady."""
    gain: Array = np.zeros((u_a.shape[1], x.shape[1]))
    if u_a.any():
        moves, changes, kept = np.diff(x, axis=0), np.diff(u_a, axis=0), np.ones(len(x) - 1, bool)
        for _ in range(2):
            gain = np.linalg.lstsq(moves[kept], changes[kept], rcond=1e-9)[0].T
            left = np.abs(changes - moves @ gain.T)
            kept = (left <= 3 * np.quantile(left, 0.75, axis=0)).all(axis=1)
    rest = u_a - x @ gain.T
    return rest - np.median(rest, axis=0), gain
