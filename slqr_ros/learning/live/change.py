"""Notices that the plant or the human is no longer the one that the data held describes."""

import numpy as np
from scipy.special import stdtrit

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.steps import Steps
from slqr_ros.learning.data.windows import ALL, DRIVEN
from slqr_ros.learning.models import instrumental
from slqr_ros.learning.models.coverage import missing
from slqr_ros.learning.models.evidence import Evidence
from slqr_ros.learning.models.instrumental import Sums

HUMAN = 'the human'
_LATEST_STEPS = 30
_RECENT_PAGES = (15, 30, 60)
_CHANCE = 1e-4
"""The probability that one comparison finds a difference where there is none."""
_MATERIAL = 0.3
"""The least change that counts, as a part of the signal that the fit explains."""


def in_exact(evidence: Evidence, latest: Steps, problem: Problem) -> str:
    """Return 'the plant' or 'the human' if most of the latest steps disobey its exact fit."""
    latest = latest[-_LATEST_STEPS:].with_only(instrumental.acting_inputs(problem))
    for who, fit in (('the plant', evidence.exact_plant), (HUMAN, evidence.exact_human)):
        judges = fit and not missing(fit.coverage) and len(latest) > 4
        if fit and judges and fit.misses(latest).mean() > 0.6:
            return who
    return ''


def in_noisy(record: Record, problem: Problem, B: Array | None) -> str:
    """Return 'the plant' or 'the human' if its fits to recent and to older data differ."""
    at = record.layout
    targets = {HUMAN: (DRIVEN, at.u_h * instrumental.acting_inputs(problem)[:, None], at.u_h)}
    if B is not None:
        driven = B @ (at.u_h + at.u_a)
        targets = {'the plant': (ALL, at.slope - driven, driven), **targets}
    for pages in _RECENT_PAGES:
        for who, (kind, target, beside) in targets.items():
            new, old = Sums(record, kind, slice(-pages, None)), Sums(record, kind, slice(-pages))
            usable = all(s.enough and not missing(s.coverage(problem.states)) for s in (new, old))
            if usable and _differ(new, old, target, beside):
                return who
    return ''


def _differ(recent: Sums, older: Sums, target: Array, beside: Array) -> bool:
    """Return whether the two fits of `target` differ surely, and by much beside another signal."""
    at = recent.layout
    fits = [sums.regress(target, at.x, at.past_x) for sums in (recent, older)]
    covariance = recent.covariance(at.x)
    spread = np.sqrt(np.diag(covariance))
    sizes, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    motions = spread[:, None] * axes * np.sqrt(np.maximum(sizes, 0))
    new, old = (fit.value[:, :-1] @ motions for fit in fits)
    variance = sum(((fit.errors[..., :-1] @ motions) ** 2).sum(axis=0) for fit in fits)
    freedom = min(len(fit.errors) for fit in fits) - 1
    real = (new - old) ** 2 > stdtrit(freedom, _CHANCE / 2 / new.size) ** 2 * variance
    shift, *signals = (np.linalg.norm(part, axis=1) for part in (new - old, new, old))
    signals.append(np.sqrt(np.abs(np.diag(recent.covariance(beside)))))
    size = np.max(signals, axis=0) + 1e-6 * spread.min() / recent.window
    return bool((real.any(axis=1) & (shift > _MATERIAL * size)).any())
