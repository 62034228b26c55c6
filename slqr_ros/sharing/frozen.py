"""Tells a sensor that has frozen from one that is at rest, by the noise that it used to have.

A reading with noise s and resolution q repeats with a chance below q / s. It is frozen once it has
repeated for so long that chance cannot explain it. Without noise, or with noise that the resolution
hides, no run is too long.
"""

import math
from collections import deque
from itertools import pairwise
from statistics import median

_CHANCE = 1e-10
"""Of a false alarm, at each change of a healthy reading."""
_FEWEST, _MOST = 12, 48
"""Changes from which the noise is judged."""
_RESOLVED = 2.5
"""Rounding alone gives second differences of up to two steps of the resolution."""


class FreezeWatch:
    """Watches one field, message by message."""

    def __init__(self, timeout: float) -> None:
        """A value may always repeat for `timeout` seconds, as a topic may be silent."""
        self._timeout = timeout
        self._changes: deque[tuple[float, float]] = deque(maxlen=_MOST)
        self._runs: deque[int] = deque(maxlen=_MOST)
        self._run, self._longest = 1, math.inf

    def frozen(self, stamp: float, value: float) -> bool:
        """Take a reading, and return whether the sensor is frozen."""
        if not math.isfinite(value):
            return False
        if not self._changes or value != self._changes[-1][1]:
            self._changes.append((stamp, value))
            self._runs.append(self._run)
            self._run = 1
            return False
        self._run += 1
        if self._run == 2:
            self._longest = self._longest_run()
        return self._run > self._longest and abs(stamp - self._changes[-1][0]) > self._timeout

    def _longest_run(self) -> float:
        """Return the most messages in which a healthy sensor could give the last value."""
        values = [value for _, value in self._changes]
        if len(values) < _FEWEST or values[-1] == 0:  # Odometry reports rest as exactly zero.
            return math.inf
        steps = [b - a for a, b in pairwise(values)]
        bends = [b - a for a, b in pairwise(steps)]
        rough = sum(a * b < 0 for a, b in pairwise(bends)) > 0.4 * len(bends)
        noise = min(median(map(abs, bends)), self._noise_in_time())
        if not (rough and noise) or _came_to_rest(steps):
            return math.inf
        rounding = max(0.01 * noise, 3e-7 * abs(values[-1]))  # Of a float32.
        gaps = (b - a for a, b in pairwise(sorted([0.0, *steps])))
        ratio = noise / min((gap for gap in gaps if gap > rounding), default=math.inf)
        if ratio < _RESOLVED:
            return math.inf
        # A slow sensor behind a fast publisher gives each of its values several times.
        return median(self._runs) * math.log(_CHANCE) / math.log(1 / ratio)

    def _noise_in_time(self) -> float:
        """The typical second difference, less what uneven stamps explain."""
        changes = list(self._changes)
        triples = zip(changes, changes[1:], changes[2:], strict=False)
        misses = [
            abs(a + (c - a) * (middle - start) / (end - start) - b)
            for (start, a), (middle, b), (end, c) in triples
            if end > start
        ]
        return 2 * median(misses) if misses else math.inf


def _came_to_rest(steps: list[float]) -> bool:
    """Whether it moved one way and slowed down, as a wheel's angle does."""
    recent = steps[-_FEWEST:]
    one_way = min(recent) > 0 or max(recent) < 0
    return one_way and abs(recent[-1] + recent[-2]) < median(map(abs, recent))
