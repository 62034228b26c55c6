"""Looks for the other optima of a fit: machines that move alike, with time constants exchanged."""

import numpy as np

from slqr_ros.learning import thresholds as th
from slqr_ros.learning.estimate.likelihood import SLOW, Point
from slqr_ros.learning.estimate.optimiser import Optimum, descend, promise


def with_other_optima(found: Optimum, window: float) -> list[Optimum]:
    """Return this optimum and its alternatives, likeliest first."""
    best, *others = with_quicker_actuators(found, window)
    return sorted([best, *others, *_swaps(best)], key=_cost)


def with_quicker_actuators(found: Optimum, window: float) -> list[Optimum]:
    """Return this optimum and those in which an actuator is much quicker, likeliest first.

    Under a person's feedback, a damped plant behind a lagging actuator moves much as an undamped
    one behind a quick actuator does. The search starts with a lag, and may not get past the first.
    """
    signals, prior, optima = found.point.signals, found.prior, [found]
    at, period = signals.layout, signals.bands.period
    for lag, delay in zip(at.lag, at.delay, strict=True):
        best = min(optima, key=_cost)
        old, theta, rest = best.point.theta, best.point.theta.copy(), best.free.copy()
        if not (best.free[lag] and old[lag] > max(period, window / 2)):
            continue
        theta[lag], rest[lag] = period / 5, False
        start = Point(signals, theta)
        if (
            prior.cost(start) - promise(start, prior, rest)
            < _cost(best) + th.RULED_OUT_LOG_LIKELIHOOD
        ):
            other = descend(start, prior, best.free)
            if (old - other.point.theta)[[lag, delay]].sum() > old[lag] / 2:
                optima.append(other)
    return sorted(optima, key=_cost)


def _swaps(found: Optimum) -> list[Optimum]:
    """Return the optima in which the plant and a slow disturbance have changed places.

    Where the input shows little, a quick plant under a slow disturbance moves just as a slow plant
    under a quick one. So the search starts again with the two time constants exchanged.
    """
    point, signals, prior = found.point, found.point.signals, found.prior
    at, optima = signals.layout, []
    common = point.theta[at.common[SLOW]]
    noise_axes = np.column_stack([signals.noise_axes, common / (np.linalg.norm(common) + 1e-300)])
    sizes = np.append(point.theta[at.variance[SLOW]], common @ common) / np.exp(
        point.theta[at.log_time]
    )
    for k in [k for k in np.argsort(-sizes)[:2] if found.free[at.log_time[k]]]:
        theta, way, index = point.theta.copy(), noise_axes[:, k], at.log_time[k]
        own, time = way @ point.A @ way, np.exp(theta[index])
        theta[index] = np.clip(
            -np.log(max(-own, 1e-9)), prior.low[index], np.log(prior.slow_times[-1])
        )
        theta[at.A] += (-1 / time - own) * np.outer(way, way)
        stretch = np.exp(theta[index]) / time
        if k < signals.noise_axes.shape[1]:
            theta[at.variance[SLOW, k]] *= stretch**2
        else:
            theta[at.common[SLOW]] *= stretch
        other = descend(Point(signals, theta), prior, found.free)
        if abs(other.point.theta[index] - point.theta[index]) > th.DISTINCT_LOG_TIME:
            optima.append(other)
    return optima


def _cost(optimum: Optimum) -> float:
    return optimum.prior.cost(optimum.point)
