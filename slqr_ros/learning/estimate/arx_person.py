"""Fits the person's equation of the regression model, by Whittle's likelihood.

In a closed loop, a person's gain can be told from their noise only if that noise has a simple
form. It is a remnant that passes two lags, a slow drift of their aim, and a white floor.
"""

from collections.abc import Sequence

import numpy as np
import scipy  # Its parts load when first used, and these take most of a second.

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.estimate.drive_spectra import bands_of, frequencies
from slqr_ros.learning.estimate.regressors import Regressors, Setting, noise_level
from slqr_ros.learning.estimate.ridge import Ridge
from slqr_ros.learning.model.arx import Arx, ArxPerson, noise_parts, remembered

_START = np.log([4.0, 0.3, 100.0, 1e-3])
"""The noise's shape as `noise_parts` takes it: where the search starts, and its prior's mean."""
_SHAPE_PRIOR = np.array([1.5, 1.5, 3.0, 3.0])
"""That prior's spread."""
_ROUNDS, _SHAPE_STEP = 2, 0.2


def fit_person(segments: Sequence[Segment], setting: Setting) -> ArxPerson:
    """Return how u_h follows the state, its slow mean, and the d that they see coming."""
    (_, u, d), poles = setting.roles.parts, setting.poles
    slow_too = np.append(poles, setting.kept(th.TRIM_WINDOWS))
    rows, parts = slice(setting.warm_up, None), []
    signals = [setting.roles.signals(s.x, s.u_h) for s in segments]
    mean = np.vstack(signals).mean(axis=0)
    for seen in signals:
        past, coming = remembered(seen, poles), remembered(seen[::-1], poles)[::-1, 1:]
        slow = scipy.signal.lfilter(
            [0, 1 - slow_too[-1]], [1, -slow_too[-1]], past[:, -1:] - mean, axis=0
        )
        parts.append(np.concatenate([past, slow + mean, coming], axis=1)[rows])
    features, stages = np.concatenate(parts), 1 + len(slow_too)
    used = np.ones(features.shape[1:], bool)
    used[:, u], used[stages:, : d.start], used[stages - 1, d] = False, False, False
    late = np.cumsum(1 / (1 - poles)) * setting.period > th.MAX_REACTION_WINDOWS * setting.window
    used[1 : stages - 1, : u.start][late] = False
    regressors = Regressors.of(features, used, np.vstack([s.x[rows] for s in segments]), setting)
    groups = regressors.groups(np.repeat([0, 1, 2], [stages - 1, 1, len(poles)]))

    lengths, X = [len(part) for part in parts], regressors.rows(features, slice(None))
    bands = bands_of(lengths, setting.period, setting.window, 1)
    pace = 2 * np.sin(frequencies(bands) * setting.period / 2) * setting.window / setting.period
    random, found = np.random.default_rng(1), []
    for u_h in np.vstack([s.u_h[rows] for s in segments]).T:
        size = u_h.std() + 1e-100
        level = noise_level(np.diff(u_h / size, prepend=u_h[0] / size) ** 2, regressors.basis)
        root, ends = np.sqrt(level.mean() / level)[:, None], np.cumsum(lengths)[:-1]
        pieces = (
            np.split(root * it, ends) for it in (np.column_stack([X, u_h / size]), regressors.basis)
        )
        spectrum = bands.transform(
            [_without_start(z, basis, setting) for z, basis in zip(*pieces, strict=True)]
        )
        sums = bands.real_products(spectrum) / bands.period
        fit = _Whittle(2 * sums[1:], 2 * bands.counts[0, 1:], pace[1:])
        draws, shape = fit.draws(groups, setting.draws, random)
        found.append((size * draws, shape))
    taps, offset = regressors.unscaled(np.stack([draws for draws, _ in found], axis=1))
    ahead = np.zeros_like(taps[..., :stages, :])
    ahead[..., 1:-1, :] = taps[..., stages:, :]
    equation = Arx(slow_too, taps[..., :stages, :], offset, ahead)
    return ArxPerson(equation, np.array([shape for _, shape in found]))


