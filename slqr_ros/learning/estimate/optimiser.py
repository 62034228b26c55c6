"""Finds the most probable machine: Levenberg-Marquardt, adding noise sources as the data asks."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.estimate.likelihood import SENSOR, SLOW, WHITE, Point

_COST_TOLERANCE = 0.2
"""A fall in the cost, the negative log-likelihood, that is not worth another step."""
_MOST_STEPS, _MOST_RESTARTS = 16, 4
_MAX_CORRELATION = 0.99
"""The most that a noise parameter is taken to correlate with the dynamics."""


@dataclass(frozen=True, eq=False)
class Prior:
    """A Gaussian on θ, cut off at bounds."""

    mean: Array
    precision: Array
    low: Array
    high: Array
    slow_times: Array
    """The time constants at which a slow disturbance is looked for."""

    def cost(self, point: Point) -> float:
        """Return the negative log-posterior."""
        offset = point.theta - self.mean
        return point.cost + float(offset @ self.precision @ offset) / 2


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where the search ended, with the derivatives of the negative log-posterior there."""

    point: Point
    prior: Prior
    free: Mask
    gradient: Array
    hessian: Array

    def covariance(self, which: Mask) -> Array:
        """Return the Laplace covariance of θ, with all but `which` held fixed."""
        split = int(which[: self.point.signals.layout.dynamics].sum())
        hessian = self.hessian[np.ix_(which, which)]
        first, second = _whitener(hessian[:split, :split]), _whitener(hessian[split:, split:])
        # Observed and expected terms are mixed in it, so it need not be definite as it stands.
        left, sizes, right = np.linalg.svd(first.T @ hessian[:split, split:] @ second, False)
        sizes, left, right = np.minimum(sizes, _MAX_CORRELATION), first @ left, second @ right.T
        more, cross = sizes**2 / (1 - sizes**2), -left * (sizes / (1 - sizes**2)) @ right.T
        covariance = np.zeros_like(self.hessian)
        covariance[np.ix_(which, which)] = np.block(
            [
                [first @ first.T + left * more @ left.T, cross],
                [cross.T, second @ second.T + right * more @ right.T],
            ]
        )
        return covariance


def worth(fit: Optimum) -> float:
    """Return the log-likelihood, less a price for each source of noise that it takes."""
    at = fit.point.signals.layout
    sources = fit.free[at.variance].sum() + fit.free[at.common].sum() / 2
    return -fit.prior.cost(fit.point) - sources * th.SIGNIFICANT_SIGMAS**2 / 2


def search(point: Point, prior: Prior, free: Mask, rounds: int = 4) -> Optimum:
    """Minimise over the `free` parameters, and up to `rounds` times free more of the noise's."""
    found = descend(point, prior, free)
    for _ in range(rounds):
        found, starts = _more_noise(found)
        richer = (descend(Point(point.signals, theta), prior, wider) for theta, wider in starts)
        if (best := max((found, *richer), key=worth)) is found:
            break
        found = best
    return found


def settled(found: Optimum) -> Optimum:
    """Go on from where a search ended, for as long as that clearly pays."""
    for _ in range(_MOST_RESTARTS):
        further = descend(found.point, found.prior, found.free)
        if (
            found.prior.cost(further.point)
            > found.prior.cost(found.point) - th.SIGNIFICANT_SIGMAS**2 / 2
        ):
            break
        found = further
    return found


def promise(point: Point, prior: Prior, free: Mask) -> float:
    """Return the fall in cost that one Newton step promises."""
    found = _at(point, prior, free)
    steps = (_step(found, damping) for damping in (0.1, 1.0))
    return next((float(-found.gradient @ s / 2) for s in steps if s is not None), np.inf)


def _at(point: Point, prior: Prior, free: Mask) -> Optimum:
    wanted, at = free.copy(), point.signals.layout
    wanted[at.variance[[WHITE, SLOW]]] = True
    gradient, hessian = point.derivatives(wanted)
    gradient += prior.precision @ (point.theta - prior.mean)
    return Optimum(point, prior, free, gradient, hessian + prior.precision)


def descend(point: Point, prior: Prior, free: Mask) -> Optimum:
    """Minimise over the `free` parameters."""
    found, damping = _at(point, prior, free), 0.0
    for _ in range(_MOST_STEPS):
        step = _step(found, damping)
        if step is not None and -found.gradient @ step < 2 * _COST_TOLERANCE:
            break
        if step is not None:
            point = Point(point.signals, found.point.theta + step)
            fall = prior.cost(found.point) - prior.cost(point)
        if step is None or not fall > 0:
            damping = max(6 * damping, 0.3)
            if damping > 100:
                break
            continue
        found, damping = _at(point, prior, free), damping / 4 * (damping > 0.02)
        if fall < _COST_TOLERANCE and damping < 0.1:
            break
    return found


