"""Exploration: short, seeded nudges within a budget."""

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
        self._size = problem.acting * np.array(settings.size)
        self._start = -np.inf
        self._watched: tuple[Nudge, Array] | None = None
        self.applied = 0

    @property
    def spent(self) -> bool:
        """Whether the budget allows no further nudge."""
        cost = (self.applied + 1) * self._settings.duration
        return not self._size.any() or cost > self._settings.budget + 1e-9

    def renew(self) -> None:
        """Restore the whole budget."""
        self.applied = 0

    def step(self, samples: Samples, *, wanted: bool) -> Nudge | None:
        """Watch the newest samples, and return a request if one is wanted and due."""
        self._watch(samples)
        settings, start = self._settings, float(samples.t[-1]) + TICK
        early = (
            -TICK < start - self._start < max(settings.every, settings.duration + TICK) - TICK / 2
        )
        if early or not wanted or self.spent or not np.isfinite(start):
            return None
        signs = self._random.choice([-1.0, 1.0], len(self._size))
        nudge = Nudge(start, settings.duration, signs * self._size + 0.0)
        self._start, self._watched = start, (nudge, samples.u_a[-1])
        return nudge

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
