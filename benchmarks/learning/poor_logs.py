"""Ways in which the log of a drive at 10 Hz falls short, by name."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.signal import butter, filtfilt, lfilter

from slqr_ros.api import Samples


def _rows(log: Samples, rows: slice) -> Samples:
    return Samples(log.t[rows], log.x[rows], log.u_h[rows], log.u_a[rows])


def _held(log: Samples) -> Samples:
    return replace(log, x=log.x[np.arange(len(log.t)) // 3 * 3])


def _smoothed(log: Samples) -> Samples:
    x, u_h = (filtfilt(*butter(2, 0.1), signal, axis=0) for signal in (log.x, log.u_h))
    return replace(log, x=x, u_h=u_h)


def _differentiated(log: Samples, *, live: bool) -> Samples:
    """The leader's speed gets 0.1 m/s of noise, and their acceleration is its slope."""
    noise, x = 0.1 * np.random.default_rng(0).standard_normal(len(log.t)), log.x.copy()
    speed = np.append(0, np.cumsum(x[:-1, 2])) / 10 + noise
    x[:, 1] += noise
    x[:, 2] = lfilter([10, -10], [3, -2], speed) if live else np.gradient(speed, 0.1)
    return replace(log, x=x)


FAULTS: dict[str, Callable[[Samples], Samples]] = {
    'At 5 Hz': partial(_rows, rows=slice(None, None, 2)),
    'At 2.5 Hz': partial(_rows, rows=slice(None, None, 4)),
    'Sensors held for 0.3 s': _held,
    'Smoothed above 0.5 Hz': _smoothed,
    'A live derivative': partial(_differentiated, live=True),
    'An offline derivative': partial(_differentiated, live=False),
    'Only 300 s': partial(_rows, rows=slice(3000)),
    'Only 120 s': partial(_rows, rows=slice(1200)),
    'Only 60 s': partial(_rows, rows=slice(600)),
}
