"""Accepts the least risky assist that is surely stable and surely helps."""

from dataclasses import astuple, replace

import numpy as np

from slqr_ros.core.policy import Gains, Policy, own_effect
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance import feel
from slqr_ros.learning.acceptance.margins import margins
from slqr_ros.learning.acceptance.over_range import Stability
from slqr_ros.learning.acceptance.policy import margins_of, policy_of, range_in_words
from slqr_ros.learning.acceptance.verdicts import (
    MORE_DATA,
    cost_to_go,
    estimate_of,
    of_the_models,
    percent,
    stable_share,
)
from slqr_ros.learning.design.assist import Offer, gain_error
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.design.ensemble import Ensemble, benefit
from slqr_ros.learning.design.risk import Candidate
from slqr_ros.learning.model.machine import spread_of
from slqr_ros.learning.model.plant import StateSpacePlant
from slqr_ros.learning.outcome import Estimate, Margins, Verdict


def stability_of(company: Company) -> Stability:
    """Return the test. The estimate is excused where only its own doubt makes it unstable.

    Where they fall or weave anyway, they are no worse off in the few models that it does not hold.
    """
    cope = company.held.mean(axis=0) >= th.MIN_HELD_SHARE
    excused = ~company.held & cope
    needed = np.where(cope & (not company.fell), th.MIN_STABLE_SHARE, th.MIN_HELPED_SHARE)
    return Stability(company.plant, company.loop, (1.0, th.MIN_GAIN_MARGIN), excused, needed)


def decide(company: Company, offers: list[Offer]) -> Verdict:
    """Return the verdict. A refusal tells of the least risky assist."""
    plant, problem, human = company.plant, company.problem, company.human
    stability, count = stability_of(company), len(company.which)
    faults = [_fault(company, offer) for offer in offers]
    helping = [offer for offer, fault in zip(offers, faults, strict=True) if not fault]
    chosen, tested = stability.first_passing([it.draft for it in helping or offers[:1]])
    offer, static = (helping or offers)[chosen], isinstance(plant, StateSpacePlant)
    estimate, effort = _stated(company, offer), feel.effort_of(company, offer.draft)
    verdict = Verdict(
        None,
        '',
        MORE_DATA,
        (offer.draft.taps[0, :, 0, : problem.n] / offer.fraction,) if static else (),
        gain_error(company, offer) if static else None,
        0.0,
        tested.stable,
        estimate,
        effort=effort,
    )
    if (knots := tested.knots) is None or not helping:
        return replace(verdict, reason=f'The assist {tested.fault if helping else faults[0]}.')

    evidence = {
        **_evidence(offer.fraction, tested.stable, count, estimate, human.seconds),
        'moving_aim': float(company.left.moving),
        **vars(effort),
        **feel.reliance_of(company),
        **feel.falls_of(company, offer.draft),
    }
    statics = [it.draft for it in helping if not len(it.draft.poles)][: len(th.ASSIST_FRACTIONS)]
    policy = policy_of(stability, problem, offer.draft, knots, statics, evidence)
    acts = Gains(problem.states, problem.inputs, replace(policy, evidence={}, tracking=None))
    reason = (
        f'{_finding(policy, range_in_words(plant, problem, knots))} '
        f'{company.left.reason[0].upper()}{company.left.reason[1:]}. {acts.aim_in_words() * static}'
    )
    return _accepted(verdict, policy, reason.strip(), margins_of(stability, offer.draft))


def _stated(company: Company, offer: Offer) -> Estimate:
    """Return the benefit for the person as found, in an interval that covers a lower effort.

    The models' own interval is widened, since no person is linear. They are mostly helped more.
    """
    relaxed, found = (benefit(it, company.alone) for it in (offer.costs, offer.costs_as_found))
    benefits = np.where(company.person.relief.any(axis=1), found, relaxed)
    middle, low, high = np.log1p(-np.minimum(astuple(estimate_of(benefits)), 1 - 1e-9))
    less, more = np.multiply(th.STATED_EFFECT_SPREAD, abs(middle) + 0.5)
    ends = -np.expm1(
        [middle + np.hypot(low - middle, less), middle - np.hypot(high - middle, more)]
    )
    return Estimate(float(np.clip(np.median(found), *ends)), *map(float, ends))


