"""A delay followed by a first-order lag, as an actuator has, and a person too."""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from slqr_ros.core.problem import Array
from slqr_ros.learning.data.spectra import Complex

_MAX_DELAY_SECTIONS = 4
"""A delay of more periods than this is approximated by as many all-pass sections."""


def respond(u: Array, lag: float, delay: float, period: float) -> Array:
    """Return the mean output in each period, for an input that is held and was steady before."""
    whole, part = divmod(delay / period, 1.0)
    late = np.concatenate([np.full(int(whole) + 1, u[0]), u])[: len(u) + 1]
    now, before = late[1:], late[:-1]
    mean = (1 - part) * now + part * before
    if lag < 1e-6 * period:
        return mean
    kept, since = np.exp(-period / lag), np.exp(-(1 - part) * period / lag)
    # The lag's output at the end of each period: a' = kept a + pushed.
    pushed = (1 - since) * now + (since - kept) * before - (1 - kept) * u[0]
    return mean - lag / period * np.diff(decaying_sum(pushed, kept), prepend=0.0)


def decaying_sum(pushed: Array, kept: float) -> Array:
    """Return a[k] = kept a[k - 1] + pushed[k] for each column, from rest.

    It is a banded solve, since scipy.signal takes most of a second to import.
    """
    band = np.full((2, len(pushed)), -kept, order='F')
    return dtbtrs(band, pushed, uplo='L', diag='U')[0] if pushed.size else pushed


def response(omega: Array, lag: Array | float, delay: Array) -> Complex:
    """Return the frequency response. The arguments broadcast."""
    return np.exp(-1j * omega * delay) / (1 + 1j * omega * lag)


def state_space(lag: Array, delay: Array, period: float) -> tuple[Array, Array, Array, Array]:
    """Return A, B, C and D from a held input to the mean output, for (draws, inputs) of each."""
    draws, inputs = lag.shape
    periods = delay / period
    count = int(min(np.ceil(periods.max() - 1e-9), _MAX_DELAY_SECTIONS))
    size = count + bool(lag.any())
    # Each signal is a row over [the states, the input].
    pick = np.eye(size + 1)
    signal = np.broadcast_to(pick[-1], (draws, inputs, size + 1))
    step = np.zeros((draws, inputs, size, size + 1))
    for k in range(count):
        own = np.where(periods > count, periods / count, np.clip(periods - k, 0, 1))[..., None]
        allpass = np.where(own > 1, (1 - own) / (1 + own), 0.0)
        direct = np.where(own > 1, allpass, 1 - own)
        output = direct * signal + pick[k]
        step[:, :, k], signal = np.minimum(own, 1) * signal - allpass * output, output
    if size > count:
        slowness = np.maximum(lag, 1e-9 * period)[..., None] / period
        kept = np.exp(-1 / slowness)
        step[:, :, count] = kept * pick[count] + (1 - kept) * signal
        signal = signal + slowness * (1 - kept) * (pick[count] - signal)
    output = signal[:, :, None]
    A, B, C, D = (
        np.einsum('kiab,ij->kiajb', part, np.eye(inputs)).reshape(
            draws, inputs * part.shape[2], inputs * part.shape[3]
        )
        for part in (step[..., :-1], step[..., -1:], output[..., :-1], output[..., -1:])
    )
    return A, B, C, D
