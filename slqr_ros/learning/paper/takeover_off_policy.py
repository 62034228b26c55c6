"""Learning the optimal takeover policy off-policy: the paper's Algorithm 2.

The first policy is the measured signal u_h, so the human's gain is never needed. After that,

    x'Px at the start - x'Px at the end + 2∫x'PB(u_h + u_a - K_i x) = ∫x'(Q + K_i'RK_i)x
"""

from functools import partial

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.paper.bellman import Iterate, Segments, regress, until_settled, weighted


def step(segments: Segments, problem: Problem, K: Array) -> Iterate:
    """Evaluate and improve the takeover gain K, while the human drives."""
    cost = weighted(segments.xx, problem.Q + K.T @ problem.R @ K)
    return regress(segments, problem, segments.xh + segments.xa - segments.xx @ K.T, cost)


def learn(segments: Segments, problem: Problem) -> list[Iterate]:
    """Return the iterates, from the human's own driving."""
    cost = weighted(segments.xx, problem.Q) + weighted(segments.hh, problem.R)
    first = regress(segments, problem, segments.xa, cost)
    return until_settled(first, partial(step, segments, problem))
