"""Accepts the least risky assist that is surely stable and surely helps."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.policy import Gains, Policy, own_effect
from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance.held_out import predict
from slqr_ros.learning.acceptance.margins import margins
from slqr_ros.learning.acceptance.verdicts import (
    MORE_DATA,
    cost_to_go,
    of_the_models,
    percent,
    stable_share,
)
from slqr_ros.learning.design.assist import AssistDesign
from slqr_ros.learning.design.assist_cost import AssistCost, assist_loop
from slqr_ros.learning.design.ensemble import benefit
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.design.risk import Candidate
from slqr_ros.learning.outcome import Verdict


@dataclass(frozen=True, eq=False)
class _Tested:
    candidate: Candidate
    benefits: Array
    fault: str
    """Completes 'The assist ...', or is '' if it passed."""


def decide(design: AssistDesign) -> Verdict:
    """Return the verdict. A refusal tells of the least risky assist."""
    cost, human, models = design.cost, design.cost.human, design.cost.models
    late, tested = assist_loop(human, models.delayed(lag_too=True)), []
    for candidate in design.candidates:
        benefits = cost.benefits(candidate.controller)
        tested.append(
            _Tested(candidate, benefits, _fault(cost, late, candidate.controller, benefits))
        )
        if not tested[-1].fault:
            break
    chosen = tested[0] if tested[-1].fault else tested[-1]
    controller, fraction = chosen.candidate.controller, chosen.candidate.fraction
    stable = stable_share(np.isfinite(chosen.benefits))
    estimate, effort = predict(cost, controller, chosen.benefits)
    iterates = chosen.candidate.iterates
    verdict = Verdict(
        None, '', MORE_DATA, iterates, design.K_std, 0.0, stable, estimate, effort=effort
    )
    if chosen.fault:
        return replace(verdict, reason=f'The assist {chosen.fault}.')
    if estimate.value <= 0:
        return replace(verdict, reason='The assist does not help on stretches that were held out.')

    evidence = {
        'fraction': fraction,
        'stable': stable,
        'models': float(len(models)),
        'benefit': estimate.value,
        'benefit_low': estimate.low,
        'benefit_high': estimate.high,
        'seconds': human.seconds,
        'own_effect': own_effect(controller.D, models.given_B),
        'moving_aim': float(human.aim.moving),
        **(vars(effort) if effort else {}),
    }
    P = cost_to_go(chosen.candidate, cost.loop, models.period)
    policy, problem = Policy.of(controller, controller, P, evidence), models.problem
    subject = 'The assist' if fraction == 1 else f'A cautious {percent(fraction)} of the assist'
    acts = Gains(problem.states, problem.inputs, replace(policy, evidence={})).aim_in_words()
    reason = (
        f'{subject} is stable in {of_the_models(stable, len(models))}, and is predicted to lower '
        f'the cost by {100 * estimate.value:.1f} % ({100 * estimate.low:.1f} to '
        f'{100 * estimate.high:.1f} %). {human.aim.reason[0].upper()}{human.aim.reason[1:]}. {acts}'
    )
    advice = '' if fraction == 1 else 'More data would support a larger part of it.'
    found = margins(cost.loop, controller, models.period)
    return replace(
        verdict, policy=policy, reason=reason, advice=advice, fraction=fraction, margins=found
    )


def _fault(cost: AssistCost, late: Loop, controller: Controller, benefits: Array) -> str:
    """Return the first test that it fails, in words."""
    count, loop = len(benefits), cost.loop
    if (stable := stable_share(np.isfinite(benefits))) < th.MIN_STABLE_SHARE:
        return f'is stable in only {of_the_models(stable, count)}'
    # Where the models hardly differ, the least benefit is a sure one.
    trifle = min(th.MIN_BENEFIT, np.ptp(np.maximum(benefits, -1)) * 10)
    if (helps := float((benefits > trifle).mean())) < th.MIN_HELPED_SHARE:
        return f'lowers the cost in only {of_the_models(helps, count)}'
    if not loop.estimate.is_stable(controller.scaled(th.MIN_GAIN_MARGIN))[0]:
        return f'would be unstable at {th.MIN_GAIN_MARGIN:g} times its gain'
    if cost.human.aim.may_be_fixed:
        helps = float((benefit(loop.cost(controller), loop.cost(None)) > 0).mean())
        if helps < th.MIN_HELPED_SHARE_IF_FIXED:
            return f'would help a person with a fixed aim in only {of_the_models(helps, count)}'
    stable = stable_share(late.is_stable(controller))
    if stable < th.MIN_STABLE_SHARE and stable < stable_share(late.is_stable(None)):
        return f'is stable with a little more delay in only {of_the_models(stable, count)}'
    return ''
