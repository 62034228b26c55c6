"""Fits the machine's equation of the regression model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.estimate.regressors import Regressors, Setting, noise_level
from slqr_ros.learning.estimate.ridge import Ridge
from slqr_ros.learning.model.arx import Arx, remembered

_BLOCKS = 48
"""Stretches of the rows. They bound the memory, and are resampled for the draws."""


@dataclass(frozen=True, eq=False)
class _Table:
    """The rows of the regression."""

    regressors: Regressors
    features: Array
    target: Array
    follows: Mask
    """Which rows come straight after the one before. The others are not fitted."""
    weights: Array

    def blocks(self, kept: float) -> Iterator[Array]:
        """Yield the weighted [regressors, targets], each row less the part `kept` of the last."""
        for start, stop in pairwise(np.linspace(1, len(self.target), _BLOCKS + 1).astype(int)):
            both, own = slice(start - 1, stop), slice(start, stop)
            rows = np.hstack([self.regressors.rows(self.features, both), self.target[both]])
            root = np.sqrt(self.weights[own] * self.follows[own])
            yield (rows[1:] - kept * rows[:-1]) * root[:, None]

    def moments(self, kept: float) -> list[Array]:
        """Return the products of the regressors and each target."""
        whole = np.sum([rows.T @ rows for rows in self.blocks(kept)], axis=0)
        count = len(whole) - self.target.shape[1]
        return [whole[np.ix_(*[[*range(count), k]] * 2)] for k in range(count, len(whole))]

    def reweighted(self, fits: Sequence[Ridge], kepts: Array) -> '_Table':
        """Weigh by Student's t, about a variance that follows the schedule."""
        plain, errors = replace(self, weights=np.ones(len(self.target))), _error_map(fits)
        squares = np.zeros(self.target.shape)
        for kept in np.unique(kepts):
            residuals = np.vstack([rows @ errors for rows in plain.blocks(kept)])
            squares[1:, kepts == kept] = residuals[:, kepts == kept] ** 2
        squares += th.MIN_RESIDUAL**2
        squares = (squares / np.quantile(squares, 0.68, axis=0)).mean(axis=1)
        level = noise_level(squares, self.regressors.basis)
        weights = 1 / (th.RESIDUAL_DEGREES_OF_FREEDOM * level + len(fits) * squares)
        return replace(self, weights=weights / weights.mean())


def fit_machine(
    segments: Sequence[Segment], setting: Setting, B: Array | None
) -> tuple[Arx, Array]:
    """Return it and its residual's covariance. A given B is the mean of the prior.

    Each draw adds two errors. One is from the posterior, which holds if the residual is white. The
    other resamples whole stretches, and so holds where it is not.
    """
    roles, random, count = setting.roles, np.random.default_rng(0), setting.draws
    (y, u, _), rows = roles.parts, slice(setting.warm_up, -1)
    signals = [roles.signals(s.x, s.u_h + s.u_a) for s in segments]
    known = np.zeros((len(roles.y), signals[0].shape[1]))
    known[:, y], known[:, u] = np.eye(len(known)), 0 if B is None else B[roles.y] * setting.period

    moves = np.vstack([np.diff(v[:, y], axis=0) for v in signals]).std(axis=0)
    for v in signals:
        v[:, y] += th.ADDED_NOISE_SHARE * moves * random.standard_normal(v[:, y].shape)
    features = np.concatenate([_differences(remembered(v, setting.poles))[rows] for v in signals])
    target = np.vstack([(v[1:, y] - v[:-1] @ known.T)[setting.warm_up :] for v in signals])
    x = [s.x[rows] for s in segments]
    regressors = Regressors.of(features, np.ones(features.shape[1:], bool), np.vstack(x), setting)
    size, follows = np.sqrt((target**2).mean(axis=0)) + 1e-100, [np.arange(len(it)) > 0 for it in x]
    table = _Table(
        regressors, features, target / size, np.concatenate(follows), np.ones(len(target))
    )
    table, fits, kepts = _fitted(table, size, setting)

    resampling, errors = random.standard_normal((count, _BLOCKS)), _error_map(fits)
    draws = np.tile([fit.coefficients for fit in fits], (1 + count, 1, 1))
    for kept in np.unique(kepts):
        scores = np.array([it[:, : -len(fits)].T @ (it @ errors) for it in table.blocks(kept)])
        resampled = np.tensordot(resampling, scores - scores.mean(axis=0), 1)
        for k in np.flatnonzero(kepts == kept):
            draws[1:, k] += fits[k].errors(count, random) + fits[k].moved_by(resampled[..., k])

    taps, offset = regressors.unscaled(draws * size[:, None])
    needed = np.bincount(regressors.stages, np.max([fit.determined for fit in fits], axis=0))
    depth = int(np.flatnonzero(needed[:-1] > th.MIN_STAGE_COEFFICIENTS).max(initial=0))
    taps = _summed(taps[..., : 1 + depth, :])
    taps[:, 0, :, 0] += known
    noise = np.diag([fit.noise for fit in fits] * size**2)
    return Arx(setting.poles[:depth], taps, offset), noise


def _fitted(table: _Table, size: Array, setting: Setting) -> tuple[_Table, list[Ridge], Array]:
    """Return each target's fit, and the part of its residual that lasts from row to row.

    The memory can stand for a slow disturbance, but that blurs the steady gain. A state that
    settles within a horizon shows that gain in quick motion too. Its slow disturbance is therefore
    left out of the fit, unless the evidence is clearly against there being one.
    """
    regressors, rows = table.regressors, int(table.follows.sum())
    groups = regressors.groups(np.arange(len(regressors.size)) > 0)

    def fitted(kepts: Array, starts: Sequence[Ridge | None]) -> list[Ridge]:
        moments = {kept: table.moments(kept) for kept in np.unique(kepts)}
        return [Ridge.fit(moments[it][k], rows, groups, starts[k]) for k, it in enumerate(kepts)]

    white, slow = np.zeros(len(size)), np.full(len(size), setting.kept(th.SLOW_DISTURBANCE_WINDOWS))
    table = table.reweighted(fits := fitted(white, [None] * len(size)), white)
    fits, others = fitted(white, fits), fitted(slow, fits)
    taps = regressors.unscaled(np.array([[fit.coefficients for fit in others]]) * size[:, None])[0]
    own = np.diagonal(np.tensordot(regressors.basis.mean(axis=0), taps[0, :, :, 0], 1))
    lost = np.array(
        [fit.evidence - other.evidence for fit, other in zip(fits, others, strict=True)]
    )
    chosen = (own < -1 / setting.warm_up) & (lost < th.SLOW_DISTURBANCE_MARGIN * rows)
    fits = [pair[int(k)] for *pair, k in zip(fits, others, chosen, strict=True)]
    table = table.reweighted(fits, slow * chosen)
    return table, fitted(slow * chosen, fits), slow * chosen


def _error_map(fits: Sequence[Ridge]) -> Array:
    """Return the map from [regressors, targets] to the residuals."""
    return np.vstack([-np.array([fit.coefficients for fit in fits]).T, np.eye(len(fits))])


def _differences(stages: Array) -> Array:
    """Return the signal, and each stage's lead over the next. Those are far less alike."""
    return np.concatenate([stages[:, :1], -np.diff(stages, axis=1)], axis=1)


def _summed(taps: Array) -> Array:
    """Return the taps on the stages, given those on their differences."""
    found = taps.copy()
    found[..., 1:, :] *= -1
    found[..., :-1, :] += taps[..., 1:, :]
    return found
