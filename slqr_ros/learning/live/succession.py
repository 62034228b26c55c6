"""Whether a gain in force gives way to a newer one, or is withdrawn."""

from contextlib import suppress
from enum import Enum

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design import risk
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.design.draft import Draft
from slqr_ros.learning.design.ensemble import Ensemble
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.paper.kleinman import distance

_SAME = 1e-4
"""The relative change of a gain that only rounding makes."""


class Ruling(Enum):
    """What becomes of the gain in force."""

    KEEP = 'keep'
    REPLACE = 'replace'
    WITHDRAW = 'withdraw'


def rule(
    name: str, old: Policy, new: Policy | None, model: Model, problem: Problem, *, doubted: bool
) -> Ruling:
    """Judge them on the newest model. `doubted` says that the world changed since `old`.

    A law that does no harm is not given up for one with less data, or with a narrower range.
    """
    seconds, ample = model.seconds, th.AMPLE_WINDOWS * model.window
    if name == 'assist' and isinstance(model.human, Human):
        seconds = model.human.seconds
    elif name == 'assist' and not model.refusal:
        return Ruling.KEEP
    founded = min(old.evidence.get('seconds', ample), ample)  # A gain from a file is trusted.
    if model.exact_human or (model.exact_plant and name == 'takeover'):
        founded = 0.0
    least = th.MIN_SUCCESSOR_WINDOWS * model.window
    if seconds < min(founded, least if doubted else max(founded / 2, least)):
        return Ruling.KEEP
    if model.refusal:
        return Ruling.WITHDRAW
    if new and (seconds >= founded or doubted) and not _is_narrower(old, new):
        same = not (old.tracking or new.tracking) and distance(_affine(old), _affine(new)) < _SAME
        return Ruling.KEEP if same else Ruling.REPLACE
    with np.errstate(all='ignore'), suppress(np.linalg.LinAlgError):
        if _does_harm(name, old, model, problem, better_founded=seconds >= founded):
            return Ruling.REPLACE if new else Ruling.WITHDRAW
    return Ruling.KEEP


def _is_narrower(old: Policy, new: Policy) -> bool:
    if not (old.range and new.range) or new.range[0] < old.range[0] or new.range[1] > old.range[1]:
        return False
    return bool(np.ptp(new.range) < th.MIN_RANGE_KEPT * np.ptp(old.range))


def _does_harm(
    name: str, policy: Policy, model: Model, problem: Problem, *, better_founded: bool
) -> bool:
    """An assist goes if it probably does, or if more data than its own finds it riskier than none.

    More depends on takeover, so that must be sure.
    """
    plant, (low, high) = model.plant(problem), policy.range or (-np.inf, np.inf)
    inside = (plant.knots >= low) & (plant.knots <= high)
    if not inside.any() or (draft := Draft.of_policy(policy, plant)) is None:
        return False
    law = draft.feedback(plant.period)
    if name == 'takeover':
        stable = Loop.of_plant(plant, problem, slice(None), plant.knots).is_stable(law)
        return bool((~stable[:, inside]).any(axis=1).mean() >= th.MIN_SUCCESSOR_SHARE)
    assert isinstance(model.human, Human)
    if model.human.drive is None:
        loop = Ensemble.of(model, problem).loop(name)
        return bool(np.median(loop.cost(policy.static)) > np.median(loop.cost(None)))
    if model.human.aim.leaves_nothing:
        return True
    company = Company.of(plant, model.human, problem)
    response = draft.response(plant, company.spectra.omega) * inside[:, None, None, None]
    unstable = (company.held & ~company.loop().is_stable(law))[:, inside].any(axis=1)
    # Nothing costs more than to leave alone a person who would fall, even if that was long ago.
    cost = np.where(unstable, np.inf, np.where(company.holds, company.replay.cost(response), 0))
    if better_founded:
        return risk.ranked([cost, company.alone], company.alone)[0] == 1
    return bool((cost > company.alone).mean() > 0.5)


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
