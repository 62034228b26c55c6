"""The paper's estimator: policy iteration by regression on segments, with no model of the plant.

Along any trajectory, the cost-to-go x'Px of a policy u_i obeys

    x'Px at the start - x'Px at the end + 2∫x'PB(u - u_i) = ∫cost,

which is linear in P. Each term is a contraction of the integrals that a segment holds, so the same
segments serve every iterate of all three algorithms.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lstsq

from slqr_ros.learning.riccati import CONVERGED, MAX_ITERATIONS, distance, improve
from slqr_ros.problem import Array, Problem

_COLLINEAR = 1e-10
"""The reciprocal condition number below which the regression has lost rank."""


@dataclass(frozen=True, eq=False)
class Segments:
    """Stretches of trajectory: their end states, and the integrals of four products."""

    start: Array
    end: Array
    xx: Array
    """∫x x', shape (segments, n, n)."""
    xh: Array
    """∫x u_h'."""
    xa: Array
    """∫x u_a'."""
    hh: Array
    """∫u_h u_h'."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """One policy evaluation, and the gain that follows from it."""

    P: Array
    K: Array
    rank: int
    """The rank of the regression. P is unique only if it is n(n+1)/2."""

    @property
    def unknowns(self) -> int:
        """The number of distinct entries of P."""
        return len(self.P) * (len(self.P) + 1) // 2


def assist_step(segments: Segments, problem: Problem, K: Array) -> Iterate:
    """Evaluate and improve the assist K. On segments driven by K, this is the on-policy step."""
    cost = _cost(segments.xx, problem.Q + K.T @ problem.R @ K) + _cost(segments.hh, problem.M)
    return _regress(segments, problem, segments.xa - segments.xx @ K.T, cost)


def takeover_step(segments: Segments, problem: Problem, K: Array | None) -> Iterate:
    """Evaluate and improve the takeover gain K. None stands for the measured signal u_h."""
    if K is None:
        cost = _cost(segments.xx, problem.Q) + _cost(segments.hh, problem.R)
        return _regress(segments, problem, segments.xa, cost)
    cost = _cost(segments.xx, problem.Q + K.T @ problem.R @ K)
    return _regress(segments, problem, segments.xh + segments.xa - segments.xx @ K.T, cost)


def replay(segments: Segments, problem: Problem, name: str) -> list[Iterate]:
    """Return the off-policy iterates of 'assist' or 'takeover', until they settle or lose rank."""
    if name == 'assist':
        iterates = [assist_step(segments, problem, np.zeros((problem.m, problem.n)))]
    else:
        iterates = [takeover_step(segments, problem, None)]
    step, moved = assist_step if name == 'assist' else takeover_step, np.inf
    while (last := iterates[-1]).rank == last.unknowns and len(iterates) < MAX_ITERATIONS:
        iterates.append(step(segments, problem, last.K))
        before, moved = moved, distance(last.K, iterates[-1].K)
        if not CONVERGED < moved < 1e6 or before <= moved < 1e-4:
            break
    return iterates


def _cost(integrals: Array, weight: Array) -> Array:
    return np.einsum('kij,ij->k', integrals, weight)


def _regress(segments: Segments, problem: Problem, off_policy: Array, cost: Array) -> Iterate:
    """Solve for P, given each segment's ∫x(u - u_i)' and ∫cost."""
    assert problem.B is not None
    start, end = segments.start, segments.end
    terms = (start + end)[:, :, None] * (start - end)[:, None, :] + 2 * off_policy @ problem.B.T
    upper = np.triu_indices(problem.n)
    rows = (terms + terms.swapaxes(1, 2))[:, upper[0], upper[1]]
    scale = np.linalg.norm(rows, axis=0)
    scale = np.where(scale > 1e-20 * scale.max(), scale, np.inf)
    weights, _, rank, _ = lstsq(rows / scale, cost, cond=_COLLINEAR, lapack_driver='gelsy')
    half = np.zeros((problem.n, problem.n))
    half[upper] = weights / scale
    return Iterate(half + half.T, improve(problem.B, problem.R, half + half.T), int(rank))
