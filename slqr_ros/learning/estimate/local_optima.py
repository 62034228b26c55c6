"""Looks for the other optimum of a fit: a machine that moves alike, with a quicker actuator."""

from slqr_ros.learning import thresholds as th
from slqr_ros.learning.estimate.likelihood import Point
from slqr_ros.learning.estimate.optimiser import Optimum, descend, promise


def or_quicker_actuators(best: Optimum, window: float) -> Optimum:
    """Return this optimum, or a likelier one in which an actuator is much quicker.

    Under a person's feedback, a damped plant behind a lagging actuator moves much as an undamped
    one behind a quick actuator does. The search starts with a lag, and may not get past the first.
    """
    signals, prior = best.point.signals, best.prior
    at, period = signals.layout, signals.bands.period
    for lag, delay in zip(at.lag, at.delay, strict=True):
        old, theta, rest = best.point.theta, best.point.theta.copy(), best.free.copy()
        if not (best.free[lag] and old[lag] > max(period, window / 2)):
            continue
        theta[lag], rest[lag] = period / 5, False
        start, cost = Point(signals, theta), prior.cost(best.point)
        if prior.cost(start) - promise(start, prior, rest) < cost + th.RULED_OUT_LOG_LIKELIHOOD:
            other = descend(start, prior, best.free)
            quicker = (old - other.point.theta)[[lag, delay]].sum() > old[lag] / 2
            if quicker and prior.cost(other.point) < cost:
                best = other
    return best