def _step(found: Optimum, damping: float) -> Array | None:
    """Return the Newton step within the bounds, or None if it needs more damping."""
    theta, signals, prior = found.point.theta, found.point.signals, found.prior
    at, period = signals.layout, signals.bands.period
    low, high = prior.low - theta, prior.high - theta
    # A variance or a lag that reached zero in one stride could not find its way back.
    low[at.variance], low[at.lag] = -0.95 * theta[at.variance], -0.8 * theta[at.lag]
    for indices, reach in ((at.lag, 2 * theta[at.lag] + period), (at.log_time, 1.0)):
        low[indices], high[indices] = np.fmax(low[indices], -reach), np.fmin(high[indices], reach)

    hessian, split = found.hessian.copy(), at.dynamics
    loosening = min(_MAX_CORRELATION, 1 / (1 + damping))
    hessian[:split, split:] *= loosening
    hessian[split:, :split] *= loosening
    hessian *= 1 + damping * (damping > 1)
    timing = np.append(at.lag, at.delay)
    hessian[timing, timing] *= 1 + damping / 10
    scale = 1 / np.sqrt(np.maximum(np.diag(hessian), 1e-300))
    hessian = hessian * scale * scale[:, None] + 1e-10 * np.eye(len(theta))

    step, moving = np.zeros(len(theta)), found.free.copy()
    for _ in range(4):
        pull = -found.gradient * scale - hessian @ (step * ~moving / scale)
        try:
            factor = cho_factor(hessian[np.ix_(moving, moving)], check_finite=False)
        except np.linalg.LinAlgError:
            return None
        step[moving] = cho_solve(factor, pull[moving], check_finite=False) * scale[moving]
        beyond = moving & ((step < low) | (step > high))
        step[moving] = np.clip(step, low, high)[moving]
        if not beyond.any():
            break
        moving &= ~beyond
    return step if np.isfinite(step).all() and found.gradient @ step < _COST_TOLERANCE else None


def _more_noise(found: Optimum) -> tuple[Optimum, list[tuple[Array, Mask]]]:
    """Score the sources that are not in the model yet. Return starts with those that may count."""
    point, prior, signals = found.point, found.prior, found.point.signals
    at, count, theta, noise_axes = (
        signals.layout,
        signals.count,
        point.theta.copy(),
        signals.noise_axes,
    )
    slow = [point.information(point.steering(SLOW, time)) for time in prior.slow_times]
    scores = [
        (noise_axes * (pull @ noise_axes)).sum(0)
        / np.sqrt(count @ (noise_axes * (curve.real @ noise_axes)).sum(1) ** 2 + 1e-300)
        for pull, curve in slow
    ]
    idle = ~found.free[at.variance[SLOW]]
    theta[at.log_time[:-1][idle]] = np.log(prior.slow_times[np.argmax(scores, axis=0)])[idle]
    found = _at(Point(signals, theta), prior, found.free)

    starts = []
    asked = -found.gradient[at.variance] / np.sqrt(found.hessian[at.variance, at.variance])
    chance = th.HINT_SIGMAS + signals.n / 15  # Among many, some ask by chance.
    asked[SENSOR], asked[:, ~signals.distinct], asked[found.free[at.variance]] = 0, 0, 0
    for group in np.split(np.arange(len(idle)), [signals.n]):  # The states' axes, or the inputs'.
        wider = found.free.copy()
        wider[at.variance[:, group]] |= asked[:, group] > max(chance, asked[:, group].max() / 3)
        wider[at.log_time[:-1]] = wider[at.variance[SLOW]]
        starts.append((theta, wider))

    start, wider = theta.copy(), found.free.copy()
    for kind in (WHITE, SLOW, SENSOR) if signals.n > 1 else ():
        options = slow if kind == SLOW else [point.information(point.steering(kind))]
        sources = [_strongest(pull, curve, count) for pull, curve in options]
        best = int(np.argmax([score for score, _ in sources]))
        if not wider[at.common[kind]].any() and sources[best][
            0
        ] > th.HINT_SIGMAS - 1 + 1.4 * np.sqrt(signals.n):
            wider[at.common[kind]], start[at.common[kind]] = True, sources[best][1]
            if kind == SLOW:
                wider[at.log_time[-1]], start[at.log_time[-1]] = (
                    True,
                    np.log(prior.slow_times[best]),
                )
    return found, [pair for pair in (*starts, (start, wider)) if (pair[1] != found.free).any()]


def _strongest(pull: Array, curve: np.ndarray, count: Array) -> tuple[float, Array]:
    """Return the score of the common source that the data asks for most, and its weights."""
    whitener = _whitener(np.tensordot(count, curve.real, 1))
    way = whitener @ eigh(whitener.T @ pull @ whitener)[1][:, -1]
    gain, information = max(way @ pull @ way, 0.0), count @ (way @ curve.real @ way) ** 2
    return float(gain / np.sqrt(information)), way * np.sqrt(gain / information)


def _whitener(matrix: Array) -> Array:
    """Return Z with Z'MZ = I."""
    scale = 1 / np.sqrt(np.maximum(np.diag(matrix), 1e-300))
    sizes, axes = np.linalg.eigh(matrix * scale * scale[:, None])
    return scale[:, None] * axes / np.sqrt(np.maximum(sizes, 1e-12))
