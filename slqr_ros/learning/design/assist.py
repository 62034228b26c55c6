"""Designs the assist, and accepts as much of it as surely helps.

For a person whose aim is fixed, it is the best static gain on the model. For one who moves their
aim, it leaves that direction to them, and is the best gain on a replay of their drive.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from slqr_ros.core.policy import Gains, Policy, own_effect
from slqr_ros.core.problem import Array
from slqr_ros.learning.design import static
from slqr_ros.learning.design.judge import Judge, as_steered, predict
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.design.margins import margins
from slqr_ros.learning.design.plausible import (
    MORE,
    STABLE,
    Plausible,
    benefit,
    by_chance,
    percent,
    stable_share,
)
from slqr_ros.learning.design.riccati import Iterates
from slqr_ros.learning.models.machine import spread_of
from slqr_ros.learning.models.person import Human
from slqr_ros.learning.outcome import Verdict

HELPS = 0.99
"""The share of plausible models in which an assist must lower the cost."""
_HELPS_IF_FIXED = 0.9
"""The same under the other reading, where the drive does not show whether the aim moves."""

_FRACTIONS = (1.0, 0.85, 0.7, 0.5, 0.3)
_WIDER, _UNLUCKY, _CLEARLY = 2.0, 0.05, 0.2
"""On draws that many times as wide, this quantile of the benefit must be so near its best."""
_MARGIN = 1.4
"""An assist that nearly cancels the person's feedback is unstable if they use a little less."""
_TRIFLE = 0.005
_AS_GOOD = 0.99
_FEW = 32
"""Versions that a gain is optimised on."""
_UNSTABLE_HUMAN = Verdict(
    None,
    'In the models that fit the data, the human alone does not stabilise the plant, so there is '
    'no cost for an assist to lower.',
    'Record a drive in which the human holds the state near an operating point.',
)


def decide(human: Human, models: Plausible, plan: Iterates) -> Verdict:
    """Return the verdict. `plan` is policy iteration as if there were no lag, delay or noise."""
    if human.aim.leaves_nothing:
        reason = f'There is nothing for an assist to do: {human.aim.reason}.'
        return Verdict(None, reason, 'If they should hold one point, set learning.aim to fixed.')
    if not models.steady:
        return _UNSTABLE_HUMAN
    judge, problem = Judge.of(human, models), models.problem
    allowed = (
        null_space((human.aim.free / human.spread[:, None]).T).T / human.spread
        if human.aim.moving
        else None
    )
    K, K_std = _best(judge, allowed)
    late = as_steered(models.with_lag_as_delay().loop('assist', later=models.period), human, models)
    iterates, papers = tuple(gain for _, gain in plan), human.drive is None
    if plan and _stands(judge, iterates[-1], K):
        K = iterates[-1]
    else:
        iterates, plan = (*iterates, K), []
    safe = _safest_part(judge, late, K, whole_if_safe=papers)
    fraction, benefits = safe or (1.0, judge.benefits(K))
    if safe and not papers and not judge.replay:
        fraction, benefits = _hedged(judge, late, K, fraction) or (fraction, benefits)
    K, stable = fraction * K + 0.0, stable_share(benefits)
    estimate, effort = predict(judge, K, allowed, benefits)
    verdict = Verdict(None, '', MORE, iterates, K_std, 0.0, stable, estimate, effort=effort)
    if not safe:
        stable = min(stable, late.stable_share(K))
        doubt = f'lowers the cost in only {percent(min(_helps(benefits), judge.helps_if_fixed(K)))}'
        doubt = f'is stable in only {percent(stable)}' if stable < STABLE else doubt
        return replace(verdict, reason=f'The assist {doubt} of the models that fit the data.')
    if estimate.value <= 0:
        return replace(verdict, reason='The assist does not help on stretches that were held out.')

    evidence = {
        'fraction': fraction,
        'stable': stable,
        'benefit': estimate.value,
        'benefit_low': estimate.low,
        'benefit_high': estimate.high,
        'seconds': human.seconds,
        'own_effect': own_effect(K, models.given_B),
        'moving_aim': float(human.aim.moving),
    }
    P = judge.loop.estimate.evaluate(K)[1][0, : problem.n, : problem.n] * models.period
    x0 = _own_point(human, models)
    evidence |= vars(effort) if effort else {}
    policy = Policy(
        K, plan[-1][0] if plan and papers and fraction == 1 else P, x0, np.zeros(len(K)), evidence
    )
    subject = 'The assist' if fraction == 1 else f'A cautious {percent(fraction)} of the assist'
    acts = Gains(problem.states, problem.inputs, replace(policy, evidence={})).aim_in_words()
    reason = (
        f'{subject} is stable, and is predicted to lower the cost by {100 * estimate.value:.1f} % '
        f'({100 * estimate.low:.1f} to {100 * estimate.high:.1f} %). '
        f'{human.aim.reason[0].upper()}{human.aim.reason[1:]}. {acts}'
    )
    advice = '' if fraction == 1 else 'More data would support a larger part of it.'
    found = margins(judge.loop, K, models.period)
    return replace(
        verdict, policy=policy, reason=reason, advice=advice, fraction=fraction, margins=found
    )


