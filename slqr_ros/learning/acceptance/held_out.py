"""The benefit and the feel of an assist, from replays of stretches that the fit has not seen."""

import numpy as np
from scipy.special import stdtrit

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance.verdicts import estimate_of
from slqr_ros.learning.design.assist_cost import AssistCost
from slqr_ros.learning.design.replay import Law, Replay, gentle
from slqr_ros.learning.outcome import Effort, Estimate


def predict(
    cost: AssistCost, controller: Controller, benefits: Array
) -> tuple[Estimate, Effort | None]:
    """Replay each fold with the person, and any replayed gain, as fitted without it.

    Such a gain is scaled to push as hard as the controller.
    """
    human, models, modelled = cost.human, cost.models, estimate_of(benefits)
    if human.drive is None or human.held_out is None or models.person is None:
        return modelled, None
    sums, machine = human.drive.sums, models.machine.only(slice(1))
    whole = Replay.of(machine, models.person.only(slice(1)), human, models.problem)
    effort = effort_of(whole, controller)
    if len(sums) < th.MIN_FOLDS or not np.isfinite(benefits[0]):
        return modelled, effort
    replay, tested = Replay.of(machine, human.held_out, human, models.problem), controller
    if (allowed := cost.allowed) is not None:
        best = replay.best(sums.sum(axis=0) - sums, allowed, together=False)
        gains = gentle(best @ allowed, human.drive)
        push = np.sqrt(human.drive.variance(controller.response(human.drive.omega) @ human.drive.y))
        tested = Controller.static(gains * (push / (human.drive.rms(gains) + 1e-300))[..., None])
    ours, alone = replay.cost(tested, sums), replay.cost(controller.scaled(0), sums)
    return over_folds(ours, alone, modelled), effort


def over_folds(ours: Array, alone: Array, modelled: Estimate) -> Estimate:
    """Return the benefit from each fold's costs, in doubt by their scatter and the models'."""
    value = max(1 - ours.sum() / alone.sum(), -1.0)
    scatter = np.std(ours - (1 - value) * alone, ddof=1) * np.sqrt(len(ours)) / alone.sum()
    reach = np.hypot(stdtrit(len(ours) - 1, 0.95) * scatter, (modelled.high - modelled.low) / 2)
    return Estimate(float(value), float(value - reach), float(min(value + reach, 1)))


def effort_of(replay: Replay, controller: Law) -> Effort:
    """Return how the assist would feel. The replayed inputs are taken as Gaussian."""
    m, sums = len(replay.drive.u_a), replay.drive.sums.sum(axis=0)
    laws = np.zeros((m, len(replay.drive.y))), controller
    alone, shared = (replay.moments(law, sums)[0, -2 * m :, -2 * m :] for law in laws)
    usual = np.sqrt(np.diag(alone)[:m]) + 1e-300
    sizes, axes = np.linalg.eigh(shared)
    noise = np.random.default_rng(0).standard_normal((4000, 2 * m)) * np.sqrt(np.abs(sizes))
    u_h, u_a = np.hsplit(noise @ axes.T, 2)
    against = (u_h * u_a < 0) & (np.minimum(np.abs(u_h), np.abs(u_a)) > th.FELT_PUSH_SHARE * usual)
    return Effort(
        float((np.sqrt(np.diag(shared)[m:]) / usual).max()), float(against.any(axis=1).mean())
    )
