"""The acceptance test: a gain must do well on nearly every model that the data allows."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning.design.riccati import average_cost, evaluate, improve
from slqr_ros.learning.models.evidence import Finding
from slqr_ros.learning.models.fit import Loop
from slqr_ros.learning.outcome import Estimate, Verdict

STABLE = 0.995
"""The share of plausible models in which a gain must be stable."""
HELPS = 0.97
"""The share in which an assist must lower the cost."""
REGRET = {0.95: 0.2, 0.99: 1.0}
"""For a share of them, how far above the optimum a takeover's cost may be."""

_FRACTIONS = (1.0, 0.85, 0.7, 0.5, 0.3)
_MORE = 'Drive for longer, with more varied movement or with nudges on.'
_APART = 3.5
"""Standard errors at which an offset is believed."""


def judge_assist(loop: Loop, found: Finding, P: Array, K: Array, x_ref: Array) -> Verdict:
    """Accept the most useful part of K that is safe, if any is."""
    alone = average_cost(loop, evaluate(loop, 0 * K))
    trials = []
    for fraction in _FRACTIONS:
        values = evaluate(loop, fraction * K)
        benefit = _benefit(average_cost(loop, values), alone)
        trials.append((fraction, values, benefit))
        if fraction == 1 and np.ptp(np.maximum(benefit, -1)) < 1e-3 * benefit[0]:
            break
    safe = [trial for trial in trials if _stable(trial[1]) >= STABLE and _helps(trial[2]) >= HELPS]
    best = max(safe, key=lambda trial: np.maximum(trial[2], -1).mean(), default=trials[0])
    fraction, values, benefit = best
    stable, estimate = _stable(values), _estimate(benefit)
    verdict = Verdict(None, '', _MORE, (), _optima(loop, trials[0][1])[0], 0.0, stable, estimate)
    if not safe:
        doubt = f'lowers the cost in only {_percent(_helps(benefit))}'
        if stable < STABLE:
            doubt = f'is stable in only {_percent(stable)}'
        return replace(verdict, reason=f'The assist {doubt} of the models that fit the data.')
    evidence = {
        'fraction': fraction,
        'stable': stable,
        'benefit': estimate.value,
        'benefit_low': estimate.low,
        'benefit_high': estimate.high,
    }
    x0 = _own_point(loop, found, x_ref)
    policy = Policy(fraction * K, P if fraction == 1 else values[0], x0, np.zeros(len(K)), evidence)
    subject = 'The assist' if fraction == 1 else f'A cautious {_percent(fraction)} of the assist'
    reason = (
        f'{subject} is stable, and is predicted to lower the cost by {100 * estimate.value:.1f} % '
        f'({100 * estimate.low:.1f} to {100 * estimate.high:.1f} %).'
    )
    advice = '' if fraction == 1 else 'More data would support a larger part of it.'
    return replace(verdict, policy=policy, reason=reason, advice=advice, fraction=fraction)


def judge_takeover(loop: Loop, found: Finding, P: Array, K: Array, x_ref: Array) -> Verdict:
    """Accept K if it is stable, and either near the optimum or better than the human.

    No part of it is tried, since a part might not stabilise the plant.
    """
    values = evaluate(loop, K)
    cost, (K_std, best), stable = average_cost(loop, values), _optima(loop, values), _stable(values)
    benefit = None
    if loop.alone is not None:
        benefit = _benefit(cost, average_cost(loop, evaluate(loop, loop.alone)))
    estimate = None if benefit is None else _estimate(benefit)
    verdict = Verdict(None, '', _MORE, (), K_std, 0.0, stable, estimate)
    if stable < STABLE:
        reason = f'Takeover is stable in only {_percent(stable)} of the models that fit the data.'
        return replace(verdict, reason=reason)
    regrets = np.clip(np.quantile(-_benefit(cost, best), list(REGRET), method='higher'), 0, 99)
    reason = f'Takeover is stable, and its cost is within {100 * regrets[0]:.1f} % of the optimum.'
    if (excess := regrets[regrets > list(REGRET.values())]).size:
        if benefit is None or _helps(benefit) < STABLE:
            reason = (
                f'Takeover is too uncertain: it may cost {_percent(excess[0])} more than the best.'
            )
            return replace(verdict, reason=reason)
        reason = 'Takeover is stable and costs less than the human, but may be far from the best.'
    u0 = _holding_input(loop, x_ref, np.abs(K) @ found.spread)
    policy = Policy(K, P, x_ref, u0, {'stable': stable, 'regret': float(regrets[0])})
    return replace(verdict, policy=policy, reason=reason, advice='', fraction=1.0)


