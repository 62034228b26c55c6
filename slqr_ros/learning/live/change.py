"""Notices that the machine or the human is no longer the one that the model describes."""

from collections.abc import Sequence
from dataclasses import dataclass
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
        errors = np.abs(np.hsplit(rows[:, states:], 3)[0])
        # A small cut-in may pass for no jump, and would outweigh all the rest.
        rows = rows[(errors <= th.SPIKE_STEPS * np.median(errors, axis=0)).all(axis=1)]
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
        return bool((sure & large & worse).any())

    def _size(self, slopes: Array) -> Array:
        return np.asarray((slopes * (self.gram @ slopes)).sum(axis=0) / self.count)


class Watch:
    """Holds recent data with noise against the model, and against the data that it came from."""

    def __init__(self, model: Model, record: Record, *, refitted: bool = False) -> None:
        """Take the model and its data, of which the newest is not compared with.

        One that has been `refitted` to a change splits it between the old data and the new.
        """
        self._share = th.MIN_CHANGE_SHARE / (1 + refitted)
        self._model, self._since = model, record.human_since
        older = split_newest(record.segments, th.RECENT_WINDOWS[0] * record.window)[0]
        older = between_jumps(older)[0] if older else older
        self._older = {who: self._regress(who, older) for who in (PLANT, HUMAN)}

    def changed(self, recent: Sequence[Segment]) -> str:
        """Return `PLANT` or `HUMAN` if it acts otherwise in these segments, or ''."""
        recent = between_jumps(recent)[0] if recent else recent
        if self._model.arx and _departs(self._model.arx, recent, self._share):
            return PLANT
        for who, older in self._older.items():
            if older and (newer := self._regress(who, recent)) and newer.differs(older):
                return who
        return ''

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


def _departs(arx: ArxModel, segments: Sequence[Segment], share: float) -> bool:
    """Return whether the residual follows the prediction, where the model knows the schedule.

    If the machine is as it was, nothing in the past foretells the residual, whoever drives.
    """
    start, parts = round(th.HORIZON_WINDOWS * arx.window / arx.period), []
    for segment in (s.at_period(arx.period) for s in segments):
        parts.append(np.stack(arx.explain(segment), axis=2)[start:][arx.knows(segment.x[start:-1])])
    if sum(map(len, parts)) * arx.period < th.MIN_NOISY_WINDOWS * arx.window:
        return False
    for rows in np.concatenate(parts).swapaxes(0, 1):
        residual, terms = np.hsplit(rows - rows.mean(axis=0), [1])
        foretold = (terms @ np.linalg.lstsq(terms, residual, rcond=None)[0]).var()
        sure = len(rows) * foretold > th.MIN_VARIANCE_FACTOR * th.CHANGE_CHI_SQUARE * residual.var()
        if sure and foretold > share**2 * terms.var(axis=0).max():
            return True
    return False
