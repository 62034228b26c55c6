"""From experience to accepted gains: record → model → policy → verdict."""

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, LearnedFor, Policy
from slqr_ros.core.problem import Problem
from slqr_ros.learning.data.experience import Experience, Record
from slqr_ros.learning.data.steps import Steps
from slqr_ros.learning.design import assist, riccati, takeover
from slqr_ros.learning.design.plausible import Plausible
from slqr_ros.learning.design.riccati import Iterates
from slqr_ros.learning.models.identify import identify
from slqr_ros.learning.models.model import Model
from slqr_ros.learning.models.person import Human
from slqr_ros.learning.outcome import Outcome, Verdict
from slqr_ros.learning.paper import sampled
from slqr_ros.settings.learning import LearningSettings

Plans = dict[str, Iterates | Verdict]
"""For each policy, policy iteration as if there were no lag, delay or noise, or a refusal."""

_AGREE = 3e-3
"""How near the paper's estimator must come to the exact linear fit, to be trusted."""
_NO_SOLUTION = Verdict(
    None,
    'No gain stabilises the fitted plant at these costs.',
    'Check B, and that cost.Q weighs every state that does not settle by itself. If both are '
    'right, drive for longer.',
)
_NO_FIT = Verdict(
    None,
    'The signals are too wild or too alike for any linear model.',
    'Check their formulas and units, and that no state repeats another.',
)
_TOO_FEW = Verdict(
    None,
    "The paper's regression has too few distinct trajectories under this policy.",
    'Drive on with nudges, and with the assist engaged if it is learned on-policy.',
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
            return _solve(record, problem, settings, acting)
    except np.linalg.LinAlgError:
        reason, seconds = 'No model could be fitted.', (record.seconds_seen, record.seconds_used)
        return Outcome('instrumental', reason, _NO_FIT, _NO_FIT, (), (), *seconds)


def _solve(
    record: Record, problem: Problem, settings: LearningSettings, acting: Policy | None
) -> Outcome:
    model = identify(record, problem, settings)
    models = None if model.refusal else Plausible.of(model, problem)
    estimator, why, plans = _estimate(
        settings.estimator, record.steps, model, problem, _plans(model, models, acting), acting
    )
    verdicts = {name: plan for name, plan in plans.items() if isinstance(plan, Verdict)}
    if models and not isinstance(plan := plans['takeover'], Verdict):
        verdicts['takeover'] = takeover.decide(model, models.for_takeover(model), plan)
    if (
        models
        and isinstance(model.human, Human)
        and not isinstance(plan := plans['assist'], Verdict)
    ):
        verdicts['assist'] = assist.decide(model.human, models, plan)
    return Outcome(
        estimator,
        why,
        verdicts['assist'],
        verdicts['takeover'],
        model.coverage,
        model.warnings + _too_quick(verdicts, model, models),
        record.seconds_seen,
        record.seconds_used,
        model.machine.B[0].copy() if problem.B is None and model.machine else None,
        model if model.machine else None,
        _learned_for(models) if models else None,
    )


def _too_quick(
    verdicts: dict[str, Verdict], model: Model, models: Plausible | None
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


def _learned_for(models: Plausible) -> LearnedFor:
    problem, B = models.problem, models.given_B
    rate = float(f'{1 / models.period:.4g}')
    return LearnedFor(B, problem.Q, problem.M, problem.R, rate, dict(problem.signals))


def _plans(model: Model, models: Plausible | None, acting: Policy | None) -> Plans:
    if models is None:
        assert model.refusal is not None
        return dict.fromkeys(POLICIES, model.refusal)
    problem, F = models.problem, models.person.F[0] if models.person else None
    held = models.for_takeover(model).machine
    plan = riccati.kleinman(held.A[0], held.B[0], problem.Q, problem.R, F)
    plans: Plans = {'takeover': model.beyond_reach or plan or _NO_SOLUTION, 'assist': []}
    if isinstance(model.human, Verdict):
        plans['assist'] = model.human
    elif models.steady and not model.human.aim.moving and F is not None:
        A, B = models.machine.A[0], models.machine.B[0]
        start, steps = (
            (acting.K, 1) if acting and model.exact_human else (0 * F, riccati.MAX_ITERATIONS)
        )
        plan = riccati.kleinman(
            A + B @ F, B, problem.Q + F.T @ problem.M @ F, problem.R, start, steps
        )
        plans['assist'] = plan or (_NO_SOLUTION if model.exact_human else [])
    return plans


def _estimate(
    wanted: str, steps: Steps, model: Model, problem: Problem, plans: Plans, acting: Policy | None
) -> tuple[str, str, Plans]:
    """Return the estimator, the reason for it and its iterates. `plans` are the model's."""
    if wanted == 'instrumental':
        return wanted, 'learning.estimator asks for it.', plans
    if wanted == 'auto' and not model.exact_plant:
        return 'instrumental', 'The signals hold noise, lag, or effects that are not linear.', plans
    if wanted == 'auto' and not model.exact_human and not model.refusal:
        return 'instrumental', 'The plant is noise-free, but u_h is no linear function of x.', plans
    regressed = {
        name: plan
        if isinstance(plan, Verdict)
        else _regress(steps, model, problem, name, acting, plan)
        for name, plan in plans.items()
    }
    if wanted == 'paper':
        return wanted, 'learning.estimator asks for it.', regressed
    if acting and regressed['assist'] is _TOO_FEW:  # On-policy waits for data under its gain.
        plans = {**plans, 'assist': _TOO_FEW}
    if any(
        isinstance(plan, Verdict) and plan is not plans[name] for name, plan in regressed.items()
    ):
        why = (
            "The signals are noise-free, but too coarse or too alike for the paper's regression, "
            'so each state serves as its own instrument.'
        )
        return 'instrumental', why, plans
    return 'paper', 'The signals are noise-free.', regressed


def _regress(
    steps: Steps, model: Model, problem: Problem, name: str, acting: Policy | None, plan: Iterates
) -> Iterates | Verdict:
    """Return the paper's iterates, unless they are not unique or miss the exact fit's `plan`."""
    found = sampled.iterate(steps, model, problem, name, acting if name == 'assist' else None)
    if not found or found[-1].rank < found[-1].unknowns:
        return _TOO_FEW
    iterates = tuple(iterate.K for iterate in found)
    advice = 'Sample faster, add nudges, or leave learning.estimator at auto.'
    if not (model.exact_human and plan):
        reason = "The paper's regression takes noise, lag and delay for dynamics."
        return Verdict(None, reason, 'Leave learning.estimator at auto.', iterates)
    if (error := riccati.distance(found[-1].K, plan[-1][1])) > _AGREE:
        reason = f"The paper's regression is ill-conditioned here: it is {100 * error:.2g} % off."
        return Verdict(None, reason, advice, iterates)
    return [(iterate.P, iterate.K) for iterate in found]
