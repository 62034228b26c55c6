"""Whether a gain in force gives way to a newer one, or is withdrawn."""

from enum import Enum

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.design.judge import Judge
from slqr_ros.learning.design.plausible import Plausible, benefit
from slqr_ros.learning.design.riccati import distance
from slqr_ros.learning.models.model import Model
from slqr_ros.learning.models.person import Human

_SAME = 1e-4
"""Gains that differ by less than this are not published again."""
_LEAST, _PLENTY = 600, 3000
"""Windows of data. Less than the first never unseats a better-founded gain, and the second may."""
_SURE = 0.95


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
    founded = old.evidence.get('seconds', _PLENTY * model.window)  # A gain from a file is trusted.
    if model.exact_human or (model.exact_plant and name == 'takeover'):
        founded = 0.0
    enough = _LEAST if doubted else np.clip(founded / model.window / 2, _LEAST, _PLENTY)
    if seconds < min(founded, enough * model.window):
        return Ruling.KEEP
    if model.refusal:
        return Ruling.WITHDRAW
    if new and seconds >= founded:
        return Ruling.KEEP if distance(_affine(old), _affine(new)) < _SAME else Ruling.REPLACE

    models = Plausible.of(model, problem)
    if name == 'takeover':
        loop = models.for_takeover(model).loop(name)
        cost = loop.cost(old.K)
        harmful, better = np.isinf(cost), benefit(loop.cost(new.K), cost) > 0.01 if new else False
    elif human and models.steady:
        judge = Judge.of(human, models)
        worth = judge.benefits(old.K)
        harmful, better = worth < 0, judge.benefits(new.K) > worth if new else False
        holds = np.abs(old.K @ human.aim.projector(human.spread)) @ human.spread
        if (holds > 0.2 * np.abs(old.K) @ human.spread).any():  # It holds what they choose.
            harmful = better = np.ones(1, bool)
    else:
        return Ruling.KEEP
    if new and max(np.mean(better), np.mean(harmful)) >= _SURE:
        return Ruling.REPLACE
    return Ruling.WITHDRAW if np.mean(harmful) >= _SURE else Ruling.KEEP


def is_elsewhere(old: Policy, new: Policy, model: Model) -> bool:
    """Return whether the assist now acts about another point, or takes the aim otherwise."""
    moved = np.abs(new.K @ (new.x0 - old.x0)) > 0.5 * np.abs(new.K) @ model.spread
    return bool(moved.any()) or old.evidence.get('moving_aim', 0) != new.evidence['moving_aim']


def _affine(policy: Policy) -> Array:
    return np.column_stack([policy.K, policy.u0 - policy.K @ policy.x0])
