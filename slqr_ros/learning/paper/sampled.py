"""Runs the paper's estimator on sampled data, where a segment is one step."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.data.steps import Steps
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.noise_free import total_input
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.paper import (
    min_intervention_off_policy,
    min_intervention_on_policy,
    takeover_off_policy,
)
from slqr_ros.learning.paper.bellman import Iterate, Segments


def iterate(
    steps: Steps, model: Model, problem: Problem, name: str, acting: Policy | None
) -> list[Iterate]:
    """Return the iterates of 'assist' or 'takeover': all by replay, or one step from `acting`."""
    if model.machine is None or not isinstance(model.human, Human):
        return []
    steps = model.exact_human.steps if model.exact_human else steps[steps.driving]
    if acting:
        steps = steps[
            min_intervention_on_policy.driven_under(acting, steps.x[:, 0], steps.u_a[:, 0])
        ]
    if not len(steps):
        return []
    steps = steps[:: max(1, len(steps) // (500 + 2 * problem.n**2))]
    machine, person = model.machine, model.human.person
    A, B, c, F, f = (part[0] for part in (machine.A, machine.B, machine.c, person.F, person.f))
    rest = -np.linalg.pinv(A + B @ F) @ (c + B @ f)
    smooth = model.exact_plant.smooth if model.exact_plant else 0
    segments = segments_of(steps, smooth, rest, F @ rest + f)
    problem = replace(problem, B=B)
    if acting:
        return [min_intervention_on_policy.step(segments, problem, acting.K)]
    algorithm = min_intervention_off_policy if name == 'assist' else takeover_off_policy
    return algorithm.learn(segments, problem)


def segments_of(steps: Steps, smooth: int, x0: Array, u0: Array) -> Segments:
    """Return the steps as segments about the resting point (x0, u0), by the midpoint rule.

    The human of the paper acts continuously, so u_h is interpolated like the state. What holding
    it adds to that is counted with u_a, which removes the error of half a period's delay.
    """
    x, u_h = steps.middle - x0, steps.u_h.mean(axis=1) - u0
    u_a = total_input(steps, smooth) - u0 - u_h
    pairs = ((x, x), (x, u_h), (x, u_a), (u_h, u_h))
    integrals = (np.einsum('k,ki,kj->kij', steps.dt, left, right) for left, right in pairs)
    return Segments(steps.x[:, 0] - x0, steps.x[:, 1] - x0, *integrals)
