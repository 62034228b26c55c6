"""A controller's closed-loop poles, and its gain and delay margins, on the estimated machine."""

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.outcome import Margins

_FREQUENCIES = 400


def margins(loop: Loop, controller: Controller, period: float) -> Margins:
    """Return them with the same change made to every input of u_a."""
    loop = loop.estimate
    sampled = np.linalg.eigvals(loop.moves(controller)[0][0]) + 0j
    # A pole at exactly 1 is a spare part of an integrator, which no error reaches.
    poles = np.log(sampled[(np.abs(sampled) > 0.05) & (np.abs(sampled - 1) > 1e-9)]) / period
    omega = np.geomspace(np.abs(poles).min(initial=1 / period) / 100, np.pi / period, _FREQUENCIES)
    A, B, z = loop.A[0], loop.B[0], np.exp(1j * omega * period)
    stride = 1 + len(A) // 25  # A large loop gets a coarser grid.
    omega, z = omega[::-stride][::-1], z[::-stride][::-1]
    plant = np.linalg.solve(z[:, None, None] * np.eye(len(A)) - A, B[None])
    gains = controller.response(omega) @ plant[:, : len(controller.x0)]
    # The loop turns unstable where an eigenvalue of this, once changed, reaches +1.
    loci = np.linalg.eigvals(gains)
    nearest = np.abs(loci[1:, None] - loci[:-1, :, None]).argmin(axis=2)
    before, after = loci[:-1], np.take_along_axis(loci[1:], nearest, axis=1)
    after[-1] = after[-1].real
    real, _ = _crossings(before, after, before.imag, after.imag, omega)
    real = np.append(real, loci[0][np.abs(loci[0].imag) < 0.1 * np.abs(loci[0])]).real
    factors = 1 / real[real > 1e-9]
    unit, where = _crossings(before, after, np.abs(before) - 1, np.abs(after) - 1, omega)
    return Margins(
        tuple(sorted(map(complex, poles[poles.imag >= 0]), key=lambda pole: -pole.real)),
        float(factors[factors < 1].max(initial=0)),
        float(factors[factors > 1].min(initial=np.inf)),
        float((np.angle(unit) % (2 * np.pi) / where).min(initial=np.inf)),
    )


def _crossings(
    before: np.ndarray, after: np.ndarray, first: Array, second: Array, omega: Array
) -> tuple[np.ndarray, Array]:
    """Return the loci, and the frequencies, at which a measure passes zero between neighbours."""
    k, j = np.nonzero((first * second <= 0) & (first != second))
    part = first[k, j] / (first[k, j] - second[k, j])
    return before[k, j] + part * (after - before)[k, j], omega[k] + part * np.diff(omega)[k]
