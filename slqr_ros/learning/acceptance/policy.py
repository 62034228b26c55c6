"""An accepted law as a policy, with the static gain, cost-to-go and margins that go with it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slqr_ros.core.policy import Policy, own_effect
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.acceptance.margins import margins
from slqr_ros.learning.acceptance.over_range import Stability
from slqr_ros.learning.design.draft import Draft
from slqr_ros.learning.model.arx import ArxModel, memory_poles
from slqr_ros.learning.model.plant import Plant
from slqr_ros.learning.outcome import Margins


def policy_of(
    stability: Stability,
    problem: Problem,
    draft: Draft,
    knots: slice,
    statics: Sequence[Draft],
    evidence: dict[str, float],
) -> Policy:
    """Return the law. A tracking law comes beside the first of `statics` that is safe mid-range."""
    plant, middle = stability.plant, len(stability.plant.knots) // 2
    stands_in, law = draft, None
    if isinstance(plant, ArxModel):
        statics = [it.blended(np.eye(len(it.taps))[[middle] * len(it.taps)]) for it in statics]
        safe = next((it for it in statics if stability.is_safe_at(it, middle)), None)
        law = draft.blended(np.eye(len(plant.knots))[knots]).law(plant, plant.knots[knots])
        law = replace(law, static_is_safe=bool(safe and stability.test(safe).covers(knots)))
        stands_in = safe or replace(draft, taps=0 * draft.taps)
    static = stands_in.law(plant, plant.knots)
    K, x0, u0 = static.D[middle] + 0.0, static.x0[middle], static.u0[middle]
    evidence = {**evidence, 'own_effect': own_effect(K, plant.given_B(problem))}
    loop = stability.loop.only((slice(1), middle))
    into = np.eye(problem.n)[plant.roles.y]
    P = loop.evaluate(draft.at(middle).feedback(plant.period))[1][0]
    start = plant.lasting(len(P))
    P = into.T @ start.T @ np.nan_to_num(P) @ start @ into * plant.period
    return Policy(K, P, x0, u0, evidence, None, law)


def margins_of(stability: Stability, draft: Draft) -> Margins:
    """Return those of the law, closed about the estimate in the middle of the range."""
    plant, middle = stability.plant, len(stability.plant.knots) // 2
    law = draft.at(middle).feedback(plant.period)
    law = replace(law, D=law.D[0], K=law.K[0])
    found = margins(stability.loop.only((slice(1), middle)), law, plant.period)
    # The law and the model each hold a memory here, which leaves its own poles over.
    poles = memory_poles(plant.window, plant.period) * isinstance(plant, ArxModel)
    stages = np.log(poles[poles > 0]) / plant.period
    kept = (p for p in found.poles if not np.isclose(p, stages, rtol=1e-2).any())
    return replace(found, poles=tuple(kept))


def range_in_words(plant: Plant, problem: Problem, knots: slice) -> str:
    """Return the end of a sentence that says where a law holds."""
    if plant.schedule.state is None:
        return ''
    values: Array = plant.knots[knots]
    return f', for {problem.schedule} from {values[0]:.3g} to {values[-1]:.3g}'
