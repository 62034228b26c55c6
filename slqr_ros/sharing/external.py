"""The part of the inputs that the external states explain, such as the steering for a bend."""

from collections.abc import Mapping, Sequence
from operator import mul

import numpy as np

_MEMORY_S = 120.0
"""Far longer than that of giving way, so that a steady push does not pass for a bend."""
_SAMPLE_S = 0.25
_RIDGE = 1e-6


class ExternalPart:
    """A running regression on the external states, with slopes that vary along the schedule."""

    def __init__(self, origins: Mapping[int, float], schedule: int | None, signals: int) -> None:
        """`origins` has the operating point of each external state, by its number."""
        self._origins, self._schedule = origins, schedule
        size = len(origins) * (1 if schedule is None else 2)
        self._moments, self._due = np.zeros((size, size + signals)), 0.0
        self._ridge = 1 + _RIDGE * np.eye(size)
        self._slopes: list[list[float]] = []

    def of(self, signals: Sequence[float], x: Sequence[float], dt: float) -> list[float]:
        """Take the next values of the signals, and return the part of each that is explained."""
        causes = [x[i] - origin for i, origin in self._origins.items()]
        if self._schedule is not None:
            causes += [cause * x[self._schedule] for cause in causes]
        self._due -= dt
        if self._due <= 0:
            self._due, size = _SAMPLE_S, len(causes)
            new = np.outer(causes, [*causes, *signals])
            self._moments += (new - self._moments) * (_SAMPLE_S / _MEMORY_S)
            own = self._moments[:, :size] * self._ridge + np.eye(size) * 1e-200
            self._slopes = np.linalg.solve(own, self._moments[:, size:]).T.tolist()
        return [sum(map(mul, row, causes)) for row in self._slopes]
