"""Notices that the machine or the human is no longer the one that the model describes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.jumps import between_jumps
from slqr_ros.learning.data.segments import Segment, driven, split_newest
from slqr_ros.learning.data.steps import Steps
from slqr_ros.learning.estimate.coverage import missing
from slqr_ros.learning.estimate.person_terms import is_assisted
from slqr_ros.learning.model import actuator
from slqr_ros.learning.model.arx import ArxModel
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.person import Human

PLANT, HUMAN = 'the plant', 'the human'


def in_exact(model: Model, latest: Steps, problem: Problem) -> str:
    """Return `PLANT` or `HUMAN` if most of the latest steps disobey its exact fit."""
    latest = latest.with_only(problem.acting)
    for who, fit in ((PLANT, model.exact_plant), (HUMAN, model.exact_human)):
        judges = fit and not missing(fit.coverage) and len(latest) > th.MIN_LATEST_STEPS
        if fit and judges and fit.misses(latest).mean() > th.CHANGED_STEP_SHARE:
            return who
    return ''


@dataclass(frozen=True, eq=False)
class _Regression:
    """Of a residual on the state. Bias that noise causes is the same in old and new data."""

    gram: Array
    slopes: Array
    noise: Array
    explained: Array
    """The variance of the signal that the model accounts for."""
    laws: Array
    """The slopes of that signal, and of any assist. One who relaxes moves along these."""
    count: int

    @classmethod
    def of(cls, parts: Sequence[Array], states: int, cell: int) -> '_Regression | None':
        """Take, for each segment, the columns [state, residual, what is explained, the assist]."""
        means = (
            p[: len(p) // cell * cell].reshape(-1, cell, p.shape[1]).mean(axis=1) for p in parts
        )
        changes = [rows[2:] - rows[:-2] for rows in means]
        if sum(map(len, changes)) < 8 * states + 20:
            return None
        rows = np.vstack(changes)
        rows = rows[_tame(np.hsplit(rows[:, states:], 3)[0])]
        x, rest, count = rows[:, :states], rows[:, states:], len(rows)
        residual, explained, _ = np.hsplit(rest, 3)
        slopes, *laws = np.hsplit(np.linalg.lstsq(x, rest, rcond=None)[0], 3)
        noise = (residual - x @ slopes).var(axis=0)
        return cls(x.T @ x, slopes, noise, explained.var(axis=0), np.stack(laws, axis=2), count)

    def differs(self, older: '_Regression') -> bool:
        """Return whether the two differ surely, and by much, and the model now predicts worse."""
        shift, inverse = self.slopes - older.slopes, np.linalg.pinv
        for k in np.flatnonzero(self.laws[..., 1].any(axis=0) | older.laws[..., 1].any(axis=0)):
            laws = np.hstack([self.laws[:, k], older.laws[:, k, 1:]])
            parts = shift[:, k] @ self.gram @ laws / (self._size(laws) * self.count + 1e-300)
            left = shift[:, [k]] - laws * np.clip(parts, -1, 1)
            shift[:, k] = left[:, self._size(left).argmin()]
        doubt = inverse(self.gram, 1e-10) + inverse(older.gram, 1e-10)
        noise = 2 * np.maximum(self.noise, older.noise) + 1e-300  # The changes overlap.
        sure = (shift * (inverse(doubt, 1e-10) @ shift)).sum(axis=0) > (
            th.CHANGE_CHI_SQUARE + 2 * len(shift)
        ) * noise
        size, own, before = self._size(shift), self._size(self.slopes), older._size(older.slopes)
        # Another controller or another disturbance shifts the bias too, but adds no error.
        worse = self.noise + own > older.noise + before
        usual = np.sqrt(self.explained * older.explained)
        large = (size > th.MIN_CHANGE_SHARE**2 * usual) & (usual > 0)
        # Where feedback only cancels a disturbance, the slopes tell of the feedback alone.
        telling = older.explained > 2 * (older.noise + before)
        return bool((sure & large & worse & telling).any())

    def _size(self, slopes: Array) -> Array:
        return np.asarray((slopes * (self.gram @ slopes)).sum(axis=0) / self.count)


class Watch:
    """Holds recent data with noise against the model, and against the data that it came from."""

    def __init__(self, model: Model, record: Record, *, refitted: bool = False) -> None:
        """Take the model and its data, of which the newest is not compared with.

        One that has been `refitted` to a change splits it between the old data and the new.
        """
        self._refitted = refitted
        self._model, self._since = model, record.human_since
        older = split_newest(record.segments, th.RECENT_WINDOWS[0] * record.window)[0]
        older = between_jumps(older)[0] if older else older
        self._human = self._regress(HUMAN, older)
        self._older = {on: self._under(older, assisted=on) for on in (False, True)}
        self._plant = {on: self._regress(PLANT, some) for on, some in self._older.items()}

    def changed(self, recent: Sequence[Segment]) -> str:
        """Return `PLANT` or `HUMAN` if it acts otherwise in these segments, or ''.

        Feedback biases any fit of a plant, so that is compared only with driving of the same kind.
        """
        if not (recent := between_jumps(recent)[0] if recent else recent):
            return ''
        on = bool(is_assisted(recent[-1], self._model.window)[-1])
        alike, arx = self._under(recent, assisted=on), self._model.arx
        if arx and _departs(arx, alike, self._older[on], refitted=self._refitted):
            return PLANT
        for who, older, some in ((PLANT, self._plant[on], alike), (HUMAN, self._human, recent)):
            if older and (newer := self._regress(who, some)) and newer.differs(older):
                return who
        return ''

    def _under(self, segments: Sequence[Segment], *, assisted: bool) -> list[Segment]:
        """Return the parts in which an assist or takeover acted, or else the others."""
        marks = (is_assisted(s, self._model.window) == assisted for s in segments)
        return driven([replace(s, driving=it) for s, it in zip(segments, marks, strict=True)])

    @cached_property
    def _inside(self) -> Mask:
        """What comes from outside, as a leader does, may behave as it likes."""
        model = self._model
        assert model.machine is not None
        return ~model.machine.outside_states(model.spread, model.window, model.period)

    def _regress(self, who: str, segments: Sequence[Segment]) -> _Regression | None:
        machine, human, parts = self._model.machine, self._model.human, []
        if machine is None or not segments:
            return None
        period = segments[0].period
        if who == PLANT:
            for s in segments:
                residual = machine.residual(s.x, s.u_h + s.u_a, period)
                explained = (np.diff(s.x, axis=0) / period - residual) * self._inside
                parts.append(np.hstack([s.x[1:], residual, explained, 0 * explained]))
        elif isinstance(human, Human) and not human.aim.moving:  # Gains vary with a moving aim.
            person = human.person
            for s in driven(segments, self._since):
                timings = list(zip(person.lag[0], person.delay[0], strict=True))
                wishes = zip(person.F[0] @ s.x.T, timings, strict=True)
                explained = np.column_stack([actuator.respond(u, *at, period) for u, at in wishes])
                seen = [actuator.respond(x, *max(timings), period) for x in s.x.T]
                assist = s.u_a * is_assisted(s, self._model.window)[:, None]
                parts.append(np.column_stack([*seen, s.u_h - explained, explained, assist]))
        cell = th.HORIZON_WINDOWS * round(self._model.window / period)
        return _Regression.of(parts, len(self._model.states), cell)


def _tame(residuals: Array) -> Mask:
    """Return the rows that are not wild. A small cut-in may pass for no jump, yet outweigh all."""
    usual = np.median(np.abs(residuals), axis=0) if len(residuals) else 0.0
    return np.asarray((np.abs(residuals) <= th.SPIKE_STEPS * usual).all(axis=1))


def _departs(
    arx: ArxModel, recent: Sequence[Segment], older: Sequence[Segment], *, refitted: bool
) -> bool:
    """Return whether the residual has grown, and now follows the prediction.

    If the machine is as it was, nothing in the past foretells the residual, whoever drives.
    """
    now, before = (
        _explained(arx, it)
        for it in (recent, split_newest(older, th.AMPLE_WINDOWS * arx.window)[1])
    )
    if min(len(now), len(before)) * arx.period < th.MIN_NOISY_WINDOWS * arx.window:
        return False
    for rows, usual in zip(now.swapaxes(0, 1), before[..., 0].var(axis=0), strict=True):
        residual, terms = np.hsplit(rows - rows.mean(axis=0), [1])
        foretold = (terms @ np.linalg.lstsq(terms, residual, rcond=None)[0]).var()
        sure = len(rows) * foretold > th.MIN_VARIANCE_FACTOR * th.CHANGE_CHI_SQUARE * residual.var()
        grown = refitted or residual.var() > th.MIN_ERROR_GROWTH * usual
        if (
            sure
            and grown
            and foretold > (th.MIN_CHANGE_SHARE / (1 + refitted)) ** 2 * terms.var(axis=0).max()
        ):
            return True
    return False


def _explained(arx: ArxModel, segments: Sequence[Segment]) -> Array:
    """Return what `explain` gives of each y, in the rows where the model knows the schedule."""
    start, parts = (
        round(2 * th.MEMORY_WINDOWS * arx.window / arx.period),
        [np.zeros((0, len(arx.roles.y), 3))],
    )
    for segment in (s.at_period(arx.period) for s in segments):
        parts.append(np.stack(arx.explain(segment), axis=2)[start:][arx.knows(segment.x[start:-1])])
    rows = np.concatenate(parts)
    return rows[_tame(rows[..., 0])]
