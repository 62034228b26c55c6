"""Runs every check on a model, and notes in it what they found."""

from dataclasses import replace

from slqr_ros.core.problem import Problem
from slqr_ros.learning.estimate.identify import Identified
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.validate import (
    effect,
    input_matrix,
    linearity,
    prediction,
    reach,
    roles,
)
from slqr_ros.learning.validate.horizon import Horizon


def validate(identified: Identified, problem: Problem) -> Model:
    """Return the model with its refusals and warnings. The likeliest cause comes first."""
    model, machine, support = identified.model, identified.model.machine, identified.support
    if machine is None or support is None:
        return model
    findings: list[Refusal | str | None] = []
    if support.mismatch:
        findings.append(input_matrix.check(support.mismatch, problem))
    findings.append(input_matrix.hidden_factor(machine, model.window, problem))
    bends = []
    acting, idle = effect.check(effect.of_machine(model, support.record, problem), problem)
    if support.noisy:
        horizon = Horizon.of(support.record, problem)
        findings.insert(0, horizon.unnamed_schedule() if horizon else None)
        fit, as_fitted = support.noisy
        held_out = prediction.predict(fit, as_fitted)
        failure = prediction.check(held_out, model.plant(problem).outside, problem)
        model = replace(model, prediction=held_out)
        if bends := linearity.bends(support.record, machine, problem):
            findings.append(linearity.check(bends, problem, predicts=failure is None))
            model = replace(model, local=linearity.about_point(machine, bends, problem))
        findings += [roles.check(support.record, machine, held_out, problem), failure]
    findings.append(idle)
    if isinstance(idle, str):
        local = model.local and effect.only(model.local, acting)
        model = replace(model, machine=effect.only(machine, acting), local=local)
    causes = [bend.cause for bend in bends]
    return replace(
        model,
        refusal=next((found for found in findings if isinstance(found, Refusal)), None),
        warnings=(*(found for found in findings if isinstance(found, str)), *model.warnings),
        beyond_reach=reach.check(machine, support.x, support.rate, problem, causes),
    )
