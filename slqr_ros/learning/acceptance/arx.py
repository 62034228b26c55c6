"""The verdict on a takeover that was designed on the regression model."""

from dataclasses import replace
from functools import partial

import numpy as np

from slqr_ros.core.problem import Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance.over_range import Stability
from slqr_ros.learning.acceptance.policy import margins_of, policy_of, range_in_words
from slqr_ros.learning.acceptance.verdicts import MORE_DATA, of_the_models, percent, regret_bounds
from slqr_ros.learning.design.arx_takeover import ArxTakeover
from slqr_ros.learning.design.ensemble import benefit
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.model.arx import ArxModel
from slqr_ros.learning.outcome import Verdict


def takeover(model: ArxModel, problem: Problem, design: ArxTakeover) -> Verdict:
    """Accept the least risky law that is surely stable, if it also holds the state well enough."""
    factors = 1.0, th.MIN_GAIN_MARGIN, 1 / th.MIN_GAIN_MARGIN
    stability = Stability(model, partial(Loop.of_plant, model, problem), factors)
    chosen, tested = stability.first_passing(design.drafts)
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
    where = range_in_words(model, problem, knots)
    reason = (
        f'Takeover is stable in {of_the_models(tested.stable, len(costs))}'
        f'{where}. On a replay of the drive, it departs from the steady '
        f'state at {percent(float(np.quantile(1 - gain, 0.95)))} or less of the recorded cost.'
    )
    return replace(
        verdict,
        policy=policy_of(stability, problem, draft, knots, design.statics, evidence),
        reason=reason,
        advice='',
        fraction=1.0,
        margins=margins_of(stability, draft),
    )


def _advice(model: ArxModel, problem: Problem) -> str:
    unmoved = np.array(problem.states)[model.roles.y[~model.effects.any(axis=(0, 1, 3))]]
    if not len(unmoved):
        return MORE_DATA
    return f'If no input moves {" or ".join(unmoved)}, name it under external. {MORE_DATA}'
