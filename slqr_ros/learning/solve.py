"""From experience to accepted gains: record → model → validation → controller → verdict."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import LearnedFor, Policy
from slqr_ros.core.problem import MAX_REGRESSION_SIGNALS, Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance import arx as arx_test
from slqr_ros.learning.acceptance import assist as assist_test
from slqr_ros.learning.acceptance import takeover as takeover_test
from slqr_ros.learning.acceptance.verdicts import refused, with_verdicts
from slqr_ros.learning.data import events
from slqr_ros.learning.data.experience import Experience, Record
from slqr_ros.learning.design import arx_takeover, assist, paper_assist, policy_iteration, takeover
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.design.ensemble import Ensemble
from slqr_ros.learning.estimate.coverage import missing
from slqr_ros.learning.estimate.identify import identify
from slqr_ros.learning.estimate.identify_arx import identify_arx
from slqr_ros.learning.estimate.identify_human import with_human
from slqr_ros.learning.estimate.sufficiency import no_B, nudged
from slqr_ros.learning.model.findings import Grounds, Refusal
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.outcome import Outcome, Verdict
from slqr_ros.learning.paper.kleinman import Iterates
from slqr_ros.learning.validate import effect, sizes
from slqr_ros.learning.validate.arx import validate_arx
from slqr_ros.learning.validate.causes import true_cause
from slqr_ros.learning.validate.checks import validate
from slqr_ros.settings.learning import LearningSettings

_NO_FIT = Refusal(
    'The signals are too wild or too alike for any linear model.',
    'Check their formulas and units, and that no state repeats another.',
)
_NOTHING_HELD_OUT = Refusal(
    'The drive is too short to try an assist on a stretch that it was not made for.',
    'Drive for longer.',
)
_BY_REGRESSION = (
    "The laws come from a regression on the signals' recent past, which needs no lag or delay."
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
            outcome = _by_either_model(record, problem, settings, acting)
            return _with_findings(outcome, record, problem)
    except np.linalg.LinAlgError:
        reason, seconds = 'No model could be fitted.', (record.seconds_seen, record.seconds_used)
        return Outcome('instrumental', reason, refused(_NO_FIT), refused(_NO_FIT), (), (), *seconds)


def _with_findings(outcome: Outcome, record: Record, problem: Problem) -> Outcome:
    """Add what the record itself shows, whichever model was fitted."""
    found = (*events.describe(record.events), *sizes.beside_costs(record, problem))
    outcome = replace(outcome, warnings=found + outcome.warnings, events=record.events)

    def explained(verdict: Verdict) -> Verdict:
        facts = missing(outcome.coverage), outcome.warnings, record, problem
        cause = None if verdict.policy else true_cause(verdict, *facts)
        return replace(verdict, reason=cause.reason, advice=cause.advice) if cause else verdict

    return replace(outcome, assist=explained(outcome.assist), takeover=explained(outcome.takeover))


def _by_either_model(
    record: Record, problem: Problem, settings: LearningSettings, acting: Policy | None
) -> Outcome:
    """Use the state-space model where it can serve, since its gains are the paper's.

    It has no schedule, feedforward, integral action or hidden states. Without B or nudges it is
    trusted only as far as the regression, which assumes less, bears it out.
    """

    def regression() -> Model:
        found = validate_arx(identify_arx(record, problem), record, problem)
        return with_human(found, record, problem, settings)

    if wraps := sizes.wrapping(record, problem):
        return conclude_arx(
            record, Model(problem.states, problem.inputs, None, wraps, (), wraps), problem
        )
    if problem.external or problem.schedule or problem.integral_action:
        return conclude_arx(record, regression(), problem)
    model = validate(identify(record, problem, settings), problem)
    model = with_human(model, record, problem, settings)
    outcome = conclude(record, model, problem, settings, acting)
    if problem.B is not None or model.exact_plant or not record.segments:
        return outcome
    was_nudged = nudged(record, problem)
    if outcome.takeover.policy and was_nudged:
        return outcome
    if problem.n + problem.m > MAX_REGRESSION_SIGNALS:
        return outcome if was_nudged else _without_B(record, model, problem)
    other = regression()
    if outcome.takeover.policy and effect.agree(model, other, problem):
        return outcome
    instead = conclude_arx(record, other, problem)
    return outcome if was_nudged and not instead.takeover.policy else instead


def _without_B(record: Record, model: Model, problem: Problem) -> Outcome:
    return conclude_arx(record, replace(model, refusal=model.refusal or no_B(problem)), problem)


def conclude_arx(record: Record, model: Model, problem: Problem) -> Outcome:
    """Design both laws on a validated regression model, and put them to the acceptance test."""
    arx, none = model.arx, refused(model.refusal or _NO_FIT)
    outcome = Outcome(
        'instrumental',
        _BY_REGRESSION,
        none,
        none,
        model.coverage,
        model.warnings,
        record.seconds_seen,
        record.seconds_used,
        model=with_verdicts(model) if arx else None,
    )
    if arx is None or model.refusal:
        return outcome
    if model.beyond_reach:
        taken = refused(model.beyond_reach)
    else:
        taken = arx_test.takeover(arx, problem, arx_takeover.design(arx, problem))
    origin = _learned_for(problem, arx.given_B(problem), arx.period)
    return replace(
        outcome, assist=_assist(model, problem, taken), takeover=taken, learned_for=origin
    )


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
    taken, plan = _takeover(model, models, plans['takeover']), plans['assist']
    if not isinstance(plan, list):
        helped = refused(plan)
    elif models and model.exact_human:
        helped = _paper_assist(model, models, plan)
    else:
        helped = _assist(model, problem, taken)
    verdicts = {'assist': helped, 'takeover': taken}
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
        _learned_for(problem, models.given_B, models.period) if models else None,
    )


def _assist(model: Model, problem: Problem, takeover: Verdict) -> Verdict:
    """Return the verdict for a person with noise, on either model of the machine."""
    if not isinstance(human := model.human, Human):
        return refused(human or _NO_FIT)
    if human.aim.leaves_nothing:
        reason = f'There is nothing for an assist to do: {human.aim.reason}.'
        return refused(Refusal(reason, 'If they should hold one point, set learning.aim to fixed.'))
    if human.drive and len(human.drive.spectra.sums) < th.MIN_FOLDS:
        return refused(_NOTHING_HELD_OUT)
    holding = takeover.policy.K if takeover.policy else None
    try:
        company = Company.of(model.plant(problem), human, problem)
        return assist_test.decide(company, assist.design(company, holding))
    except np.linalg.LinAlgError:
        return refused(_NO_FIT)


def _paper_assist(model: Model, models: Ensemble, plan: Iterates) -> Verdict:
    assert isinstance(model.human, Human)
    candidates = paper_assist.design(model.human, models, plan)
    return assist_test.decide_for_paper(models, candidates, model.human.seconds)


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


def _learned_for(problem: Problem, B: Array, period: float) -> LearnedFor:
    return LearnedFor.of(problem, B, float(f'{1 / period:.4g}'))
