"""The optimal policy for a late and noisy machine: a Kalman filter, and a gain on its estimate."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design.equations import riccati, transposed
from slqr_ros.learning.design.loop import Loop


def design(loop: Loop, period: float) -> Controller | None:
    """Return the best for the estimate, or None if that is not stable by itself."""
    loop = loop.estimate
    _, K, gain, innovation = (part[0] for part in _solve(loop))
    A, B, n = loop.A[0], loop.B[0], len(innovation)
    # Other versions need states, such as those of a longer delay, that nothing moves in this one.
    live = (np.arange(len(A)) < n) | B.any(axis=1) | (np.diag(loop.W[0]) > 0)
    for _ in A:
        live = live | A[:, live].any(axis=1)
    live &= (np.arange(len(A)) < n) | (A - np.diag(np.diag(A))).any(axis=0)
    A, B, K, gain = A[np.ix_(live, live)], B[live], K[:, live], gain[live]
    if len(A) > th.MAX_FILTER_ORDER:
        return None
    found = replace(
        Controller.static(K @ gain),
        A=A,
        B=B,
        C=np.eye(n, len(A)),
        L=A @ gain,
        K=K,
        gate=th.FILTER_GATE_SIGMAS * np.sqrt(np.abs(np.diag(innovation))),
        period=period,
    )
    return found if found.is_stable else None


def least_cost(loop: Loop) -> Array:
    """Return the cost of each version under its own optimal filter."""
    return _solve(loop)[0]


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