def _fault(company: Company, offer: Offer) -> str:
    """Return why this assist is not worth having, or ''."""
    benefits, found = (benefit(it, company.alone) for it in (offer.costs, offer.costs_as_found))
    if (helps := float((found > th.MIN_BENEFIT).mean())) < th.MIN_HELPED_SHARE:
        return f'lowers the cost in only {of_the_models(helps, len(found))}'
    harm, usual = -estimate_of(benefits).low, np.median(benefits)
    if not harm <= th.MAX_STATED_HARM + usual / th.HARM_WEIGHT:
        return f'may raise the cost by {percent(harm)} if the person relaxes'
    return ''


def decide_for_paper(models: Ensemble, candidates: list[Candidate], seconds: float) -> Verdict:
    """Return the verdict on the first of these that passes, for the paper's human."""
    loop, problem = models.loop('assist'), models.problem
    alone, faults = loop.cost(None), []
    for candidate in candidates:
        law = candidate.controller
        benefits = benefit(loop.cost(law), alone)
        margin = loop.later().is_stable(law) & loop.stronger(th.MIN_GAIN_MARGIN).is_stable(law)
        stable, estimate = stable_share(np.isfinite(benefits) & margin), estimate_of(benefits)
        K_std = spread_of(models.person.F) if models.person else None
        verdict = Verdict(None, '', MORE_DATA, candidate.iterates, K_std, 0.0, stable, estimate)
        if stable < th.MIN_STABLE_SHARE:
            faults.append((verdict, f'is stable in only {of_the_models(stable, len(models))}'))
        elif (helps := float((benefits > 0).mean())) < th.MIN_STABLE_SHARE:
            faults.append((verdict, f'lowers the cost in only {of_the_models(helps, len(models))}'))
        else:
            evidence = _evidence(candidate.fraction, stable, len(models), estimate, seconds)
            evidence |= {'own_effect': own_effect(law.D, models.given_B), 'moving_aim': 0.0}
            policy = Policy.of(law, law, cost_to_go(candidate, loop, models.period), evidence)
            acts = Gains(problem.states, problem.inputs, replace(policy, evidence={}))
            reason = f'{_finding(policy)} They hold the state to one point. {acts.aim_in_words()}'
            return _accepted(verdict, policy, reason, margins(loop, law, models.period))
    return replace(faults[0][0], reason=f'The assist {faults[0][1]}.')


def _evidence(
    fraction: float, stable: float, models: int, estimate: Estimate, seconds: float
) -> dict[str, float]:
    return {
        'fraction': fraction,
        'stable': stable,
        'models': float(models),
        'benefit': estimate.value,
        'benefit_low': estimate.low,
        'benefit_high': estimate.high,
        'seconds': seconds,
    }


def _finding(policy: Policy, where: str = '') -> str:
    found = policy.evidence
    part, among = found['fraction'], of_the_models(found['stable'], round(found['models']))
    value, low, high = (100 * found[f'benefit{end}'] for end in ('', '_low', '_high'))
    return (
        f'{"The assist" if part == 1 else f"A cautious {percent(part)} of the assist"} is stable '
        f'in {among}{where}, and is predicted to lower the cost by {value:.1f} % ({low:.1f} to '
        f'{high:.1f} %) on drives like this one.'
    )


def _accepted(verdict: Verdict, policy: Policy, reason: str, found: Margins) -> Verdict:
    part = policy.evidence['fraction']
    advice = '' if part == 1 else 'More data would support a larger part of it.'
    return replace(
        verdict, policy=policy, reason=reason, advice=advice, fraction=part, margins=found
    )
