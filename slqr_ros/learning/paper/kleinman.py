"""Kleinman's policy iteration on a plant with no lag, delay or noise. u = +Kx."""

import warnings

import numpy as np
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from slqr_ros.core.problem import Array

MAX_ITERATIONS = 40
CONVERGED = 1e-9

Iterates = list[tuple[Array, Array]]
"""P and the gain that follows from it, for each step of policy iteration."""


def improve(B: Array, R: Array, P: Array) -> Array:
    """Return the next gain of policy iteration, K = -R⁻¹B'P."""
    return -np.linalg.inv(R) @ B.T @ P + 0.0


def distance(K: Array, reference: Array) -> float:
    """Return the relative difference of two gains."""
    return float(np.linalg.norm(K - reference) / max(float(np.linalg.norm(reference)), 1e-300))


def is_stable(A: Array) -> bool:
    """Return whether dx/dt = Ax settles, with no mode a million times slower than the fastest."""
    if not np.isfinite(A).all():
        return False
    poles = np.linalg.eigvals(A)
    return bool(poles.real.max() < -1e-6 * np.abs(poles).max())


def kleinman(
    A: Array, B: Array, Q: Array, R: Array, K: Array | None, steps: int = MAX_ITERATIONS
) -> Iterates:
    """Iterate from K, or from the Riccati solution if K does not stabilise. There may be none."""
    found: Iterates = []
    with warnings.catch_warnings():
        warnings.simplefilter('ignore')
        try:
            if K is None or not is_stable(A + B @ K):
                K = improve(B, R, solve_continuous_are(A, B, (Q + Q.T) / 2, R))
            while len(found) < steps and is_stable(A + B @ K):
                P = solve_continuous_lyapunov((A + B @ K).T, -Q - K.T @ R @ K)
                last, K = K, improve(B, R, (P + P.T) / 2)
                found.append(((P + P.T) / 2, K))
                if distance(last, K) < CONVERGED:
                    break
        except (np.linalg.LinAlgError, ValueError):
            pass
    return found