def discredited(loop: Loop, K: Array, name: str) -> bool:
    """Return whether a gain in use is now likely to be unstable or, as an assist, to do harm."""
    values = evaluate(loop, K)
    if name == 'takeover':
        return _stable(values) < 0.05
    return (
        _helps(_benefit(average_cost(loop, values), average_cost(loop, evaluate(loop, 0 * K))))
        < 0.1
    )


def expected_gain(loop: Loop, new: Array, old: Array) -> float:
    """Return the mean predicted fall in cost from replacing one gain with another."""
    costs = (average_cost(loop, evaluate(loop, K)) for K in (new, old))
    return float(np.maximum(_benefit(*costs), -1).mean())


def plausible(assisted: Loop) -> Mask:
    """Return the models to judge by: those in which the human alone is stable, as is assumed.

    Otherwise a gain would be blamed for doubt about a mode that it cannot move, such as the
    leader's. If few models bear the assumption out, all are kept.
    """
    stable = np.isfinite(evaluate(assisted, np.zeros_like(assisted.B[0].T))[:, 0, 0])
    stable[0] = True
    return stable | (stable.mean() < 0.3)


def _own_point(loop: Loop, found: Finding, x_ref: Array) -> Array:
    """Return where the driver settles: the mean state, unless the model is sure of another.

    The mean of a short drive is an accident, and under an assist it only echoes the point in use.
    Then an uncertain point is drawn towards `x_ref`, but not beyond the states that were driven.
    """
    rests = -(np.linalg.pinv(loop.A) @ loop.c[..., None])[..., 0]
    chance = _chance(rests, found.spread)
    point = np.where(np.abs(rests[0] - found.mean) > chance, rests[0], found.mean)
    if found.chosen:
        return np.where(np.abs(point - x_ref) > np.minimum(chance, found.spread / 4), point, x_ref)
    offset = rests[0] - x_ref
    believed = np.abs(offset) > 0.75 * chance
    reach = 2 * found.spread
    return np.clip(x_ref + believed * offset, point - reach, point + reach)


def _holding_input(loop: Loop, x_ref: Array, scale: Array) -> Array:
    """Return the input that holds the state at `x_ref`, or 0 if it differs only by chance."""
    holds = -(np.linalg.pinv(loop.B) @ (loop.A @ x_ref + loop.c)[..., None])[..., 0]
    return np.where(np.abs(holds[0]) > _chance(holds, scale), holds[0], 0.0)


def _chance(draws: Array, scale: Array) -> Array:
    return _APART * _spread(draws) + 1e-6 * scale


def _optima(loop: Loop, values: Array) -> tuple[Array | None, Array]:
    """Return the standard error of the optimal gain, and each version's optimal cost."""
    for _ in range(2):
        values = evaluate(loop, improve(loop.B, loop.R, values))
    gains = improve(loop.B, loop.R, values)
    gains = gains[np.isfinite(gains).all(axis=(1, 2))]
    return _spread(gains) if len(gains) > 10 else None, average_cost(loop, values)


def _spread(draws: Array) -> Array:
    low, high = np.quantile(draws, [0.1587, 0.8413], axis=0)
    return (high - low) / 2


def _benefit(cost: Array, reference: Array) -> Array:
    """Return the relative fall from `reference` to `cost`. Unstable is infinitely worse."""
    stable = np.isfinite(cost)
    return np.where(stable, 1 - np.where(stable, cost, 0) / np.maximum(reference, 1e-300), -np.inf)


def _stable(values: Array) -> float:
    return 0.0 if np.isnan(values[0, 0, 0]) else float(np.isfinite(values[1:, 0, 0]).mean())


def _helps(benefit: Array) -> float:
    return float((benefit[1:] > 0).mean())


def _estimate(benefit: Array) -> Estimate:
    benefit = np.maximum(benefit, -1)
    return Estimate(float(benefit[0]), *map(float, np.quantile(benefit, [0.05, 0.95])))


def _percent(share: float) -> str:
    return f'{np.floor(100 * min(share, 99) + 1e-9):.0f} %'
