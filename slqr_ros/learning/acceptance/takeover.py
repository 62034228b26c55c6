"""Accepts the least risky takeover that is surely stable, if it is also near enough to the best."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.policy import Policy, own_effect
from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance.margins import margins
from slqr_ros.learning.acceptance.verdicts import (
    MORE_DATA,
    cost_to_go,
    estimate_of,
    of_the_models,
    percent,
    regret_bounds,
    stable_share,
)
from slqr_ros.learning.design import lqg, static
from slqr_ros.learning.design.ensemble import Ensemble, benefit
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.design.takeover import TakeoverDesign
from slqr_ros.learning.model.machine import spread_of
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.outcome import Verdict

_MAY_NOT_SETTLE = (
    'Takeover would leave the plant to settle by itself, and the data does not show surely that '
    "it does: the person's feedback may hide that it is unstable."
)


def decide(model: Model, design: TakeoverDesign) -> Verdict:
    """Return the verdict. Takeover is whole or refused, since a part of it might not stabilise."""
    models, loop = design.models, design.moved.loop('takeover')
    late, shares = models.loop('takeover').later(), []
    for candidate in design.candidates:
        shares.append(min(stable_share(it.is_stable(candidate.controller)) for it in (loop, late)))
        if shares[-1] >= th.MIN_STABLE_SHARE:
            break
    candidate, stable = design.candidates[int(np.argmax(shares))], max(shares)
    controller, among = candidate.controller, of_the_models(stable, len(models))
    verdict = Verdict(None, '', _advice(models), candidate.iterates, fraction=0.0, stable=stable)
    if stable < th.MIN_STABLE_SHARE:
        return replace(verdict, reason=f'Takeover is stable in only {among}.')
    if _is_idle(model, controller):
        held = models.widened().loop('takeover').is_stable(controller)
        if held.mean() < th.MIN_STABLE_SHARE:
            return replace(verdict, reason=_MAY_NOT_SETTLE)

    (optima, regrets), gain = _regrets(loop, controller), _over_the_human(model, models, controller)
    verdict = replace(
        verdict,
        K_std=spread_of(optima),
        benefit=None if gain is None else estimate_of(gain),
        margins=margins(loop, controller, models.period),
    )
    regret = th.STATED_REGRET_FACTOR * float(regrets[0])
    regret += 0.0 if model.white_sensors else th.COLOURED_NOISE_REGRET
    within = f'within {100 * regret:.1f} % of the optimum'
    reason = f'Takeover is stable in {among}, and its cost is {within}.'
    if (over := regrets[regrets > th.MAX_REGRETS]).size:
        if not (excuse := _excuse(models, loop, controller, gain)):
            why = f'Takeover is too uncertain: it may cost {percent(over[0])} more than the best.'
            return replace(verdict, reason=why)
        reason += excuse

    evidence = {
        'stable': stable,
        'models': float(len(models)),
        'regret': regret,
        'seconds': model.seconds,
        'own_effect': own_effect(controller.D, models.given_B),
    }
    whole, figures = _filter(design, late, controller)
    if figures:
        reason += (
            f' That is for K alone. Its filter costs {percent(figures["filter_saving"])} less, '
            f'within {100 * figures["filter_regret"]:.1f} % of the best filter.'
        )
    P = cost_to_go(candidate, loop, models.period)
    policy = Policy.of(whole, controller, P, evidence | figures)
    return replace(verdict, policy=policy, reason=reason, advice='', fraction=1.0)


def _is_idle(model: Model, controller: Controller) -> bool:
    """Return whether it does far less than the person did."""
    if not isinstance(model.human, Human):
        return False
    gains = controller.D, model.human.person.F[0]
    ours, theirs = (np.linalg.norm(gain * model.spread) for gain in gains)
    return bool(ours < th.IDLE_GAIN_SHARE * theirs)


def _regrets(loop: Loop, controller: Controller) -> tuple[Array, Array]:
    """Return each model's best gain, and the quantiles of the controller's cost above that."""
    loop = loop.only(slice(len(loop.A) // 2))
    optima, least = static.optimise(loop, controller.D, rounds=8, tolerance=1e-4)
    return optima, regret_bounds(-benefit(loop.cost(controller), least))


def _excuse(models: Ensemble, loop: Loop, controller: Controller, gain: Array | None) -> str:
    """Return why it will do although it may be far from the optimum, or ''."""
    if gain is not None and (gain > 0).mean() >= th.MIN_STABLE_SHARE:
        return ' That is far, but it holds the operating point better than the human.'
    slow = models.machine.E.shape[2]
    if slow and (_regrets(loop.without_slow_parts(slow), controller)[1] <= th.MAX_REGRETS).all():
        return ' Most of that only a gain tuned to the slow disturbances could save.'
    return ''


def _filter(
    design: TakeoverDesign, late: Loop, plain: Controller
) -> tuple[Controller, dict[str, float]]:
    """Return the first filter that is stable in every model and surely better, or else `plain`."""
    if not design.filters:
        return plain, {}
    loop, few = design.models.loop('takeover'), slice(len(design.models) // 4)
    without = loop.cost(plain)
    for found in design.filters:
        saving = benefit(cost := loop.cost(found), without)
        worst = np.quantile(saving, 0.05, method='lower')
        worth = saving.mean() > th.MIN_FILTER_SAVING and worst > -th.MIN_FILTER_SAVING
        if worth and late.is_stable(found).all():
            excess = np.nan_to_num(cost[few] / lqg.least_cost(loop.only(few)) - 1)
            return found.about(plain.x0, plain.u0), {
                'filter_saving': float(np.median(saving)),
                'filter_regret': th.STATED_REGRET_FACTOR * float(regret_bounds(excess)[0]),
            }
    return plain, {}


def _over_the_human(model: Model, models: Ensemble, controller: Controller) -> Array | None:
    """Return the benefit over the human alone, unless they aim at something else."""
    human, problem = model.human, models.problem
    if not isinstance(human, Human) or human.aim.moving:
        return None
    cost = models.loop('takeover').cost(controller)
    if human.drive is None:
        alone = replace(models, problem=replace(problem, M=problem.R)).loop('assist')
        return benefit(cost, alone.cost(None)) if models.steady else None
    drive = human.drive.spectra
    signals = np.vstack([drive.x[:-1], drive.u_h + drive.u_a])
    variances = drive.mean_square(signals - drive.mean(signals))
    return benefit(cost, variances @ np.append(np.diag(problem.Q), np.diag(problem.R)))


def _advice(models: Ensemble) -> str:
    timing = models.machine.lag + models.machine.delay
    doubt = float(spread_of(timing).max())
    if doubt < max(models.period, th.MAX_TIMING_DOUBT_SHARE * timing[0].max()):
        return MORE_DATA
    return (
        f"{MORE_DATA} The actuator's lag and delay are uncertain by {doubt:.2g} s: if you know "
        'them, give learning.lag and learning.delay.'
    )
