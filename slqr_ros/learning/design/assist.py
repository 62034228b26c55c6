"""Designs the assist.

For a person whose aim is fixed, it is the best static gain on the model. For one who moves their
aim, it leaves that direction to them, and is the best gain on a replay of their drive.
"""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design import risk, static
from slqr_ros.learning.design.assist_cost import AssistCost
from slqr_ros.learning.design.ensemble import Ensemble, by_chance
from slqr_ros.learning.design.replay import gentle
from slqr_ros.learning.design.risk import Candidate
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.machine import spread_of
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.paper.kleinman import Iterates

_UNSTABLE_HUMAN = Refusal(
    'In the models that fit the data, the human alone does not stabilise the plant, so there is '
    'no cost for an assist to lower.',
    'Record a drive in which the human holds the state near an operating point.',
)


@dataclass(frozen=True, eq=False)
class AssistDesign:
    """The assists on offer, least risky first."""

    candidates: tuple[Candidate, ...]
    K_std: Array
    cost: AssistCost


def design(human: Human, models: Ensemble, plan: Iterates) -> AssistDesign | Refusal:
    """Rank parts of the best gain. `plan` is policy iteration with no lag, delay or noise."""
    if human.aim.leaves_nothing:
        reason = f'There is nothing for an assist to do: {human.aim.reason}.'
        return Refusal(reason, 'If they should hold one point, set learning.aim to fixed.')
    if not models.steady:
        return _UNSTABLE_HUMAN
    cost, iterates = AssistCost.of(human, models), tuple(gain for _, gain in plan)
    (K, K_std), x0 = _best(cost), _set_point(human, models)
    riccati = _parts(iterates, x0, plan[-1][0] if human.drive is None else None) if plan else []
    offered = _parts((*iterates, K), x0)
    if riccati and _worth(cost, riccati[0]) > th.MIN_RICCATI_BENEFIT_SHARE * _worth(
        cost, offered[0]
    ):
        offered.insert(0, riccati[0])
    widened = AssistCost.of(human, models.widened())
    order = risk.ranked(
        [widened.costs(candidate.controller) for candidate in offered], widened.alone
    )
    # Noise-free data leaves no doubt, and on-policy learning must be able to apply each iterate.
    first = riccati if human.drive is None else []
    return AssistDesign((*first, *(offered[k] for k in order)), K_std, cost)


def _parts(iterates: tuple[Array, ...], x0: Array, P: Array | None = None) -> list[Candidate]:
    whole = Controller.static(iterates[-1], x0)
    return [
        Candidate(whole.scaled(part), iterates, part, P if part == 1 else None)
        for part in th.ASSIST_FRACTIONS
    ]


def _worth(cost: AssistCost, candidate: Candidate) -> float:
    """Return its fall in cost on the estimate."""
    return float(cost.alone[0] - cost.loop.estimate.cost(candidate.controller)[0])


def _best(cost: AssistCost) -> tuple[Array, Array]:
    """Return the best gain, and its standard error."""
    problem, few, allowed = cost.models.problem, slice(th.OPTIMISED_MODELS), cost.allowed
    if cost.replay is None or allowed is None or (drive := cost.human.drive) is None:
        K = static.optimise(cost.loop.estimate, np.zeros((problem.m, problem.n)))[0][0]
        return K, spread_of(static.optimise(cost.loop.only(few), K, rounds=2)[0])
    replay = cost.replay.only(few)
    sums = replay.drive.sums.sum(axis=0)
    best, each = (
        gentle(replay.best(sums, allowed, together=together) @ allowed, drive)
        for together in (True, False)
    )
    return best[0], spread_of(each)


def _set_point(human: Human, models: Ensemble) -> Array:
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
        apart = np.abs(human.mean - x_ref) > human.spread * np.sqrt(
            th.MEAN_SETTLES_S / min(human.seconds, 10 * th.MEAN_SETTLES_S)
        )
        return np.where(apart | human.aim.free.any(axis=1), human.mean, x_ref)
    if human.chosen:
        return np.where(
            np.abs(point - x_ref) > np.minimum(chance, th.MIN_OFFSET_SIGMAS * human.spread),
            point,
            x_ref,
        )
    offset = rests[0] - x_ref
    believed = np.abs(offset) > th.UNCERTAIN_OFFSET_SHARE * chance
    reach = th.MAX_SET_POINT_SIGMAS * human.spread
    return np.clip(x_ref + believed * offset, point - reach, point + reach)
