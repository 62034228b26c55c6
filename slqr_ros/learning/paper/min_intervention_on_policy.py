"""Learning the minimum intervention policy on-policy: the paper's Algorithm 1.

Each gain K_i is applied, and evaluated on segments that were driven under it:

    x'Px at the start - x'Px at the end = ∫(x'Qx + u_h'Mu_h + u_a'Ru_a),    K_next = -R⁻¹B'P
"""

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning.paper import min_intervention_off_policy
from slqr_ros.learning.paper.bellman import Iterate, Segments


def driven_under(policy: Policy, x: Array, u_a: Array) -> Mask:
    """Return the rows in which u_a was this policy's alone: no nudge, no blend and no limit."""
    law = policy.u0 + (x - policy.x0) @ policy.K.T
    tolerance = 1e-9 * (np.abs(x) @ np.abs(policy.K.T) + np.abs(law))
    return (np.abs(u_a - law) <= tolerance).all(axis=1)


def step(segments: Segments, problem: Problem, K: Array) -> Iterate:
    """Evaluate and improve the assist K, on segments that it drove.

    With u_a = Kx the off-policy term vanishes, but for the effect of holding the inputs between
    samples. Keeping the term removes that error.
    """
    return min_intervention_off_policy.step(segments, problem, K)
