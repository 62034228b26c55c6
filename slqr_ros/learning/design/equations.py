"""Lyapunov's and Riccati's equations in discrete time, for stacks of models at once.

Both are solved by doubling. SciPy takes one matrix at a time, which is some fifty times slower for
the hundreds of small ones that an acceptance test needs.
"""

import numpy as np

from slqr_ros.core.problem import Array

_DOUBLINGS = 24
"""A mode that has not died out after this many lasts for a million periods."""


def transposed(matrices: Array) -> Array:
    """Return the transpose of each matrix in a stack."""
    return matrices.swapaxes(-1, -2)


def lyapunov(A: Array, Q: Array) -> Array:
    """Return P = A'PA + Q, and NaN where A is not stable."""
    P = Q + 0 * A
    with np.errstate(all='ignore'):
        for k in range(_DOUBLINGS):
            P, A = P + np.ascontiguousarray(transposed(A)) @ P @ A, A @ A
            if k > 4 or k == _DOUBLINGS - 1:
                size = np.einsum('kij,kij->k', A, A)
                if not ((size > 1e-10) & (size < 1e60)).any():
                    break
        return np.where((size <= 1e-10)[:, None, None], (P + transposed(P)) / 2, np.nan)


def riccati(A: Array, G: Array, Q: Array) -> Array:
    """Return P = A'P(I + GP)⁻¹A + Q, where G = BR⁻¹B', and NaN where it does not settle."""
    P, G, eye = Q + 0 * A, G + 0 * A, np.eye(A.shape[-1])
    with np.errstate(all='ignore'):
        for _ in range(_DOUBLINGS):
            size = np.einsum('kij,kij->k', A, A)
            if not (going := (size > 1e-14) & (size < 1e40)).any():
                break
            A = np.where(going[:, None, None], A, np.where(size <= 1e-14, 0, np.nan)[:, None, None])
            try:
                inverse = np.linalg.inv(eye + np.where(going[:, None, None], G @ P, 0))
            except np.linalg.LinAlgError:
                return P * np.nan
            later = A @ inverse
            P, G, A = P + transposed(A) @ P @ inverse @ A, G + later @ G @ transposed(A), later @ A
        return np.where((size <= 1e-14)[:, None, None], (P + transposed(P)) / 2, np.nan)
