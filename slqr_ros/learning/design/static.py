"""The best static gain u_a = Ky for a loop that is late and noisy."""

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array
from slqr_ros.learning.design.equations import lyapunov, transposed
from slqr_ros.learning.design.loop import Loop


def optimise(
    loop: Loop, K: Array, rounds: int = 30, tolerance: float = 1e-5
) -> tuple[Array, Array]:
    """Return each version's best gain and its cost, starting from a K that stabilises it.

    This is Anderson and Moore's iteration, which is the paper's policy iteration when the whole
    state is measured at once and without noise. A step that does not lower the cost is shortened.
    """
    K = np.broadcast_to(K, (len(loop.A), *K.shape[-2:])).copy()
    cost, P = loop.evaluate(Controller.static(K))
    stride, (going,) = np.ones(len(K)), np.nonzero(np.isfinite(cost))
    for _ in range(rounds):
        if not len(going):
            break
        some = loop.only(going)
        step, promised = _step(some, K[going], P[going])
        trial = K[going] + stride[going, None, None] * step
        new, values = some.evaluate(Controller.static(trial))
        better = new < cost[going]
        # A parabola through the slope and the new cost says how long the step should have been.
        fell = (cost[going] - new) / (2 * stride[going] * promised + 1e-300)
        stride[going] *= np.clip(0.5 / np.maximum(1 - fell, 1e-3), 0.25, 1.5)
        K[going[better]], cost[going[better]], P[going[better]] = (
            trial[better],
            new[better],
            values[better],
        )
        going = going[promised * np.minimum(stride[going], 1) > tolerance * cost[going]]
    return K, cost


def _step(loop: Loop, K: Array, P: Array) -> tuple[Array, Array]:
    """Return the change of gain that is best if P and the state's spread stay, and its worth."""
    law, n = Controller.static(K), K.shape[-1]
    A, noise = loop.moves(law)[0], loop.noise(law)
    spread = np.nan_to_num(lyapunov(transposed(A), noise))[..., :n]
    pull, seen = transposed(loop.B) @ P, spread[:, :n] + loop.V
    weight = loop.R + pull @ loop.B
    slope = weight @ K @ seen + pull @ loop.A @ spread
    seen = seen + (1e-10 * np.einsum('kii->ki', seen)[..., None] + 1e-200) * np.eye(n)
    step = -np.linalg.solve(weight, slope) @ np.linalg.inv(seen)
    return step, -np.einsum('kij,kij->k', step, slope)
