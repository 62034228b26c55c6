"""The methods that ours are compared with. Each returns the assist gain, or None if it fails."""

import control
import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.samples import Samples


def least_squares(samples: Samples, problem: Problem) -> Array | None:
    """Fit A to finite differences and F to u_h, both by least squares, and call `control.lqr`."""
    x, u = samples.x[:-1], (samples.u_h + samples.u_a)[:-1]
    slope = np.diff(samples.x, axis=0) / np.diff(samples.t)[:, None]
    A = np.linalg.lstsq(x, slope - u @ problem.B.T, rcond=None)[0].T
    F = np.linalg.lstsq(samples.x, samples.u_h, rcond=None)[0].T
    Q = problem.Q + F.T @ problem.M @ F
    try:
        return -np.array(control.lqr(A + problem.B @ F, problem.B, (Q + Q.T) / 2, problem.R)[0])
    except (np.linalg.LinAlgError, ValueError):
        return None


def jiang_and_jiang(samples: Samples, problem: Problem, tau: float = 0.2) -> Array | None:
    """Run off-policy ADP, which solves for P and the next gain together and needs no B.

    With u_a as the input and the human as part of the plant, each segment of `tau` seconds gives
    Δ(x'Px) + 2∫(u_a - Kx)'R K_next x = -∫(x'Qx + u_h'Mu_h + x'K'RKx).
    """
    n, m, dt = problem.n, problem.m, np.diff(samples.t)
    rows = max(1, round(tau / np.median(dt)))
    edges = np.arange(0, len(dt) + 1, rows)
    x, u_h, u_a = (samples.x[:-1] + samples.x[1:]) / 2, samples.u_h[:-1], samples.u_a[:-1]
    xx, ax, hh = (
        np.add.reduceat(np.einsum('k,ki,kj->kij', dt, left, right)[: edges[-1]], edges[:-1])
        for left, right in ((x, x), (u_a, x), (u_h, u_h))
    )
    i, j = np.triu_indices(n)
    change = np.diff(samples.x[edges][:, i] * samples.x[edges][:, j], axis=0)
    K = np.zeros((m, n))
    for _ in range(20):
        cost = np.einsum('kij,ij->k', xx, problem.Q + K.T @ problem.R @ K)
        cost += np.einsum('kij,ij->k', hh, problem.M)
        terms = np.hstack([change, 2 * (problem.R @ (ax - K @ xx)).reshape(len(xx), -1)])
        K = np.linalg.lstsq(terms, -cost, rcond=None)[0][len(i) :].reshape(m, n)
        if not np.abs(K).max() < 1e6:
            return None
    return K
