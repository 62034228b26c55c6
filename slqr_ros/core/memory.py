"""A signal's recent past as a few states, which stand in for the states that are not measured.

The signal v runs through a chain of low-pass stages, with z₀ = v:

    zₖ ← poleₖ zₖ + (1 - poleₖ) zₖ₋₁

A pole of 0 is a delay of one period. A steady signal leaves its own value in every stage. The chain
depends on no plant and no schedule, so z means the same under every gain.
"""

import numpy as np

from slqr_ros.core.problem import Array


def chain(poles: Array, signals: int) -> tuple[Array, Array]:
    """Return the A and B of z ← Az + Bv. z holds stage after stage, each with every signal."""
    eye, taken = np.eye(signals), 1 - poles
    A = np.diag(poles) + np.eye(len(poles), k=-1) * taken[:, None]
    return np.kron(A, eye), np.kron(np.eye(len(poles), 1) * taken[:, None], eye)
