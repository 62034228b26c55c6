"""Checks the form of a model by a plain prediction of each state's change over a horizon.

That prediction is linear in the signals before the horizon and the inputs within it. Whatever makes
it far better on held-out stretches is missing from a linear model.
"""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.jumps import between_jumps
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.schedule import Schedule
from slqr_ros.learning.validate.linearity import Bend, curves

_FOLDS, _STRETCHES, _MAX_ROWS = 3, 24, 2000


@dataclass(frozen=True, eq=False)
class Horizon:
    """The rows of that prediction. Its terms vary with the schedule, if there is one."""

    problem: Problem
    x: Array
    midway: Array
    change: Array
    terms: Array

    @classmethod
    def of(cls, record: Record, problem: Problem) -> 'Horizon | None':
        """Return it, unless the record has too few rows."""
        span = th.HORIZON_WINDOWS * round(record.window / record.segments[0].period)
        segments = between_jumps(record.segments)[0]
        if not (parts := [_rows(s.x, s.u_h + s.u_a, span) for s in segments if len(s) > 4 * span]):
            return None
        x, midway, later, terms = (np.vstack(part) for part in zip(*parts, strict=True))
        x, midway, later, terms = (
            part[:: 1 + len(x) // _MAX_ROWS] for part in (x, midway, later, terms)
        )
        if problem.schedule:
            terms = _varied(terms, problem.states.index(problem.schedule), x, 2)
        enough = len(x) >= th.MIN_ROWS_PER_TERM * terms.shape[1]
        return cls(problem, x, midway, later - x, terms) if enough else None

    def unnamed_schedule(self) -> Refusal | None:
        """Refuse if the gains vary with a slow state that was not named."""
        problem, x, shares = self.problem, self.x, np.zeros((self.problem.n,) * 2)
        slow = self.change.var(axis=0) < th.MAX_SCHEDULE_STEP_SHARE**2 * x.var(axis=0)
        if not (slow := slow & ~problem.among([problem.schedule])).any():
            return None
        plain = _held_out(self.terms, self.change)
        for j in np.flatnonzero(slow):
            varied = _held_out(_varied(self.terms, int(j), x, 1), self.change)
            shares[j] = self._gained(plain, varied) * ~slow
        j, i = np.unravel_index(np.argmax(shares), shares.shape)
        if shares[j, i] < th.MIN_CURVE_RATE_SHARE:
            return None
        cause = problem.states[j]
        remedy = f'Set schedule: {cause}, or'
        return Refusal(
            f'The dynamics of {problem.states[i]} change with {cause}, which is not named as the '
            f'schedule. It runs from {x[:, j].min():.3g} to {x[:, j].max():.3g} in this data.',
            f'{"Only one state can be the schedule, so" if problem.schedule else remedy} select a '
            f'narrow range of {cause} with log.where.',
        )

    def bends(self) -> list[Bend]:
        """Return where a change is no linear function of a state. They come with no tangent."""
        terms, varies = np.hstack([self.terms, self.midway]), np.ptp(self.midway, axis=0) > 0
        plain, found = _held_out(terms, self.change), []
        for j in np.flatnonzero(varies & ~self.problem.among([self.problem.schedule])).tolist():
            values = self.midway[:, j]
            for features in curves(values, self.change, values):
                curved = _held_out(np.hstack([terms, features]), self.change)
                if (shares := self._gained(plain, curved)).max() > th.MIN_CURVE_RATE_SHARE:
                    found.append(Bend(int(np.argmax(shares)), j, float(shares.max()), 0.0, 0.0))
        return found

    def _gained(self, plain: Array, other: Array) -> Array:
        """Return the share of each change that the other explains too, if it does in every fold."""
        judged: Mask = ~self.problem.among([*self.problem.external, self.problem.schedule])
        gained = plain - other
        sure = judged & (gained.sum(axis=0) > th.MIN_HORIZON_RESIDUAL_SHARE * plain.sum(axis=0))
        sure &= (gained > th.MIN_HORIZON_RESIDUAL_SHARE / 2 * plain).all(axis=0)
        return np.asarray(sure * gained.mean(axis=0) / (self.change.var(axis=0) + 1e-300))


def _rows(x: Array, u: Array, span: int) -> tuple[Array, ...]:
    """Return x now, midway and a span later, and the terms: x so far, and the inputs' means."""
    half, area = max(span // 2, 1), np.cumsum(u, axis=0)
    now = np.arange(2 * half + 1, len(x) - span, half)
    means = [area[now + k * half + half - 1] - area[now + k * half - 1] for k in range(-2, 2)]
    return x[now], x[now + half], x[now + span], np.hstack([x[now], x[now] - x[now - half], *means])


def _varied(terms: Array, state: int, x: Array, degree: int) -> Array:
    basis = Schedule.over(state, x[:, state]).basis(x[:, state])[:, : 1 + degree]
    return (basis[..., None] * (terms - terms.mean(axis=0))[:, None]).reshape(len(x), -1)


def _held_out(terms: Array, target: Array) -> Array:
    """Return, by fold, the mean square of what a fit without it misses, wild rows apart."""
    terms = (terms - terms.mean(axis=0)) / (terms.std(axis=0) + 1e-100)
    terms = np.column_stack([terms, np.ones(len(terms))])
    fold, missed = np.arange(len(terms)) * _STRETCHES // len(terms) % _FOLDS, 0 * target
    for k in range(_FOLDS):
        known = terms[fold != k]
        gram = known.T @ known + 1e-6 * len(known) * np.eye(terms.shape[1])
        fit = np.linalg.solve(gram, known.T @ target[fold != k])
        missed[fold == k] = target[fold == k] - terms[fold == k] @ fit
    squares = np.minimum(missed**2, np.quantile(missed**2, 0.98, axis=0))
    return np.array([squares[fold == k].mean(axis=0) for k in range(_FOLDS)])
