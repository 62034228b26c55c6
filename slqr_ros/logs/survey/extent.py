"""When a signal has values, and between which bounds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from slqr_ros.logs.series import Series
from slqr_ros.logs.stream import VALUES, Stream


@dataclass
class Timing:
    """Adds up over the drives of a log."""

    steps: int = 0
    covered: float = 0.0
    """Seconds outside the gaps."""
    duration: float = 0.0
    gaps: int = 0
    longest_gap: float = 0.0
    start: float = math.inf
    end: float = -math.inf

    @classmethod
    def of(cls, stream: Stream, max_gap: float) -> 'Timing':
        """Return the timing of the rows that learning would keep."""
        series, timing = Series(stream, max_gap), cls()
        for rows, own in series.spool.overlapping(1):
            t = rows[:, series.key]
            step = np.diff(t, append=np.nan)[own]
            usual, long = step[(step > 0) & (step <= series.gap)], step[step > series.gap]
            span = float(usual.sum()), float(usual.sum() + long.sum())
            longest = float(long.max(initial=0))
            timing.add(cls(len(usual), *span, len(long), longest, float(t.min()), float(t.max())))
        return timing

    def add(self, other: 'Timing') -> None:
        """Take in more of the same signal."""
        self.steps, self.covered = self.steps + other.steps, self.covered + other.covered
        self.duration, self.gaps = self.duration + other.duration, self.gaps + other.gaps
        self.longest_gap = max(self.longest_gap, other.longest_gap)
        self.start, self.end = min(self.start, other.start), max(self.end, other.end)

    def plain(self) -> dict[str, Any]:
        """Return the JSON form. The rate is in Hz, outside the gaps."""
        timed = self.start <= self.end
        return {
            'rate': self.steps / self.covered if self.covered else None,
            'duration': self.duration,
            'gaps': self.gaps,
            'longest_gap': self.longest_gap,
            'start': self.start if timed else None,
            'end': self.end if timed else None,
        }


def widen(bounds: dict[str, list[float]], stream: Stream) -> None:
    """Widen each name's least and greatest value by a stream's finite ones."""
    for block in stream.spool.blocks():
        values = np.where(np.isinf(block[:, VALUES:]), np.nan, block[:, VALUES:])
        lows, highs = np.fmin.reduce(values).tolist(), np.fmax.reduce(values).tolist()
        for name, low, high in zip(stream.names, lows, highs, strict=True):
            if low <= high:
                known = bounds.get(name, [low, high])
                bounds[name] = [min(known[0], low), max(known[1], high)]
