"""The optimal policy for a late and noisy machine: a Kalman filter, and a gain on its estimate."""

import numpy as np

from slqr_ros.core.policy import Filter
from slqr_ros.core.problem import Array
from slqr_ros.learning.design.equations import lyapunov, riccati, transposed
from slqr_ros.learning.design.loop import Loop

MOST_STATES = 60
"""A larger filter would not fit in a gains file."""

_GATE = 8.0
"""Standard deviations of an innovation."""


def design(loop: Loop, period: float) -> Filter | None:
    """Return the filter for the estimate, or None if it has none that is stable by itself.

    One that is not would run away whenever something holds its output back.
    """
    loop = loop.estimate
    _, K, gain, innovation = (part[0] for part in _solve(loop))
    A, B, n = loop.A[0], loop.B[0], len(innovation)
    # Other versions need states, such as those of a longer delay, that nothing moves in this one.
    live = (np.arange(len(A)) < n) | B.any(axis=1) | (np.diag(loop.W[0]) > 0)
    for _ in A:
        live = live | A[:, live].any(axis=1)
    live &= (np.arange(len(A)) < n) | (A - np.diag(np.diag(A))).any(axis=0)
    A, B, K, gain = A[np.ix_(live, live)], B[live], K[:, live], gain[live]
    if len(A) > MOST_STATES:
        return None
    found = Filter(
        period, A, B, A @ gain, K, K @ gain, _GATE * np.sqrt(np.abs(np.diag(innovation)))
    )
    own = A + B @ K - (found.L + B @ found.direct) @ np.eye(n, len(A))
    return found if np.isfinite(own).all() and np.abs(np.linalg.eigvals(own)).max() < 1 else None


def least_cost(loop: Loop) -> Array:
    """Return the cost of each version under its own optimal filter."""
    return _solve(loop)[0]


def cost(loop: Loop, filter: Filter) -> Array:
    """Return the cost of each version under this filter, which is infinite if it is unstable."""
    size, n = loop.A.shape[1], len(filter.gate)
    z, own = np.split(np.eye(size + len(filter.A)), [size])
    innovation = z[:n] - own[:n]
    u = filter.K @ own + filter.direct @ innovation
    drive = z.T @ loop.B + own.T @ filter.B
    A = z.T @ loop.A @ z + own.T @ (filter.A @ own + filter.L @ innovation) + drive @ u
    noisy = drive @ filter.direct + own.T @ filter.L
    P = lyapunov(A, z.T @ loop.Q @ z + u.T @ loop.R @ u)
    total = (P * (z.T @ loop.W @ z + noisy @ loop.V @ transposed(noisy))).sum(axis=(1, 2))
    total += (filter.direct.T @ loop.R @ filter.direct * loop.V).sum(axis=(1, 2))
    return np.where(np.isnan(total), np.inf, total)


def _solve(loop: Loop) -> tuple[Array, Array, Array, Array]:
    """Return the least cost, the gain, the Kalman gain and the covariance of the innovation."""
    n, Bt = loop.V.shape[1], transposed(loop.B)
    P = riccati(loop.A, loop.B @ np.linalg.solve(loop.R, Bt), loop.Q)
    # No sensor is taken as perfect, which keeps the equation regular.
    pushed = np.einsum('kii->ki', loop.W)[:, :n, None]
    V, C = loop.V + (1e-3 * pushed + 1e-200) * np.eye(n), np.eye(n, loop.A.shape[1])
    ahead = riccati(transposed(loop.A), C.T @ np.linalg.inv(V) @ C, loop.W)
    failed = np.isnan(P[:, :1, :1] + ahead[:, :1, :1]) * 1.0
    P, ahead = np.nan_to_num(P), np.nan_to_num(ahead)
    weight, innovation = loop.R + Bt @ P @ loop.B, ahead[:, :n, :n] + V
    K, gain = -np.linalg.solve(weight, Bt @ P @ loop.A), ahead[..., :n] @ np.linalg.inv(innovation)
    error = ahead - gain @ ahead[:, :n]
    least = (P * loop.W + transposed(K) @ weight @ K * error).sum(axis=(1, 2))
    spoil = np.where(failed, np.nan, 1.0)
    return least * spoil[:, 0, 0], K * spoil, gain, innovation
