"""Policy iteration on a fitted model, for all its plausible versions at once. u = +Kx."""

import warnings

import numpy as np
from scipy.linalg import LinAlgWarning, solve_continuous_are

from slqr_ros.core.problem import Array
from slqr_ros.learning.models.fit import Loop

MAX_ITERATIONS = 40
CONVERGED = 1e-9

_DOUBLINGS = 26
"""A mode that has not died out after this many is about a million times slower than the rest."""


def lyapunov(A: Array, Q: Array) -> Array:
    """Return P with A'P + PA + Q = 0 for a stack of A, and NaN where A is not stable.

    This is Smith's doubling on the Cayley transform. SciPy 1.11 takes one matrix at a time, which
    is some fifty times slower for the hundreds of small ones that an acceptance test needs.
    """
    eye = np.eye(A.shape[-1])
    A = np.nan_to_num(A, nan=0.0, posinf=0.0, neginf=0.0)
    mean, square = np.einsum('kii->k', A) / len(eye), np.einsum('kij,kji->k', A, A) / len(eye)
    hopeless = (mean >= 0)[:, None, None]
    # An irrational factor keeps the shift off the eigenvalues of a matrix of round numbers.
    shift = np.maximum(np.abs(mean), np.sqrt(np.abs(square)))[:, None, None] * np.pi / 3
    inverse = np.linalg.inv(np.where(hopeless, eye, shift * eye - A))
    step = np.where(hopeless, np.nan, (shift * eye + A) @ inverse)
    P = 2 * shift * inverse.swapaxes(1, 2) @ Q @ inverse
    with np.errstate(all='ignore'):
        for _ in range(_DOUBLINGS):
            P, step = P + step.swapaxes(1, 2) @ P @ step, step @ step
            size = np.abs(step).max(axis=(1, 2))
            if not ((size > 1e-12) & (size < 1e30)).any():
                break
        return np.where((size <= 1e-12)[:, None, None], (P + P.swapaxes(1, 2)) / 2, np.nan)


def evaluate(loop: Loop, K: Array) -> Array:
    """Return the cost-to-go P of the gain K in each version of the loop, NaN where unstable."""
    return lyapunov(loop.A + loop.B @ K, loop.Q + K.swapaxes(-1, -2) @ loop.R @ K)


def improve(B: Array, R: Array, P: Array) -> Array:
    """Return the next gain of policy iteration, K = -R⁻¹B'P."""
    return -np.linalg.inv(R) @ B.swapaxes(-1, -2) @ P + 0.0


def average_cost(loop: Loop, P: Array) -> Array:
    """Return the cost per second under the loop's disturbance, infinite where P is NaN."""
    return np.nan_to_num(np.einsum('kij,ij->k', P, loop.push), nan=np.inf, posinf=np.inf)


def distance(K: Array, reference: Array) -> float:
    """Return the relative difference of two gains."""
    return float(np.linalg.norm(K - reference) / max(float(np.linalg.norm(reference)), 1e-300))


def kleinman(loop: Loop, K: Array | None, steps: int = MAX_ITERATIONS) -> list[tuple[Array, Array]]:
    """Return each P and the gain that follows from it, for the fitted loop.

    If K is None or does not stabilise, start from the Riccati solution. With none, return nothing.
    """
    loop = loop.fitted
    if K is None or np.isnan(evaluate(loop, K)).any():
        K = _riccati_gain(loop)
    found: list[tuple[Array, Array]] = []
    while K is not None and len(found) < steps and not np.isnan(P := evaluate(loop, K)[0]).any():
        last, K = K, improve(loop.B[0], loop.R, P)
        found.append((P, K))
        if distance(last, K) < CONVERGED:
            break
    return found


def _riccati_gain(loop: Loop) -> Array | None:
    Q = (loop.Q[0] + loop.Q[0].T) / 2
    with warnings.catch_warnings():
        warnings.simplefilter('ignore', LinAlgWarning)
        try:
            return improve(loop.B[0], loop.R, solve_continuous_are(loop.A[0], loop.B[0], Q, loop.R))
        except (np.linalg.LinAlgError, ValueError):
            return None
