"""From experience to accepted gains: record → model → validation → controller → verdict."""

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import LearnedFor, Policy
from slqr_ros.core.problem import Problem
from slqr_ros.learning.acceptance import assist as assist_test
from slqr_ros.learning.acceptance import takeover as takeover_test
from slqr_ros.learning.acceptance.verdicts import refused, with_verdicts
from slqr_ros.learning.data.experience import Experience, Record
from slqr_ros.learning.design import assist, policy_iteration, takeover
from slqr_ros.learning.design.ensemble import Ensemble
from slqr_ros.learning.estimate.identify import identify
from slqr_ros.learning.model.findings import Grounds, Refusal
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.outcome import Outcome, Verdict
from slqr_ros.learning.paper.kleinman import Iterates
from slqr_ros.learning.validate.checks import validate
from slqr_ros.settings.learning import LearningSettings

_NO_FIT = Refusal(
    'The signals are too wild or too alike for any linear model.',
    'Check their formulas and units, and that no state repeats another.',
)


def solve(experience: Experience, problem: Problem | None = None) -> Outcome:
    """Learn both policies by experience replay. `problem` may bring other costs."""
    problem = problem or experience.problem
    if problem.columns != experience.problem.columns:
        raise InputError('the data held is for other states or inputs')
    return solve_record(experience.record(), problem, experience.settings)


def solve_record(
    record: Record, problem: Problem, settings: LearningSettings, acting: Policy | None = None
) -> Outcome:
    """Solve. Given the assist that is `acting`, take one on-policy step on noise-free data."""
    try:
        with np.errstate(all='ignore'):  # Whatever overflows fails the acceptance test.
            model = validate(identify(record, problem, settings), problem)
            return conclude(record, model, problem, settings, acting)
    except np.linalg.LinAlgError:
        reason, seconds = 'No model could be fitted.', (record.seconds_seen, record.seconds_used)
        return Outcome('instrumental', reason, refused(_NO_FIT), refused(_NO_FIT), (), (), *seconds)


def conclude(
    record: Record,
    model: Model,
    problem: Problem,
    settings: LearningSettings,
    acting: Policy | None = None,
) -> Outcome:
    """Design both policies on a validated model, and put them to the acceptance test."""
    models = None if model.refusal else Ensemble.of(model, problem)
    plans = policy_iteration.of_model(model, models, acting)
    estimator, why, plans = policy_iteration.by_estimator(
        settings.estimator, record.steps, model, problem, plans, acting
    )
    verdicts = {
        'assist': _assist(model, models, plans['assist']),
        'takeover': _takeover(model, models, plans['takeover']),
    }
    return Outcome(
        estimator,
        why,
        verdicts['assist'],
        verdicts['takeover'],
        model.coverage,
        model.warnings + _too_quick(verdicts, model, models),
        record.seconds_seen,
        model.seconds if model.exact_plant and model.machine else record.seconds_used,
        model.machine.B[0].copy() if problem.B is None and model.machine else None,
        with_verdicts(model) if model.machine else None,
        _learned_for(models) if models else None,
    )


def _assist(model: Model, models: Ensemble | None, plan: Iterates | Grounds) -> Verdict:
    if not isinstance(plan, list):
        return refused(plan)
    assert models and isinstance(model.human, Human)
    design = assist.design(model.human, models, plan)
    return refused(design) if isinstance(design, Refusal) else assist_test.decide(design)


def _takeover(model: Model, models: Ensemble | None, plan: Iterates | Grounds) -> Verdict:
    if not isinstance(plan, list):
        return refused(plan)
    assert models
    return takeover_test.decide(model, takeover.design(model, models.for_takeover(model), plan))


def _too_quick(
    verdicts: dict[str, Verdict], model: Model, models: Ensemble | None
) -> tuple[str, ...]:
    """Warn of gains that suit the control rate, but not the lower one of their noise-free data."""
    return tuple(
        f'The {name} gain is for a rate of {1 / models.period:.3g} Hz, and is too quick for the '
        f"data's {1 / model.period:.3g} Hz. If you control at that rate, set rate."
        for name, verdict in verdicts.items()
        if models
        and verdict.policy
        and models.period < 0.9 * model.period
        and np.abs(np.linalg.eigvals(verdict.policy.K @ models.given_B)).max() * model.period > 1
    )


def _learned_for(models: Ensemble) -> LearnedFor:
    problem, B = models.problem, models.given_B
    rate = float(f'{1 / models.period:.4g}')
    return LearnedFor.of(problem, B, rate)
