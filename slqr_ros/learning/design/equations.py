"""Lyapunov's and Riccati's equations in discrete time, for stacks of models at once.

Both are solved by doubling. SciPy takes one matrix at a time, which is some fifty times slower for
the hundreds of small ones that an acceptance test needs.
"""

import numpy as np

from slqr_ros.core.batches import batches
from slqr_ros.core.problem import Array, Mask

_DOUBLINGS = 24
"""A mode that has not died out after this many lasts for a million periods."""
_DECAYED_NORM = 1e-10


def transposed(matrices: Array) -> Array:
    """Return the transpose of each matrix in a stack."""
    return matrices.swapaxes(-1, -2)


def lyapunov(A: Array, Q: Array) -> Array:
    """Return P = A'PA + Q, and NaN where A is not stable."""
    found = Q + 0 * A
    with np.errstate(all='ignore'):
        for some in batches(len(A), A.shape[-1] ** 2):
            P, power = found[some], A[some]
            for k in range(_DOUBLINGS):
                P, power = P + np.ascontiguousarray(transposed(power)) @ P @ power, power @ power
                if k > 4 and _decided(power):
                    break
            found[some] = np.where(_decayed(power)[:, None, None], (P + transposed(P)) / 2, np.nan)
    return found


def stable(A: Array) -> Mask:
    """Return where `lyapunov` has a solution, for a third of the work."""
    found = np.empty(len(A), bool)
    with np.errstate(all='ignore'):
        for some in batches(len(A), A.shape[-1] ** 2):
            power = A[some]
            for k in range(_DOUBLINGS):
                power = power @ power
                if k > 4 and _decided(power):
                    break
            found[some] = _decayed(power)
    return found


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


def _decayed(power: Array) -> Mask:
    return np.einsum('kij,kij->k', power, power) <= _DECAYED_NORM


def _decided(power: Array) -> bool:
    """Return whether every matrix has died out or blown up."""
    size = np.einsum('kij,kij->k', power, power)
    return not ((size > _DECAYED_NORM) & (size < 1e60)).any()
