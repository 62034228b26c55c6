"""From experience to accepted gains: fit, choose the estimator, iterate, and test."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.data.experience import Experience
from slqr_ros.learning.data.steps import Steps
from slqr_ros.learning.design import acceptance, riccati
from slqr_ros.learning.models.evidence import Evidence, Finding, gather
from slqr_ros.learning.models.fit import Loop
from slqr_ros.learning.outcome import Outcome, Verdict
from slqr_ros.learning.paper import sampled

Iterates = list[tuple[Array, Array]]
"""P and the gain that follows from it, for each step of policy iteration."""

_AGREE = 3e-3
"""How near the paper's estimator must come to the exact linear fit, to be trusted."""
_TOO_GOOD = 0.8
"""A predicted benefit beyond this says more about the model of the human than about the assist."""
_NO_SOLUTION = Verdict(
    None,
    'No gain stabilises the fitted plant at these costs.',
    'Check B, and that cost.Q weighs every state that does not settle by itself. If both are '
    'right, drive for longer.',
)
_UNSTABLE_HUMAN = Verdict(
    None,
    'The human alone does not stabilise the plant, so there is no cost for an assist to lower.',
    'Record a drive in which the human holds the state near an operating point.',
)


@dataclass(frozen=True, eq=False)
class Analysis:
    """An outcome, and what lay behind it."""

    outcome: Outcome
    evidence: Evidence
    loops: dict[str, Loop]
    """The plausible models for each policy that has any."""


def solve(experience: Experience, problem: Problem | None = None) -> Outcome:
    """Learn both policies by experience replay. `problem` may bring other costs."""
    return analyse(experience, problem or experience.problem).outcome


def analyse(experience: Experience, problem: Problem, acting: Policy | None = None) -> Analysis:
    """Solve, and keep the working. Given the assist that is `acting`, take one on-policy step."""
    if problem.columns != experience.problem.columns:
        raise InputError('the data held is for other states or inputs')
    record, settings = experience.record(), experience.settings
    evidence = gather(record, problem, settings.hold)
    plant, human = evidence.plant, evidence.human
    loops: dict[str, Loop] = {}
    plans: dict[str, Iterates | Verdict] = {}
    if isinstance(plant, Verdict):
        plans = dict.fromkeys(POLICIES, plant)
    else:
        known = human.fit if isinstance(human, Finding) else None
        loops['takeover'] = loop = Loop.of_takeover(plant.fit, known, problem, plant.push)
        F = known.value[:, :-1] if known else None
        plans['takeover'] = riccati.kleinman(loop, F) or _NO_SOLUTION
        if isinstance(human, Verdict):
            plans['assist'] = human
        else:
            loops['assist'] = Loop.of_assist(plant.fit, human.fit, problem, human.push)
            kept = acceptance.plausible(loops['assist'])
            loops = {name: loop.only(kept) for name, loop in loops.items()}
            plans['assist'] = _plan_assist(loops['assist'], evidence, acting)

    estimator, why, plans = _choose(
        settings.estimator, record.steps, evidence, problem, plans, acting
    )
    verdicts = {}
    for name, judge, found in (
        ('assist', acceptance.judge_assist, human),
        ('takeover', acceptance.judge_takeover, plant),
    ):
        if isinstance(plan := plans[name], Verdict):
            verdicts[name] = plan
        elif isinstance(found, Finding):
            verdict = judge(loops[name], found, *plan[-1], problem.x_ref)
            verdicts[name] = replace(verdict, iterates=tuple(K for _, K in plan))
    outcome = Outcome(
        estimator,
        why,
        verdicts['assist'],
        verdicts['takeover'],
        evidence.coverage,
        evidence.warnings
        + _too_fast(verdicts, loops, record.steps)
        + _too_good(verdicts['assist'], evidence),
        record.seconds_seen,
        record.seconds_used,
        loops['takeover'].B[0].copy() if problem.B is None and loops else None,
    )
    return Analysis(outcome, evidence, loops)


