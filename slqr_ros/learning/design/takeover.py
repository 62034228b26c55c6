"""Designs takeover on the model, and accepts it if it does well in nearly every version."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.policy import Filter, Policy, own_effect
from slqr_ros.core.problem import Array
from slqr_ros.learning.design import lqg, static
from slqr_ros.learning.design.equations import transposed
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.design.margins import margins
from slqr_ros.learning.design.plausible import (
    MORE,
    STABLE,
    Plausible,
    benefit,
    by_chance,
    estimate_of,
    percent,
    stable_share,
)
from slqr_ros.learning.design.riccati import Iterates, kleinman
from slqr_ros.learning.models.machine import spread_of
from slqr_ros.learning.models.model import Model
from slqr_ros.learning.models.person import Human
from slqr_ros.learning.outcome import Verdict

REGRET = {0.95: 0.2, 0.99: 1.0}
"""For a share of the models, how far above the optimum the cost may be."""

_AS_GOOD, _ROUGHLY = 0.01, 0.12
"""The Riccati gain stands unless another surely costs this much less. The second holds where the
data says little of the noise that takeover will meet: it has none, or was driven elsewhere."""
_UNMODELLED = 1.5
"""Widens a stated bound. The draws leave out that the form of the model may be wrong."""
_COLOURED = 0.05
"""Is added to it where a state is a slope, whose noise the design takes as white."""
_IDLE, _WARY = 0.15, 3.0
"""A gain below the first part of the person's is tested on draws of A that many times as wide."""
_WORTH_A_FILTER = 0.03
_GENTLER = 2.0 ** np.arange(14)
"""Factors on R."""


@dataclass(frozen=True, eq=False)
class _Candidate:
    K: Array
    cost: Array
    stable: float

    def savings(self, other: '_Candidate') -> Array:
        both = np.isfinite(self.cost + other.cost)
        return benefit(self.cost[both], other.cost[both]) if both.any() else np.zeros(1)


def decide(model: Model, models: Plausible, plan: Iterates) -> Verdict:
    """Return the verdict. `plan` is policy iteration on the plant without lag, delay and noise."""
    P, K = plan[-1]
    moved = models.with_first_move(model, K)
    loop, elsewhere = moved.loop('takeover'), moved is not models
    late, slow = models.loop('takeover', later=models.period), models.machine.E.shape[2]
    K, stable = _choose(
        models, loop, late, K, _ROUGHLY if model.exact_plant or elsewhere else _AS_GOOD
    )
    stable = min(stable, _stable_if_idle(model, models, K))
    iterates = tuple(gain for _, gain in plan) + (K,) * (K is not plan[-1][1])
    verdict = Verdict(None, '', MORE, iterates, fraction=0.0, stable=stable)
    if stable < STABLE:
        reason = f'Takeover is stable in only {percent(stable)} of the models that fit the data.'
        return replace(verdict, reason=reason, advice=_advice(models))

    (optima, regrets), gain = _regrets(loop, K), _over_the_human(model, models, K)
    verdict = replace(
        verdict,
        K_std=spread_of(optima),
        benefit=None if gain is None else estimate_of(gain),
        margins=margins(loop, K, models.period),
    )
    regret = _UNMODELLED * float(regrets[0]) + (0.0 if model.white_sensors else _COLOURED)
    limits = list(REGRET.values())
    reason = f'Takeover is stable, and its cost is within {100 * regret:.1f} % of the optimum.'
    if (over := regrets[regrets > limits]).size:
        if (gain is not None and (gain > 0).mean() >= STABLE) or (elsewhere and regrets[-1] < 1):
            reason += ' That is far, but it holds the operating point better than the human.'
        elif slow and (_regrets(loop.without_slow_parts(slow), K)[1] <= limits).all():
            reason += ' Most of that only a gain tuned to the slow disturbances could save.'
        else:
            reason = (
                f'Takeover is too uncertain: it may cost {percent(over[0])} more than the best.'
            )
            return replace(verdict, reason=reason, advice=_advice(models))

    evidence = {
        'stable': stable,
        'regret': regret,
        'seconds': model.seconds,
        'own_effect': own_effect(K, models.given_B),
    }
    filter = (
        None
        if model.exact_plant or not model.white_sensors
        else _filter(models.loop('takeover'), late, K, models.period, evidence)
    )
    if filter:
        reason += (
            f' That is for K alone. Its filter costs {percent(evidence["filter_saving"])} less, '
            f'within {100 * evidence["filter_regret"]:.1f} % of the best filter.'
        )
    if K is not plan[-1][1]:
        P = loop.estimate.evaluate(K)[1][0, : len(P), : len(P)] * models.period
    policy = Policy(K, P, models.problem.x_ref, _holding_input(model, models, K), evidence, filter)
    return replace(verdict, policy=policy, reason=reason, advice='', fraction=1.0)


