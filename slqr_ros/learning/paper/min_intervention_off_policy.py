"""Learning the minimum intervention policy off-policy, with experience replay.

The human stays in the loop, and the same segments serve every gain K_i, from K_0 = 0:

    x'Px at the start - x'Px at the end + 2∫x'PB(u_a - K_i x) = ∫(x'Qx + u_h'Mu_h + x'K_i'RK_i x)
"""

from functools import partial

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.paper.bellman import Iterate, Segments, regress, until_settled, weighted


def step(segments: Segments, problem: Problem, K: Array) -> Iterate:
    """Evaluate and improve the assist K, whatever u_a really was."""
    cost = weighted(segments.xx, problem.Q + K.T @ problem.R @ K) + weighted(segments.hh, problem.M)
    return regress(segments, problem, segments.xa - segments.xx @ K.T, cost)


def learn(segments: Segments, problem: Problem) -> list[Iterate]:
    """Return the iterates, from no assist at all."""
    first = step(segments, problem, np.zeros((problem.m, problem.n)))
    return until_settled(first, partial(step, segments, problem))