def _too_good(assist: Verdict, evidence: Evidence) -> tuple[str, ...]:
    """Warn where the fitted human hardly regulates, which makes any assist look very good."""
    promised = assist.benefit.value if assist.policy and assist.benefit else 0.0
    if evidence.exact_human or promised < _TOO_GOOD:
        return ()
    return (
        'In the fitted model the human hardly holds the state to one point, so the predicted '
        'benefit of the assist is likely too high. If they move that point on purpose, the assist '
        'will resist them: make the state an error from what they want.',
    )


def _too_fast(
    verdicts: dict[str, Verdict], loops: dict[str, Loop], steps: Steps
) -> tuple[str, ...]:
    """Warn of gains that are right in continuous time, but too quick for the data's rate."""
    period = float(np.median(steps.dt)) if len(steps) else 0.0
    return tuple(
        f'The {name} gain is quick for a rate of {1 / period:.3g} Hz, and may be unstable when '
        'applied at that rate. Control faster, or raise cost.R.'
        for name, loop in loops.items()
        if (policy := verdicts[name].policy)
        and np.abs(np.linalg.eigvals(loop.B[0] @ policy.K)).max() * period > 1
    )


def _plan_assist(loop: Loop, evidence: Evidence, acting: Policy | None) -> Iterates | Verdict:
    none = np.zeros_like(loop.B[0].T)
    if evidence.exact_human and np.isnan(riccati.evaluate(loop.fitted, none)).any():
        return _UNSTABLE_HUMAN
    found = riccati.kleinman(loop, acting.K, 1) if acting else riccati.kleinman(loop, none)
    return found or _NO_SOLUTION


def _choose(
    wanted: str,
    steps: Steps,
    evidence: Evidence,
    problem: Problem,
    plans: dict[str, Iterates | Verdict],
    acting: Policy | None,
) -> tuple[str, str, dict[str, Iterates | Verdict]]:
    """Return the estimator, the reason for it and its iterates. `plans` are the linear fit's."""
    if wanted == 'instrumental':
        return wanted, 'learning.estimator asks for it.', plans
    if wanted == 'auto' and not evidence.exact_plant:
        return 'instrumental', 'The signals hold noise, or effects that are not linear.', plans
    if wanted == 'auto' and not evidence.exact_human and not isinstance(plans['takeover'], Verdict):
        return 'instrumental', 'The plant is noise-free, but u_h is no linear function of x.', plans
    regressed = dict(plans)
    for name, plan in plans.items():
        if not isinstance(plan, Verdict):
            target = acting if name == 'assist' else None
            regressed[name] = _regress(steps, evidence, problem, name, target, plan[-1][1])
    if wanted == 'paper':
        return wanted, 'learning.estimator asks for it.', regressed
    if acting and regressed['assist'] is _TOO_FEW:  # On-policy waits for data under its gain.
        plans = {**plans, 'assist': _TOO_FEW}
    if any(
        isinstance(regressed[name], Verdict) and regressed[name] is not plans[name]
        for name in plans
    ):
        why = (
            "The signals are noise-free, but too coarse or too alike for the paper's regression, "
            'so each state serves as its own instrument.'
        )
        return 'instrumental', why, plans
    return 'paper', 'The signals are noise-free.', regressed


_TOO_FEW = Verdict(
    None,
    "The paper's regression has too few distinct trajectories under this policy.",
    'Drive on with nudges, and with the assist engaged if it is learned on-policy.',
)


def _regress(
    steps: Steps, evidence: Evidence, problem: Problem, name: str, acting: Policy | None, K: Array
) -> Iterates | Verdict:
    """Return the paper's iterates, unless they are not unique or miss the exact fit's gain K."""
    found = sampled.iterate(steps, evidence, problem, name, acting)
    if not found or found[-1].rank < found[-1].unknowns:
        return _TOO_FEW
    if evidence.exact_human and (error := riccati.distance(found[-1].K, K)) > _AGREE:
        return Verdict(
            None,
            f"The paper's regression is ill-conditioned here: it is {100 * error:.2g} % off.",
            'Sample faster, add nudges, or leave learning.estimator at auto.',
            tuple(iterate.K for iterate in found),
        )
    return [(iterate.P, iterate.K) for iterate in found]
