"""The cost that was measured in each mode, over the last few minutes."""

import math
from collections import deque
from dataclasses import dataclass

MEMORY = 300.0
"""Seconds."""
MISHAP = 10.0
"""Seconds before and after a mishap that do not count. They would outweigh all the rest."""


@dataclass
class _Second:
    start: float
    mode: str
    total: float = 0.0
    seconds: float = 0.0


class Costs:
    """Its time is the sum of the steps that it is given, so no jump of a clock affects it."""

    def __init__(self) -> None:
        """Start with nothing measured."""
        self._kept: deque[_Second] = deque()
        self._time, self._void_until = 0.0, -math.inf

    def add(self, mode: str, cost: float, step: float) -> None:
        """Count `cost` for `step` seconds."""
        kept, self._time = self._kept, self._time + step
        if self._time > self._void_until:
            if not kept or kept[-1].mode != mode or kept[-1].start < self._time - 1:
                kept.append(_Second(self._time, mode))
            kept[-1].total += cost * step
            kept[-1].seconds += step
        while kept and kept[0].start < self._time - MEMORY:
            kept.popleft()

    def void(self) -> None:
        """Leave out the time around now."""
        while self._kept and self._kept[-1].start > self._time - MISHAP:
            self._kept.pop()
        self._void_until = self._time + MISHAP

    def by_mode(self) -> dict[str, dict[str, float]]:
        """Return the mean cost and the seconds behind it, for each mode that has any."""
        sums: dict[str, tuple[float, float]] = {}
        for part in self._kept:
            total, seconds = sums.get(part.mode, (0.0, 0.0))
            sums[part.mode] = total + part.total, seconds + part.seconds
        return {mode: {'mean': total / s, 'seconds': s} for mode, (total, s) in sums.items()}
