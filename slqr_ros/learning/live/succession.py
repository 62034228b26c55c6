"""Whether a gain in force gives way to a newer one, or is withdrawn."""

from enum import Enum

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design.arx_assist import held_loop
from slqr_ros.learning.design.arx_loop import ArxLoop, Draft
from slqr_ros.learning.design.arx_replay import Steady, assist_replay
from slqr_ros.learning.design.assist_cost import AssistCost
from slqr_ros.learning.design.ensemble import Ensemble, benefit
from slqr_ros.learning.model.arx import ArxModel, ArxPerson
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.paper.kleinman import distance


class Ruling(Enum):
    """What becomes of the gain in force."""

    KEEP = 'keep'
    REPLACE = 'replace'
    WITHDRAW = 'withdraw'


def rule(
    name: str, old: Policy, new: Policy | None, model: Model, problem: Problem, *, doubted: bool
) -> Ruling:
    """Compare them on the newest model. `doubted` says that the world changed since `old`."""
    human = model.human if isinstance(model.human, Human) else None
    seconds = model.seconds
    if name == 'assist' and human:
        seconds = human.seconds
    elif name == 'assist' and model.arx and isinstance(model.arx.person, ArxPerson):
        seconds = model.arx.person_seconds
    elif name == 'assist' and not model.refusal:
        return Ruling.KEEP
    founded = old.evidence.get(
        'seconds', th.AMPLE_WINDOWS * model.window
    )  # A gain from a file is trusted.
    if model.exact_human or (model.exact_plant and name == 'takeover'):
        founded = 0.0
    enough = (
        th.MIN_SUCCESSOR_WINDOWS
        if doubted
        else np.clip(founded / model.window / 2, th.MIN_SUCCESSOR_WINDOWS, th.AMPLE_WINDOWS)
    )
    if seconds < min(founded, enough * model.window):
        return Ruling.KEEP
    if model.refusal:
        return Ruling.WITHDRAW
    if model.arx:
        return _on_arx(name, old, new, model.arx, problem, founded=seconds >= founded or doubted)
    if old.tracking:  # The state-space model cannot judge it.
        return Ruling.REPLACE if new else Ruling.KEEP
    if new and seconds >= founded:
        return (
            Ruling.KEEP
            if distance(_affine(old), _affine(new)) < th.MIN_PUBLISHED_CHANGE
            else Ruling.REPLACE
        )

    models = Ensemble.of(model, problem)
    if name == 'takeover':
        loop = models.for_takeover(model).loop(name)
        cost = loop.cost(old.static)
        harmful, better = (
            np.isinf(cost),
            benefit(loop.cost(new.static), cost) > th.MIN_SUCCESSOR_BENEFIT if new else False,
        )
    elif human and models.steady:
        assist = AssistCost.of(human, models)
        worth = assist.benefits(old.static)
        harmful, better = worth < 0, assist.benefits(new.static) > worth if new else False
        holds = np.abs(old.K @ human.aim.projector(human.spread)) @ human.spread
        if (
            holds > th.MAX_GAIN_ALONG_AIM * np.abs(old.K) @ human.spread
        ).any():  # It holds what they choose.
            harmful = better = np.ones(1, bool)
    else:
        return Ruling.KEEP
    if new and max(np.mean(better), np.mean(harmful)) >= th.MIN_SUCCESSOR_SHARE:
        return Ruling.REPLACE
    return Ruling.WITHDRAW if np.mean(harmful) >= th.MIN_SUCCESSOR_SHARE else Ruling.KEEP


def _on_arx(
    name: str, old: Policy, new: Policy | None, arx: ArxModel, problem: Problem, *, founded: bool
) -> Ruling:
    """A law that does no harm is not given up for one with less data, or with a narrower range."""
    ours, theirs = old.range, new and new.range
    wider = ours and theirs and (theirs[0] < ours[0] or theirs[1] > ours[1])
    narrower = ours and theirs and not wider and np.ptp(theirs) < th.MIN_RANGE_KEPT * np.ptp(ours)
    if new and founded and not narrower:
        return Ruling.REPLACE
    if _harmed(name, old, arx, problem) < th.MIN_SUCCESSOR_SHARE:
        return Ruling.KEEP
    return Ruling.REPLACE if new else Ruling.WITHDRAW


def _harmed(name: str, policy: Policy, arx: ArxModel, problem: Problem) -> float:
    """Return the share of the models in which it does harm within its range, or 0 if none tells."""
    low, high = policy.range or (-np.inf, np.inf)
    inside = (arx.knots >= low) & (arx.knots <= high)
    if not inside.any() or (draft := Draft.of_policy(policy, arx)) is None:
        return 0.0
    if name == 'takeover':
        return float((~ArxLoop(arx.frozen).is_stable(draft)[:, inside]).any(axis=1).mean())
    assert isinstance(arx.person, ArxPerson)
    if (loop := held_loop(arx, arx.person)) is None or loop.person is None:
        return 0.0
    replay = assist_replay(arx, problem, Steady.of(arx, problem), loop.machine, loop.person)
    sums, law = replay.drive.sums.sum(axis=0), draft.response(arx, replay.drive.omega)
    more = (replay.by_band(law, sums) - replay.by_band(0 * law, sums)).reshape(
        -1, len(inside), len(sums) // len(inside)
    )
    unstable = ~loop.is_stable(draft)[:, inside].all(axis=1)
    return float((unstable | (more[:, inside].sum(axis=(1, 2)) > 0)).mean())


def is_elsewhere(old: Policy, new: Policy, model: Model) -> bool:
    """Return whether the assist now acts about another point, or takes the aim otherwise."""
    moved = (
        np.abs(new.K @ (new.x0 - old.x0)) > th.REPORTED_SHIFT_SIGMAS * np.abs(new.K) @ model.spread
    )
    return bool(moved.any()) or old.evidence.get('moving_aim', 0) != new.evidence.get(
        'moving_aim', 0
    )


def _affine(policy: Policy) -> Array:
    return np.column_stack([policy.K, policy.static.offset])
