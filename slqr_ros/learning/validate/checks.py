"""Runs every check on a model, and notes in it what they found."""

from dataclasses import replace

from slqr_ros.core.problem import Problem
from slqr_ros.learning import thresholds as th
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
    schedule,
)

_NARROW = 'Narrow the range with log.where, or choose other states.'


def validate(identified: Identified, problem: Problem) -> Model:
    """Return the model with its refusals and warnings. The likeliest cause comes first."""
    model, machine, support = identified.model, identified.model.machine, identified.support
    if machine is None or support is None:
        return model
    findings: list[Refusal | str | None] = []
    if support.mismatch:
        findings.append(input_matrix.check(support.mismatch, problem))
    bends = []
    acting, idle = effect.check(effect.of_machine(machine, model.window), problem)
    if support.noisy:
        findings.insert(0, schedule.check(support.record, problem))
        fit, as_fitted = support.noisy
        held_out = prediction.predict(fit, as_fitted)
        failure = prediction.check(held_out, machine, problem)
        model = replace(model, prediction=held_out)
        if bends := linearity.bends(support.record, machine, problem):
            findings.append(_of_bends(bends, problem, predicts=failure is None))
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


def _of_bends(bends: list[linearity.Bend], problem: Problem, *, predicts: bool) -> Refusal | str:
    worst = max(bends, key=lambda bend: bend.share)
    bent = (
        f'The plant is far from linear: the rate of {problem.states[worst.state]} bends with '
        f'{problem.states[worst.cause]}.'
    )
    if worst.share > th.MAX_NONLINEAR_SHARE or not predicts:
        return Refusal(bent, _NARROW)
    return f'{bent} The gains allow for that, within the states driven. {_NARROW}'
