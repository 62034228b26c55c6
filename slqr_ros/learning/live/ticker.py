"""When the live learner is called. The stamps alone decide, so one seed gives one result."""

import math

TICK = 0.1
"""Seconds of stamp time between calls."""

_ROUNDING = 1e-4
"""Ticks by which a stamp may fall short of a multiple and still count as on it."""


class Ticker:
    """Finds the first stamp at or past each multiple of `TICK`."""

    def __init__(self) -> None:
        """Start before any stamp. The first one is never due."""
        self._tick: int | None = None

    def due(self, t: float) -> bool:
        """Return whether `t` lies in another tick than the stamp before it, later or earlier."""
        ticks = t / TICK + _ROUNDING
        if not math.isfinite(ticks):
            return False
        last, self._tick = self._tick, math.floor(ticks)
        return last is not None and last != self._tick
