"""Whether a gain in force gives way to a newer one, or is withdrawn."""

from enum import Enum

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design.assist_cost import AssistCost
from slqr_ros.learning.design.ensemble import Ensemble, benefit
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
    if name == 'assist' and not human and not model.refusal:
        return Ruling.KEEP
    seconds = human.seconds if human and name == 'assist' else model.seconds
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


def is_elsewhere(old: Policy, new: Policy, model: Model) -> bool:
    """Return whether the assist now acts about another point, or takes the aim otherwise."""
    moved = (
        np.abs(new.K @ (new.x0 - old.x0)) > th.REPORTED_SHIFT_SIGMAS * np.abs(new.K) @ model.spread
    )
    return bool(moved.any()) or old.evidence.get('moving_aim', 0) != new.evidence['moving_aim']


def _affine(policy: Policy) -> Array:
    return np.column_stack([policy.K, policy.static.offset])
