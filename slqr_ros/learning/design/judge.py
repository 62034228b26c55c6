"""What an assist is worth: in each plausible model, and on stretches that were held out."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from slqr_ros.core.problem import Array
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.design.plausible import (
    Plausible,
    benefit,
    estimate_of,
)
from slqr_ros.learning.design.replay import Replay
from slqr_ros.learning.models.person import Human
from slqr_ros.learning.models.unsteadiness import DRIFT_TIME
from slqr_ros.learning.outcome import Effort, Estimate

_LEAST_FOLDS = 3
_FELT = 0.2
"""The part of the person's usual input above which a push counts as against them."""


@dataclass(frozen=True, eq=False)
class Judge:
    """Says what any assist is worth, in each plausible model."""

    human: Human
    models: Plausible
    loop: Loop
    replay: Replay | None
    alone: Array

    @classmethod
    def of(cls, human: Human, models: Plausible) -> 'Judge':
        """Prepare for this human."""
        loop, none = models.loop('assist'), np.zeros((models.problem.m, models.problem.n))
        if not (human.aim.moving and human.drive and models.person):
            return cls(human, models, loop, None, loop.cost(none))
        replay = Replay.of(models.machine, models.person, human, models.problem)
        alone = replay.cost(none, human.drive.sums.sum(axis=0))
        return cls(human, models, as_steered(loop, human, models), replay, alone)

    def benefits(self, K: Array) -> Array:
        """Return the fall in cost, as a part of the cost of the human alone."""
        cost = self.loop.cost(K)
        if self.replay:
            replayed = self.replay.cost(K, self.replay.drive.sums.sum(axis=0))
            cost = np.where(np.isfinite(cost), replayed, np.inf)
        return benefit(cost, self.alone)

    def helps_if_fixed(self, K: Array) -> float:
        """Return the share of the models that K helps, if an aim in doubt is fixed after all."""
        if not self.human.aim.may_be_fixed:
            return 1.0
        return float((benefit(self.loop.cost(K), self.loop.cost(0 * K)) > 0).mean())


def as_steered(loop: Loop, human: Human, models: Plausible) -> Loop:
    """A person who moves their aim also steers whatever creeps more slowly than that aim does."""
    if not (human.aim.moving and human.drive):
        return loop
    kept = np.exp(-models.period / (DRIFT_TIME * human.drive.window))
    return replace(loop, A=kept * loop.A, B=kept * loop.B)


def predict(
    judge: Judge, K: Array, allowed: Array | None, benefits: Array
) -> tuple[Estimate, Effort | None]:
    """Replay each fold with the person, and any replayed gain, as fitted without it.

    Such a gain is scaled to push as hard as K.
    """
    human, models, modelled = judge.human, judge.models, estimate_of(benefits)
    if human.drive is None or human.held_out is None or models.person is None:
        return modelled, None
    sums, machine = human.drive.sums, models.machine.only(slice(1))
    whole = Replay.of(machine, models.person.only(slice(1)), human, models.problem)
    effort = _effort(whole, K)
    if len(sums) < _LEAST_FOLDS or not np.isfinite(benefits[0]):
        return modelled, effort
    replay, gains = Replay.of(machine, human.held_out, human, models.problem), K
    if allowed is not None:
        gains = replay.best(sums.sum(axis=0) - sums, allowed, together=False)
        gains *= (human.drive.rms(K) / (human.drive.rms(gains) + 1e-300))[..., None]
    ours, alone = replay.cost(gains, sums), replay.cost(0 * K, sums)
    value = max(1 - ours.sum() / alone.sum(), -1.0)
    scatter = np.std(ours - (1 - value) * alone, ddof=1) * np.sqrt(len(ours)) / alone.sum()
    reach = np.hypot(stdtrit(len(ours) - 1, 0.95) * scatter, (modelled.high - modelled.low) / 2)
    return Estimate(float(value), float(value - reach), float(min(value + reach, 1))), effort


def _effort(replay: Replay, K: Array) -> Effort:
    """Return how the assist would feel. The replayed inputs are taken as Gaussian."""
    m, sums = len(K), replay.drive.sums.sum(axis=0)
    alone, shared = (replay.moments(gain, sums)[0, -2 * m :, -2 * m :] for gain in (0 * K, K))
    usual = np.sqrt(np.diag(alone)[:m]) + 1e-300
    sizes, axes = np.linalg.eigh(shared)
    noise = np.random.default_rng(0).standard_normal((4000, 2 * m)) * np.sqrt(np.abs(sizes))
    u_h, u_a = np.hsplit(noise @ axes.T, 2)
    against = (u_h * u_a < 0) & (np.minimum(np.abs(u_h), np.abs(u_a)) > _FELT * usual)
    return Effort(
        float((np.sqrt(np.diag(shared)[m:]) / usual).max()), float(against.any(axis=1).mean())
    )