def _best(judge: Judge, allowed: Array | None) -> tuple[Array, Array]:
    """Return the best gain, and its standard error."""
    problem, few = judge.models.problem, slice(_FEW)
    if judge.replay is None or allowed is None:
        K = static.optimise(judge.loop.estimate, np.zeros((problem.m, problem.n)))[0][0]
        return K, spread_of(static.optimise(judge.loop.only(few), K, rounds=2)[0])
    replay = replace(judge.replay, answer=judge.replay.answer[few])
    sums = replay.drive.sums.sum(axis=0)
    K = replay.best(sums, allowed, together=True)[0]
    return K, spread_of(replay.best(sums, allowed, together=False))


def _stands(judge: Judge, riccati: Array, best: Array) -> bool:
    """Return whether to keep the Riccati gain. For the paper's human it need only help.

    For others it must be nearly as good as the best gain, and better once every state is pushed.
    The best gain then owes its lead to the disturbances of this drive alone.
    """
    worth = judge.alone[0] - np.array([judge.loop.estimate.cost(K)[0] for K in (riccati, best)])
    if judge.human.drive is None:
        return bool(worth[0] > 0)
    if not worth[0] > _AS_GOOD * worth[1]:
        return False
    pushed = judge.models.pushed_everywhere(judge.human.spread).loop('assist')
    return bool(pushed.cost(riccati)[0] < pushed.cost(best)[0])


def _helps(benefits: Array) -> float:
    """Return the share that it helps. Where the versions differ at all, a trifle does not count."""
    return float((benefits > min(_TRIFLE, np.ptp(np.maximum(benefits, -1)) * 10)).mean())


def _safe(judge: Judge, benefits: Array, late: Loop, K: Array) -> bool:
    """Stable means with a period to spare, which a command may lose, and with a gain margin."""
    helps = _helps(benefits) >= HELPS and stable_share(benefits) >= STABLE
    if not helps or not np.isfinite(judge.loop.estimate.cost(_MARGIN * K)[0]):
        return False
    if judge.helps_if_fixed(K) < _HELPS_IF_FIXED:
        return False
    stable = late.stable_share(K)
    return stable >= STABLE or stable >= late.stable_share(0 * K)


def _safest_part(
    judge: Judge, late: Loop, K: Array, *, whole_if_safe: bool
) -> tuple[float, Array] | None:
    """Return the safe fraction of K with the best mean benefit, if any is safe."""
    best: tuple[float, Array] | None = None
    for fraction in _FRACTIONS:
        benefits = judge.benefits(fraction * K)
        if best and (
            whole_if_safe or np.maximum(benefits, -1).mean() <= np.maximum(best[1], -1).mean()
        ):
            break
        if _safe(judge, benefits, late, fraction * K):
            best = fraction, benefits
    return best


def _hedged(judge: Judge, late: Loop, K: Array, fraction: float) -> tuple[float, Array] | None:
    """Return a smaller safe fraction, if it does clearly better where the model is further off.

    K was tuned to the estimate, so its errors mostly make K too strong. A part of K gives up
    little if the model is right, since the benefit is flat at its peak.
    """
    loop = judge.models.widened(_WIDER).loop('assist')
    alone = loop.cost(0 * K)
    steady, worst = np.isfinite(alone), {}
    for part in _FRACTIONS[_FRACTIONS.index(fraction) :]:
        benefits = benefit(loop.cost(part * K)[steady], alone[steady])
        worst[part] = np.quantile(np.maximum(benefits, -1), _UNLUCKY)
        if worst[part] < max(worst.values()):
            break
    best = max(worst.values())
    part = max(part for part in worst if worst[part] >= best - _CLEARLY * abs(best))
    for smaller in sorted(p for p in worst if part <= p < fraction):
        benefits = judge.benefits(smaller * K)
        if _safe(judge, benefits, late, smaller * K):
            return smaller, benefits
    return None


def _own_point(human: Human, models: Plausible) -> Array:
    """Return where the driver settles: the mean state, unless the model is sure of another.

    The mean of a short drive is an accident, and under an assist it only echoes the point in use.
    Then an uncertain point is drawn towards `x_ref`, but not beyond the states that were driven.
    """
    machine, person, x_ref = models.machine, models.person, models.problem.x_ref
    assert person is not None
    drift = machine.c[..., None] + machine.B @ person.f[..., None]
    rests = -(np.linalg.pinv(machine.A + machine.B @ person.F) @ drift)[..., 0]
    chance = by_chance(rests, human.spread)
    point = np.where(np.abs(rests[0] - human.mean) > chance, rests[0], human.mean)
    if human.aim.moving:  # The drive's mean is a point of rest, or `x_ref` is as good.
        apart = np.abs(human.mean - x_ref) > human.spread * np.sqrt(100 / min(human.seconds, 1e3))
        return np.where(apart | human.aim.free.any(axis=1), human.mean, x_ref)
    if human.chosen:
        return np.where(np.abs(point - x_ref) > np.minimum(chance, human.spread / 4), point, x_ref)
    offset = rests[0] - x_ref
    believed = np.abs(offset) > 0.75 * chance
    reach = 2 * human.spread
    return np.clip(x_ref + believed * offset, point - reach, point + reach)