def _without_start(rows: Array, basis: Array, setting: Setting) -> Array:
    """Take out what the person may have trimmed before a segment, where that can be told."""
    if len(rows) * setting.period < th.MIN_SPECTRUM_WINDOWS * setting.window:
        return rows
    fading = basis * setting.kept(th.TRIM_WINDOWS) ** np.arange(len(rows))[:, None]
    return np.asarray(rows - fading @ (np.linalg.pinv(fading) @ rows))


class _Whittle:
    """One input's regression, in bands whose noise has a shape that is fitted too."""

    def __init__(self, sums: Array, counts: Array, pace: Array) -> None:
        """Take each band's products, its real coefficients, and its radians a window."""
        self._sums, self._counts, self._pace, self._rows = sums, counts, pace, counts.sum()

    def draws(
        self, groups: Sequence[Array], count: int, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return the estimate and so many draws of the coefficients, and the noise's shape."""
        shape = _START
        fit = Ridge.fit(self._moments(shape), self._rows, groups)
        for _ in range(_ROUNDS):
            shape = self._best_shape(shape, fit)
            fit = Ridge.fit(self._moments(shape), self._rows, groups, fit)
        # Another shape of the noise moves the coefficients, so its doubt adds to theirs.
        slopes, pulls = [], []
        for step in np.eye(len(shape)) * _SHAPE_STEP:
            (_, rise, above), (_, fall, below) = (self._cost(shape + s, fit) for s in (step, -step))
            slopes.append((above - below) / (2 * _SHAPE_STEP))
            pulls.append((rise - fall) / (2 * _SHAPE_STEP))
        curvatures, axes = np.linalg.eigh((np.array(pulls) + np.array(pulls).T) / 2)
        spread = axes / np.sqrt(np.maximum(curvatures, _SHAPE_PRIOR.max() ** -2))
        errors = fit.errors(count, random)
        errors += random.standard_normal((count, len(shape))) @ spread.T @ np.array(slopes)
        errors *= np.sqrt(th.MIN_VARIANCE_FACTOR)
        return fit.coefficients + np.vstack([0 * errors[0], errors]), shape

    def _spectrum(self, shape: Array) -> Array:
        """Return it with a geometric mean of 1, so that shapes compare by the evidence alone."""
        logs = np.log(noise_parts(shape, self._pace).sum(axis=0))
        return np.asarray(np.exp(logs - self._counts @ logs / self._rows))

    def _moments(self, shape: Array) -> Array:
        return np.tensordot(1 / self._spectrum(shape), self._sums, 1)

    def _best_shape(self, shape: Array, fit: Ridge) -> Array:
        bounds = list(zip(_START - 3 * _SHAPE_PRIOR, _START + 3 * _SHAPE_PRIOR, strict=True))
        options = {'maxfun': 25, 'ftol': 1e-4}
        offset = self._cost(shape, fit)[0]

        def cost(it: Array) -> tuple[float, Array]:
            value, slope, _ = self._cost(it, fit)
            return value - offset, slope

        return np.asarray(
            scipy.optimize.minimize(cost, shape, jac=True, bounds=bounds, options=options).x
        )

    def _cost(self, shape: Array, prior: Ridge) -> tuple[float, Array, Array]:
        """Return minus the log posterior of a shape, its slope, and the coefficients under it."""
        moments = self._moments(shape)
        fit = Ridge.given(moments, self._rows, prior.prior, prior.noise)
        errors, penalties = np.append(fit.coefficients, -1), fit.noise / fit.prior
        missed = np.maximum(self._sums @ errors @ errors, 0) + th.MIN_ARX_RESIDUAL**2 * self._counts
        total = missed @ (1 / self._spectrum(shape)) + penalties @ fit.coefficients**2
        apart, inverse = (shape - _START) / _SHAPE_PRIOR, fit.moved_by(np.eye(len(penalties)))
        value = self._rows * np.log(total) / 2 + np.log(np.diag(fit.root)).sum() + apart @ apart / 2
        by_band = self._rows * missed / total + np.tensordot(self._sums[:, :-1, :-1], inverse, 2)
        steps = np.eye(len(shape)) * 1e-5
        changes = [1 / self._spectrum(shape + s) - 1 / self._spectrum(shape - s) for s in steps]
        return value, np.array(changes) @ by_band / 4e-5 + apart / _SHAPE_PRIOR, fit.coefficients
