"""The verdicts on laws that were designed on the regression model."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.problem import Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance import over_range
from slqr_ros.learning.acceptance.arx_policy import margins_of, policy_of
from slqr_ros.learning.acceptance.held_out import effort_of, over_folds
from slqr_ros.learning.acceptance.verdicts import (
    MORE_DATA,
    estimate_of,
    of_the_models,
    percent,
    regret_bounds,
)
from slqr_ros.learning.design.arx_assist import ArxAssist, Offer, idle, pooled
from slqr_ros.learning.design.arx_loop import ArxLoop
from slqr_ros.learning.design.arx_takeover import ArxTakeover
from slqr_ros.learning.design.ensemble import benefit
from slqr_ros.learning.design.replay import Replay
from slqr_ros.learning.model.arx import ArxModel
from slqr_ros.learning.outcome import Estimate, Verdict


def takeover(model: ArxModel, problem: Problem, design: ArxTakeover) -> Verdict:
    """Accept the least risky law that is surely stable, if it also holds the state well enough."""
    loop = ArxLoop(model.frozen)
    chosen, tested = over_range.first_passing(model, loop, design.drafts)
    verdict = Verdict(None, '', _advice(model, problem), fraction=0.0, stable=tested.stable)
    if (knots := tested.knots) is None:
        return replace(verdict, reason=f'Takeover {tested.fault}.')
    draft, costs = design.drafts[chosen], design.costs[chosen][:, knots].sum(axis=1)
    least = min(cost[0, knots].sum() for cost in design.costs)
    regrets = regret_bounds(costs / least - 1)
    gain = benefit(costs, design.recorded[knots].sum())
    better = (gain > 0).mean() >= th.MIN_STABLE_SHARE
    if (over := regrets[regrets > th.MAX_REGRETS]).size and not better:
        why = f'Takeover is too uncertain: it may cost {percent(over[0])} more than the best.'
        return replace(verdict, reason=why)

    evidence = {
        'stable': tested.stable,
        'models': float(len(costs)),
        'seconds': len(model.path) * model.period,
    }
    reason = (
        f'Takeover is stable in {of_the_models(tested.stable, len(costs))}'
        f'{_range(model, problem, knots)}. On a replay of the drive, it departs from the steady '
        f'state at {percent(float(np.quantile(1 - gain, 0.95)))} or less of the recorded cost.'
    )
    return replace(
        verdict,
        policy=policy_of(model, problem, loop, draft, knots, design.statics, evidence),
        reason=reason,
        advice='',
        fraction=1.0,
        margins=margins_of(model, loop, draft),
    )


def assist(model: ArxModel, problem: Problem, design: ArxAssist) -> Verdict:
    """Accept the least risky one that is surely stable and surely helps, also when held out."""
    replay, omega = design.replay, design.replay.drive.omega
    sums, count = replay.drive.sums.sum(axis=0), len(replay.answer)
    alone = replay.cost(idle(model).response(model, omega), sums)
    benefits = [
        benefit(replay.cost(it.draft.response(model, omega), sums), alone) for it in design.offers
    ]
    helped = [float((some > th.MIN_BENEFIT).mean()) for some in benefits]
    verdict = Verdict(None, '', MORE_DATA, fraction=0.0, benefit=estimate_of(benefits[0]))
    if not (helping := [k for k, share in enumerate(helped) if share >= th.MIN_HELPED_SHARE]):
        why = f'The assist lowers the cost in only {of_the_models(max(helped), count)}.'
        return replace(verdict, reason=why)
    drafts = [design.offers[k].draft for k in helping]
    chosen, tested = over_range.first_passing(model, design.loop, drafts)
    offer, verdict = design.offers[helping[chosen]], replace(verdict, stable=tested.stable)
    if (knots := tested.knots) is None:
        return replace(verdict, reason=f'The assist {tested.fault}.')
    replay = replay.only(slice(1))
    estimate = _held_out(model, replay, offer, estimate_of(benefits[helping[chosen]]))
    effort = effort_of(replay, offer.draft.response(model, omega))
    verdict = replace(verdict, benefit=estimate, effort=effort)
    if estimate.value <= 0 or estimate.low < -th.MAX_STATED_HARM:
        return replace(
            verdict, reason='The assist does not surely help on stretches that were held out.'
        )

    evidence = {
        'fraction': offer.fraction,
        'stable': tested.stable,
        'models': float(count),
        'benefit': estimate.value,
        'benefit_low': estimate.low,
        'benefit_high': estimate.high,
        'seconds': model.person_seconds,
        **vars(effort),
    }
    whole = offer.fraction == 1
    reason = (
        f'{"The assist" if whole else f"A cautious {percent(offer.fraction)} of the assist"} is '
        f'stable in {of_the_models(tested.stable, count)}{_range(model, problem, knots)}, and is '
        f'predicted to lower the cost by {100 * estimate.value:.1f} % ({100 * estimate.low:.1f} '
        f'to {100 * estimate.high:.1f} %).'
    )
    parts = design.loop, offer.draft, knots, design.statics, evidence
    return replace(
        verdict,
        policy=policy_of(model, problem, *parts),
        reason=reason,
        advice='' if whole else 'More data would support a larger part of it.',
        fraction=offer.fraction,
        margins=margins_of(model, design.loop, offer.draft),
    )


def _held_out(model: ArxModel, replay: Replay, offer: Offer, modelled: Estimate) -> Estimate:
    """Replay each fold with gains that were optimised without it, and that push as hard."""
    drive = replay.drive
    if len(sums := drive.sums) < th.MIN_FOLDS:
        return modelled
    each = replay.only(np.zeros(len(sums), int))
    best = each.best(pooled(model, sums.sum(axis=0) - sums), offer.features, together=False)
    laws = (best * np.reshape(model.acting, (-1, 1)))[:, None] @ offer.features
    pushes = (
        drive.variance(law @ drive.y) for law in (offer.draft.response(model, drive.omega), laws)
    )
    laws = laws * np.sqrt(next(pushes) / (next(pushes) + 1e-300))[:, None, :, None]
    return over_folds(each.cost(laws, sums), each.cost(0 * laws, sums), modelled)


def _range(model: ArxModel, problem: Problem, knots: slice) -> str:
    if model.schedule.state is None:
        return ''
    values = model.knots[knots]
    return f', for {problem.schedule} from {values[0]:.3g} to {values[-1]:.3g}'


def _advice(model: ArxModel, problem: Problem) -> str:
    unmoved = np.array(problem.states)[model.roles.y[~model.effects.any(axis=(0, 1, 3))]]
    if not len(unmoved):
        return MORE_DATA
    return f'If no input moves {" or ".join(unmoved)}, name it under external. {MORE_DATA}'