def _choose(
    models: Plausible, loop: Loop, late: Loop, riccati: Array, as_good: float
) -> tuple[Array, float]:
    """Return the gain, and the share of the versions in which it is stable.

    The Riccati gain stands unless lag, delay or noise call for another. None is tuned to the slow
    disturbances, which differ from drive to drive.
    """

    def judged(K: Array) -> _Candidate:
        """Stable means with a period to spare, which a command may lose on its way."""
        cost = loop.cost(K)
        return _Candidate(K, cost, min(stable_share(cost), late.stable_share(K)))

    first, aim = judged(riccati), loop.estimate.without_slow_parts(models.machine.E.shape[2])
    if (start := _stabilising(models, loop.estimate, riccati)) is None:
        return first.K, first.stable
    best = judged(static.optimise(aim, start)[0][0])
    for factor in _GENTLER[1:8]:  # The best gains for ever dearer inputs, while that helps.
        trial = judged(static.optimise(aim.dearer(factor), best.K)[0][0])
        if trial.stable < best.stable or (best.stable == 1 and trial.savings(best).mean() < 2e-3):
            break
        best = trial
    surely, maybe = np.quantile(best.savings(first), [0.1, 0.95])
    called_for = surely > as_good or maybe > as_good + REGRET[0.95] / 2
    chosen = best if (best.stable, called_for) > (first.stable, False) else first
    return chosen.K, chosen.stable


def _stable_if_idle(model: Model, models: Plausible, K: Array) -> float:
    """Return the stable share for a gain that does far less than the person did, and else 1.

    It stakes all on a plant that settles by itself, and their feedback may hide that it does not.
    """
    if not isinstance(model.human, Human):
        return 1.0
    ours, theirs = (np.linalg.norm(k * model.spread) for k in (K, model.human.person.F[0]))
    if ours >= _IDLE * theirs:
        return 1.0
    return models.widened(_WARY).loop('takeover').stable_share(K)


def _stabilising(models: Plausible, loop: Loop, K: Array) -> Array | None:
    """Return a Riccati gain that is gentle enough for the lag and the delay, if any is."""
    machine, problem = models.machine, models.problem
    for factor in _GENTLER**2:
        plan = kleinman(machine.A[0], machine.B[0], problem.Q, factor * problem.R, K)
        if plan and np.isfinite(loop.cost(K := plan[-1][1])[0]):
            return K
    if models.steady and models.person and np.isfinite(loop.cost(models.person.F[0])[0]):
        return models.person.F[0]
    return None


def _regrets(loop: Loop, K: Array) -> tuple[Array, Array]:
    """Return each version's best gain, and the quantiles in `REGRET` of K's cost above that."""
    loop = loop.only(slice(len(loop.A) // 2))
    optima, least = static.optimise(loop, K, rounds=8, tolerance=1e-4)
    return optima, _bounds(-benefit(loop.cost(K), least))


def _bounds(excess: Array) -> Array:
    return np.clip(np.quantile(excess, list(REGRET), method='higher'), 0, 99)


def _filter(
    loop: Loop, late: Loop, K: Array, period: float, evidence: dict[str, float]
) -> Filter | None:
    """Return the LQG policy, if it is stable in every version and surely better than K alone."""
    if not lqg.least_cost(loop.estimate)[0] < (1 - _WORTH_A_FILTER) * loop.estimate.cost(K)[0]:
        return None
    static_cost, few = loop.cost(K), slice(len(loop.A) // 4)
    for factor in _GENTLER[:5:2]:
        if found := lqg.design(loop.dearer(factor), period):
            gain = benefit(cost := lqg.cost(loop, found), static_cost)
            worth = (
                gain.mean() > _WORTH_A_FILTER
                and np.quantile(gain, 0.05, method='lower') > -_WORTH_A_FILTER
            )
            if worth and np.isfinite(lqg.cost(late, found)).all():
                excess = np.nan_to_num(cost[few] / lqg.least_cost(loop.only(few)) - 1)
                evidence.update(
                    filter_saving=float(np.median(gain)),
                    filter_regret=_UNMODELLED * float(_bounds(excess)[0]),
                )
                return found
    return None


def _over_the_human(model: Model, models: Plausible, K: Array) -> Array | None:
    """Return the benefit over the human alone, unless they aim at something else."""
    if not (models.steady and isinstance(model.human, Human)):
        return None
    if model.human.aim.moving and not model.human.aim.may_be_fixed:
        return None
    alone = replace(models, problem=replace(models.problem, M=models.problem.R)).loop('assist')
    return benefit(models.loop('takeover').cost(K), alone.cost(0 * K))


def _holding_input(model: Model, models: Plausible, K: Array) -> Array:
    """Return the input that holds the operating point, or 0 if it differs only by chance.

    Where no input could hold it, this is the one that makes the steady state cheapest.
    """
    machine, problem = models.machine, models.problem
    drift = (machine.A @ problem.x_ref + machine.c)[..., None]
    holds = -np.linalg.pinv(machine.B) @ drift
    left, size = (drift + machine.B @ holds)[..., 0], np.abs(drift[0]).max()
    if (np.abs(left[0]) > spread_of(left) + 0.1 * size).any():
        settled = -np.linalg.pinv(machine.A + machine.B @ K)
        x, pushed = settled @ drift, settled @ machine.B
        acting = np.eye(problem.m) + K @ pushed
        by_x, by_u = transposed(pushed) @ problem.Q, transposed(acting) @ problem.R
        holds = -np.linalg.pinv(by_x @ pushed + by_u @ acting) @ (by_x @ x + by_u @ K @ x)
    holds = holds[..., 0]
    return np.where(np.abs(holds[0]) > by_chance(holds, np.abs(K) @ model.spread), holds[0], 0.0)


def _advice(models: Plausible) -> str:
    timing = models.machine.lag + models.machine.delay
    doubt = float(spread_of(timing).max())
    if doubt < max(models.period, 0.1 * timing[0].max()):
        return MORE
    return (
        f"{MORE} The actuator's lag and delay are uncertain by {doubt:.2g} s: if you know them, "
        'give learning.lag and learning.delay.'
    )
