"""Exploration: short, seeded nudges within a budget, no larger than the person's own."""

from collections import deque

import numpy as np

from slqr_ros.core.policy import Nudge
from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.live.ticker import TICK
from slqr_ros.settings.learning import NudgeSettings


class Nudger:
    """Requests nudges, and charges the budget only for those that were really applied."""

    def __init__(self, problem: Problem, settings: NudgeSettings) -> None:
        """Start with the whole budget. An input that B ignores is never nudged."""
        self._settings, self._random = settings, np.random.default_rng(settings.seed)
        self._most = problem.acting * np.array(settings.size)
        self._start = -np.inf
        self._watched: tuple[Nudge, Array] | None = None
        self._ticks = max(round(settings.duration / TICK), 1)
        self._recent: deque[Samples] = deque(maxlen=th.NUDGE_MEMORY_DURATIONS * self._ticks)
        self.applied = 0

    @property
    def spent(self) -> bool:
        """Whether the budget allows no further nudge."""
        cost = (self.applied + 1) * self._settings.duration
        return not self._most.any() or cost > self._settings.budget + 1e-9

    def renew(self) -> None:
        """Restore the whole budget."""
        self.applied = 0

    def step(self, samples: Samples, *, wanted: bool) -> Nudge | None:
        """Watch the newest samples, and return a request if one is wanted and due."""
        self._watch(samples)
        self._recent.append(samples)
        settings, start = self._settings, float(samples.t[-1]) + TICK
        early = (
            -TICK < start - self._start < max(settings.every, settings.duration + TICK) - TICK / 2
        )
        if early or not wanted or self.spent or not np.isfinite(start):
            return None
        if (size := self._size()) is None:
            return None
        signs = self._random.choice([-1.0, 1.0], len(size))
        nudge = Nudge(start, settings.duration, signs * size + 0.0)
        self._start, self._watched = start, (nudge, samples.u_a[-1])
        return nudge

    def _size(self) -> Array | None:
        """Return that of the person's own corrections of this length, once some have been seen.

        The plant is known to bear those. Signals with no noise get the full size, since a few
        nudges are then enough, and so does an input that the person leaves alone.
        """
        rows = np.vstack([np.hstack([it.x, it.u_h]) for it in self._recent])
        rows = rows[np.isfinite(rows).all(axis=1)]
        count = len(self._recent) // self._ticks
        if len(rows) > 2:
            bends, steps = (np.median(np.abs(np.diff(rows, k, axis=0)), axis=0) for k in (2, 1))
            if (bends <= steps / 2).all():
                return self._most
        if not 3 <= count <= len(rows):
            return None
        means = [part.mean(axis=0) for part in np.array_split(rows[:, -len(self._most) :], count)]
        own = np.sqrt(np.mean(np.diff(means, 2, axis=0) ** 2, axis=0) / 6)
        return np.where(own > 0, np.minimum(own, self._most), self._most)

    def _watch(self, samples: Samples) -> None:
        if self._watched:
            nudge, before = self._watched
            during = (
                np.abs(samples.t - nudge.start - nudge.duration / 2) < nudge.duration / 2 + 1e-6
            )
            if (
                (samples.u_a[during] - before) @ nudge.u
                > th.MIN_APPLIED_NUDGE_SHARE * nudge.u @ nudge.u
            ).any():
                self.applied, self._watched = self.applied + 1, None
