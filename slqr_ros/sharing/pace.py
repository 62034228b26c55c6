"""Tells from the stamps of the states when a sampled law takes its next step."""

import math

RESTART = -1
_LONGEST_GAP_PERIODS = 5
"""So many are bridged. After more, the law starts again from the state."""
_CLOCK_GAIN = 0.1
"""The part of a stamp's error by which the steps follow it. No clock runs exactly at its rate."""


class Pace:
    """Counts the periods of a law that is called once a control period."""

    def __init__(self, law_period: float, control_period: float) -> None:
        """The first stamp restarts the law."""
        self._period, self._early = law_period, min(control_period, law_period) / 2
        self.time = math.nan
        """Of the last step."""

    def periods(self, t: float) -> int:
        """Return how many have passed at the stamp `t`: 0 between steps, or else `RESTART`."""
        periods = (t - self.time + self._early) / self._period
        if 0 <= periods < 1:
            return 0
        if 1 <= periods < _LONGEST_GAP_PERIODS + 1:
            self.time += int(periods) * self._period
            self.time += _CLOCK_GAIN * (t - self.time)
            return int(periods)
        self.time = t
        return RESTART
