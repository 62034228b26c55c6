"""Notices that the plant or the human is no longer the one that the data held describes."""

import numpy as np
from scipy.special import stdtrit

from slqr_ros.learning import instrumental
from slqr_ros.learning.coverage import missing
from slqr_ros.learning.evidence import Evidence
from slqr_ros.learning.experience import Record
from slqr_ros.learning.fit import Fit
from slqr_ros.learning.instrumental import Sums
from slqr_ros.learning.steps import Steps
from slqr_ros.learning.windows import ALL, DRIVEN
from slqr_ros.problem import Array, Problem

_LATEST_STEPS = 30
_RECENT_PAGES = (15, 30, 60)
_CHANCE = 1e-4
"""The probability that one comparison finds a difference where there is none."""
_MATERIAL = 0.3
"""The least change that counts, as a part of the signal that the fit explains."""


def in_exact(evidence: Evidence, latest: Steps, problem: Problem) -> str:
    """Return 'the plant' or 'the human' if most of the latest steps disobey its exact fit."""
    latest = latest[-_LATEST_STEPS:].with_only(instrumental.acting_inputs(problem))
    for who, fit in (('the plant', evidence.exact_plant), ('the human', evidence.exact_human)):
        judges = fit and not missing(fit.coverage) and len(latest) > 4
        if fit and judges and fit.misses(latest).mean() > 0.6:
            return who
    return ''


def in_noisy(record: Record, problem: Problem, B: Array | None) -> str:
    """Return 'the plant' or 'the human' if its fits to recent and to older data differ."""
    for pages in _RECENT_PAGES:
        for who, kind in (('the plant', ALL), ('the human', DRIVEN)):
            new, old = Sums(record, kind, slice(-pages, None)), Sums(record, kind, slice(-pages))
            if not all(s.enough and not missing(s.coverage(problem.states)) for s in (new, old)):
                continue
            if kind == DRIVEN:
                fits = [
                    instrumental.fit_human(sums, instrumental.acting_inputs(problem))
                    for sums in (new, old)
                ]
            elif B is not None:
                fits = [instrumental.fit_plant(sums, B) for sums in (new, old)]
            else:
                continue
            if _differ(fits[0], fits[1], new):
                return who
    return ''


def _differ(new: Fit, old: Fit, recent: Sums) -> bool:
    at, n = recent.layout, len(recent.origin)
    covariance = recent.covariance(at.x)
    spread = np.sqrt(np.diag(covariance))
    sizes, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    motions = spread[:, None] * axes * np.sqrt(np.maximum(sizes, 0))
    shift = (new.value - old.value)[:, :n] @ motions
    variance = sum(((fit.errors[..., :n] @ motions) ** 2).sum(axis=0) for fit in (new, old))
    freedom = min(len(new.errors), len(old.errors)) - 1
    real = shift**2 > stdtrit(freedom, _CHANCE / 2 / shift.size) ** 2 * variance
    explained = [np.linalg.norm(fit.value[:, :n] @ motions, axis=1) for fit in (new, old)]
    if new.value.shape[1] > n + 1:
        B = new.value[:, n:-1]
        explained.append(np.sqrt(np.abs(np.diag(recent.covariance(B @ (at.u_h + at.u_a))))))
    size = np.max(explained, axis=0) + 1e-6 * spread.min() / recent.window
    return bool((real.any(axis=1) & (np.linalg.norm(shift, axis=1) > _MATERIAL * size)).any())
