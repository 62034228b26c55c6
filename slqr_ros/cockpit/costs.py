"""The assist's cost over the last half minute, as the learner counts it."""

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.report.person import left_to_person

SPAN = 30.0
"""Seconds."""


def cost_parts(rows: Array, problem: Problem, assist: Policy) -> list[float]:
    """Return the mean cost of the errors, of u_h and of u_a in some rows of [x, u_h, u_a].

    Errors are from the person's own aim, about which the assist acts. A state that is left to
    them, or that no input moves, has none.
    """
    x, u_h, u_a = np.hsplit(rows, [problem.n, problem.n + problem.m])
    free = left_to_person(problem, None, assist) | problem.among(problem.external)
    parts = ((x - assist.x0) * ~free, problem.Q), (u_h, problem.M), (u_a, problem.R)
    return [float(np.mean(np.sum(z @ weight * z, axis=1))) for z, weight in parts]
