"""What the three algorithms share: policy evaluation by regression on segments.

Along any trajectory, the cost-to-go x'Px of a policy u_i obeys

    x'Px at the start - x'Px at the end + 2∫x'PB(u - u_i) = ∫cost,

which is linear in P. Each term is a contraction of the integrals that a segment holds, so the same
segments serve every iterate of all three algorithms.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lstsq

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.paper.kleinman import CONVERGED, MAX_ITERATIONS, distance, improve

_RANK_TOLERANCE = 1e-10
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


def until_settled(first: Iterate, step: Callable[[Array], Iterate]) -> list[Iterate]:
    """Return the iterates from `first` on, until they settle or the regression loses rank."""
    iterates, moved = [first], np.inf
    while (last := iterates[-1]).rank == last.unknowns and len(iterates) < MAX_ITERATIONS:
        iterates.append(step(last.K))
        before, moved = moved, distance(last.K, iterates[-1].K)
        if not CONVERGED < moved < 1e6 or before <= moved < 1e-4:
            break
    return iterates


def weighted(integrals: Array, weight: Array) -> Array:
    """Return each segment's ∫z'Wz, given its ∫zz'."""
    return np.einsum('kij,ij->k', integrals, weight)


def regress(segments: Segments, problem: Problem, off_policy: Array, cost: Array) -> Iterate:
    """Solve for P, given each segment's ∫x(u - u_i)' and ∫cost."""
    assert problem.B is not None
    start, end = segments.start, segments.end
    terms = (start + end)[:, :, None] * (start - end)[:, None, :] + 2 * off_policy @ problem.B.T
    upper = np.triu_indices(problem.n)
    rows = (terms + terms.swapaxes(1, 2))[:, upper[0], upper[1]]
    scale = np.linalg.norm(rows, axis=0)
    scale = np.where(scale > 1e-20 * scale.max(), scale, np.inf)
    weights, _, rank, _ = lstsq(rows / scale, cost, cond=_RANK_TOLERANCE, lapack_driver='gelsy')
    half = np.zeros((problem.n, problem.n))
    half[upper] = weights / scale
    return Iterate(half + half.T, improve(problem.B, problem.R, half + half.T), int(rank))
