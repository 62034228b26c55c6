"""The posterior of one input of the person, by Whittle's likelihood.

Their gains enter linearly, and are integrated out. Their delay, their lag, the shape of their noise
and their reliance on the assist lie on grids. In a closed loop, it is the simple form of that noise
which tells it from their gains.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Bands, Complex
from slqr_ros.learning.data.steps import GOLDEN
from slqr_ros.learning.estimate.drive_spectra import frequencies
from slqr_ros.learning.estimate.ridge import Ridge
from slqr_ros.learning.model import actuator
from slqr_ros.learning.model.person import noise_parts

_LONGEST_DELAY, _DELAYS = 15, 76
"""In windows, as the lags are, and the number of delays up to there."""
_LAGS = np.array([0, 0.25, 0.5, 0.75, 1, 1.4, 2, 3, 4.5, 7])
_NOISE = (
    np.geomspace(0.3, 12, 17),
    np.append(0, np.geomspace(0.05, 3, 13)),
    np.geomspace(1e-3, 100, 21),
    np.append(0, np.geomspace(1e-4, 30, 19)),
)
"""The remnant's longer lag and its shorter one, the floor over the rest at a radian a window, and
the drift's power over the remnant's where both fall off."""
EFFORT_STEP = 0.05
_RELIANCES = np.array(
    [(effort, 0, 1.0) for effort in np.arange(0.55, 0.99, EFFORT_STEP)]
    + [(1, 0, 12), (th.RELAXED_EFFORT, 0, 12), (1, th.USUAL_RELIEF, 6)]
    + [(effort, 0, 0.01) for effort in (0.15, 0.25, 0.35, 0.42, 1.1, 1.25)]
    + [(1, relief, 0.01) for relief in (0.2, 0.4, 0.6, 1)]
)
"""Effort, relief, and their prior odds."""
_PRIORS = (-((_LAGS / 4) ** 2) / 2, *(0 * grid for grid in _NOISE), np.log(_RELIANCES[:, -1]))
_LAG, _DRIFT, _RELIANCE = 0, 4, 5
START = np.array([3, 12, 3, 8, 10, 9])
"""A point of the grids: a number for the lag, four for the noise, and one for the reliance."""
_SWEEPS, _LOOSE, _LEFT_OUT = 2, 1e-4, 1e12


def longest_delay(window: float) -> float:
    """Return the longest that is tried, in seconds."""
    return float(_LONGEST_DELAY * max(window, th.REACTION_UNIT_S))


@dataclass(frozen=True, eq=False)
class Draws:
    """Versions of the fit. The first is the estimate."""

    coefficients: Array
    lag: Array
    delay: Array
    noise: Array
    reliance: Array
    """As rows, the effort and the relief."""


class Whittle:
    """One input's regression, in bands whose noise has a shape that is fitted too.

    Its signals are the regressors as far as effort does not scale them, then as far as it does if
    it ever did, and last u_a while assisted. They have all passed a guess of the delay.
    """

    def __init__(
        self,
        bands: Bands,
        signals: Complex,
        u_h: Complex,
        guess: float,
        least: float,
        window: float,
        count: int,
    ) -> None:
        """Take their Fourier coefficients. `least` bounds the delay, and `count` are regressors."""
        self._count, self._window, self._omega = count, window, frequencies(bands)
        self._pace = 2 * np.sin(self._omega * bands.period / 2) * window / bands.period
        self._counts = 2 * bands.counts[0]
        self._gram = 2 * bands.real_products(signals) / bands.period
        self._cross = 2 * bands.products(signals.conj(), u_h.conj())[..., 0] / bands.period
        self._square = 2 * bands.real_products(u_h)[:, 0, 0] / bands.period
        near = guess + bands.period * np.arange(-3, 3.5, 0.5)
        delays = np.append(np.linspace(0, longest_delay(window), _DELAYS), near)
        self._delays = np.unique(np.round(2 * delays / bands.period)) * bands.period / 2
        self._delays = self._delays[self._delays >= least - 1e-9]
        self._shifts = actuator.response(self._omega, 0.0, self._delays[:, None] - guess)
        self._delay_prior = -2 * (self._delays / longest_delay(window)) ** 2
        self._lags = _LAGS * longest_delay(window) / _LONGEST_DELAY
        self._penalties = np.ones(count)

    def timing(self, point: Array) -> Array:
        """Return the lag at this point, and its likeliest delay."""
        delay = self._delays[self._solved(point[None])[0][0].argmax()]
        return np.array([self._lags[point[_LAG]], delay])

    def evidence(self, point: Array) -> float:
        """Return the log of the posterior's density at this point."""
        return float(logsumexp(self._solved(point[None])[0]) + np.log(self._penalties).sum() / 2)

    def best(self, point: Array, terms: Array, always: Mask, like: Mapping[int, int]) -> Array:
        """Climb along one grid after another.

        `terms` numbers the regressors' groups. The noise first explains what it can. A group that
        is not `always` needed then stays only if the data insists on it, with the sign of the group
        that it must be `like`.
        """
        self._penalties = np.where(always, _LOOSE, _LEFT_OUT)
        # A drift can stand in for the remnant, so each gets the first turn in one climb.
        calm, drifting = np.tile(point, (2, 1))
        calm[[1, _DRIFT]], drifting[[1, _DRIFT]] = (START[1], 0), START[[1, _DRIFT]]
        axes = (3, 2, 1, _DRIFT, _LAG, _RELIANCE)
        ends = self._climb(calm, (_LAG, 3, 2, 1, *axes)), self._climb(drifting, (_DRIFT, *axes))
        point = max(ends, key=self.evidence)
        for _ in range(_SWEEPS):
            self._choose(point, terms, always, like)
            point = self._climb(point, axes)
        return point

    def _climb(self, point: Array, axes: Sequence[int]) -> Array:
        for axis in axes:
            tried = self._along(point, axis)
            point = tried[logsumexp(self._solved(tried)[0], axis=1).argmax()]
        return point

    def _choose(self, point: Array, terms: Array, always: Mask, like: Mapping[int, int]) -> None:
        gram, cross, square = (part[0] for part in self._moments(point[None]))
        k, rows = self._solved(point[None])[0][0].argmax(), self._counts.sum()
        moments = np.block([[gram, cross[k, :, None]], [cross[k], square[k]]])
        first = np.isin(np.arange(self._count), np.unique(terms, return_index=True)[1])
        fit = Ridge.fit(moments, rows, (np.arange(self._count),))
        self._penalties = fit.noise / np.maximum(fit.prior, always * first)
        normal = np.linalg.inv(gram + np.diag(self._penalties))
        found = normal @ cross[k]
        for term in np.unique(terms[~always]):
            own = terms == term
            sure = found[own] @ np.linalg.solve(normal[np.ix_(own, own)], found[own]) / fit.noise
            if (
                sure < th.KEEP_TERM_SIGMAS**2
                or found[own].sum() * found[terms == like.get(term)].sum() < 0
            ):
                self._penalties[own] = _LEFT_OUT

    def draws(self, point: Array, widen: float) -> Draws:
        """Return the estimate at this point, and draws whose variance is so many times wider."""
        random, points = np.random.default_rng(1), np.tile(point, (1 + th.DRAWS, 1))
        for axis in (_LAG, _DRIFT, _RELIANCE):
            prior, logs = _PRIORS[axis], self._solved(self._along(point, axis))[0]
            odds = softmax((logsumexp(logs, axis=1) - prior) / widen + prior)
            even = np.arange(1, th.DRAWS + 1) * GOLDEN % 1  # So that a few span the reliances.
            luck = even if axis == _RELIANCE else random.random(th.DRAWS)
            points[1:, axis] = np.searchsorted(np.cumsum(odds)[:-1], luck)
        distinct, each = np.unique(points, axis=0, return_inverse=True)
        logs, means, normal, noise = (part[each.ravel()] for part in self._solved(distinct))
        luck = random.gumbel(size=logs.shape)
        delays = np.append(logs[0].argmax(), (logs / widen + luck)[1:].argmax(axis=1))
        chosen, freedom = (np.arange(len(points)), delays), th.POSTERIOR_DEGREES_OF_FREEDOM
        sizes = np.sqrt(noise[chosen] * widen * freedom / random.chisquare(freedom, len(points)))
        white = random.standard_normal((len(points), self._count, 1))
        errors = np.linalg.solve(np.linalg.cholesky(normal).swapaxes(1, 2), white)[..., 0]
        errors[0] = 0
        kept = self._penalties < _LEFT_OUT
        return Draws(
            kept * (means[chosen] + sizes[:, None] * errors),
            self._lags[points[:, _LAG]],
            self._delays[delays],
            _noise_at(points),
            _RELIANCES[points[:, _RELIANCE], :-1],
        )

    @staticmethod
    def _along(point: Array, axis: int) -> Array:
        points = np.tile(point, (len(_PRIORS[axis]), 1))
        points[:, axis] = np.arange(len(points))
        return points

    def _moments(self, points: Array) -> tuple[Array, Array, Array]:
        """Return X'X for each point, and X'y and y'y for each point and delay."""
        logs, count = np.log(sum(noise_parts(_noise_at(points), self._pace))), self._count
        # With a geometric mean of 1, shapes compare by the residual alone.
        weights = np.exp((logs @ self._counts / self._counts.sum())[:, None] - logs)
        late = actuator.response(self._omega, self._lags[points[:, _LAG], None], np.zeros(1))
        gram = np.tensordot(weights * np.abs(late) ** 2, self._gram, 1)
        cross = ((weights * late)[:, None] * self._shifts).conj()
        cross = cross.real @ self._cross.real - cross.imag @ self._cross.imag
        effort, relief, _ = _RELIANCES[points[:, _RELIANCE]].T
        size = gram.shape[1]
        mix = np.eye(size, count + 1) + effort[:, None, None] * np.eye(size, count + 1, -count)
        mix[:, -1], mix[..., -1] = 0, 0
        mix[:, -1, -1] = -relief
        gram, cross = mix.swapaxes(1, 2) @ gram @ mix, cross @ mix
        square = (weights @ self._square + gram[:, -1, -1])[:, None] - 2 * cross[..., -1]
        return gram[:, :-1, :-1], cross[..., :-1] - gram[:, None, -1, :-1], square

    def _solved(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """Return the log posterior, the coefficients, their normal matrix and the variance."""
        (gram, cross, square), rows = self._moments(points), self._counts.sum()
        normal = gram + np.diag(np.maximum(self._penalties, 1e-11 * np.diag(gram.max(axis=0))))
        means = cross @ np.linalg.inv(normal)
        noise = np.maximum(square - (means * cross).sum(axis=2), 0) / rows + th.MIN_RESIDUAL**2
        prior = sum(grid[k] for grid, k in zip(_PRIORS, points.T, strict=True))
        prior = np.where(_NOISE[1][points[:, 2]] > _NOISE[0][points[:, 1]], -np.inf, prior)
        logs = (prior - np.linalg.slogdet(normal)[1] / 2)[:, None] - rows * np.log(noise) / 2
        return logs + self._delay_prior, means, normal, noise


def _noise_at(points: Array) -> Array:
    first, second, floor, drift = (grid[k] for grid, k in zip(_NOISE, points.T[1:], strict=False))
    floor = floor * (1 + drift) / (1 + first**2)
    return np.column_stack([first, second, floor, drift * (th.AIM_DRIFT_WINDOWS / first) ** 2])
