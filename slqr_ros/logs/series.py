"""Values on one clock, such as the fields of one topic, kept on disk so that memory stays flat."""

import tempfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array

TIME, RECEIVED, POSITION, VALUES = range(4)
"""A row's columns: its time, when it was received, its place in the log, and then its values."""

CALENDAR = 1e8
"""Seconds. A later time is a date, and is given as the time since the start of its log."""
BLOCK = 16384
GAP_PERIODS = 5
JUMP_PERIODS = 3.5
"""A step back longer than this is a jump of the clock. A shorter one is a late row."""

_SKETCH = 4096


class Spool:
    """Rows of numbers in a temporary file that has no name, so nothing can be left behind."""

    def __init__(self, width: int, in_memory: int = 1 << 20) -> None:
        """Start empty. Up to `in_memory` bytes need no file."""
        self._file = tempfile.SpooledTemporaryFile(in_memory)  # noqa: SIM115
        self.width = width
        self.rows = 0

    def __del__(self) -> None:
        """Give the space back."""
        self._file.close()

    def append(self, rows: Array) -> None:
        """Add rows at the end."""
        self._file.seek(self.rows * self.width * 8)
        self._file.write(np.ascontiguousarray(rows, dtype=float).tobytes())
        self.rows += len(rows)

    def read(self, start: int, stop: int) -> Array:
        """Return the rows from `start` up to `stop`."""
        self._file.seek(start * self.width * 8)
        data = self._file.read((stop - start) * self.width * 8)
        return np.frombuffer(data).reshape(-1, self.width)

    def blocks(self) -> Iterator[Array]:
        """Yield all the rows, a block at a time."""
        for start in range(0, self.rows, BLOCK):
            yield self.read(start, start + BLOCK)

    def sketch(self) -> Array:
        """Return up to a few thousand rows, in stretches spread over the whole."""
        if self.rows <= _SKETCH:
            return self.read(0, self.rows)
        starts = np.linspace(0, self.rows - 128, _SKETCH // 128).astype(int).tolist()
        return np.concatenate([self.read(start, start + 128) for start in starts])


def pace(times: Array, max_gap: float = 0.0) -> tuple[float, float]:
    """Return the usual step between `times`, and the longest that is not yet a gap."""
    steps = np.diff(times)
    steps = np.sort(steps[steps > 0])
    if not len(steps):
        return 0.0, max_gap
    period, long = float(steps[(len(steps) - 1) // 2]), float(steps[(len(steps) - 1) * 9 // 10])
    return period, max_gap or max(GAP_PERIODS * period, 2.5 * long) * (1 + 1e-3)


@dataclass(frozen=True)
class Run:
    """Rows of a series between two jumps of its clock."""

    start: int
    stop: int
    first: float
    """Its first row's place in the log."""
    last: float


class Series:
    """Rows whose times rise strictly within each run. Of rows with one time, the last stands."""

    def __init__(
        self, names: Sequence[str], raw: Spool, max_gap: float, *, key: int = TIME
    ) -> None:
        """Put the rows of `raw` in order. `key` is the column by which they are looked up."""
        self.names = {name: VALUES + i for i, name in enumerate(names)}
        self.key = key
        self.period, self.gap = pace(raw.sketch()[:, key], max_gap)
        self.spool = Spool(raw.width)
        self.repeats = self.late = 0
        self.runs: list[Run] = []
        held = np.empty((0, raw.width))
        for block in raw.blocks():
            rows = np.concatenate([held, block[np.isfinite(block[:, key])]])
            jumps = np.flatnonzero(np.diff(rows[:, key]) < -JUMP_PERIODS * self.period) + 1
            *ended, going = map(self._rising, np.split(rows, jumps))
            for piece in ended:
                self._end_run(piece)
            self.spool.append(going[:-1])
            held = going[-1:]
        if len(held):
            self._end_run(held)
        self._spans = np.array([(run.first, run.last) for run in self.runs]).reshape(-1, 2)

    def beside(self, other: Run) -> list[Run]:
        """Return the runs that were recorded at the same time as `other`, best first."""
        first, last = self._spans.T
        shared = np.minimum(last, other.last) - np.maximum(first, other.first)
        enough = shared >= np.minimum(last - first, other.last - other.first) / 2
        order = np.argsort(-shared, kind='stable')
        return [self.runs[i] for i in (order[enough[order]] if enough.any() else order[:1])]

    def window(self, run: Run, earliest: float, latest: float) -> Array:
        """Return the rows of `run` between two times, and two more on either side."""
        rows = range(run.start, run.stop)
        start = bisect_left(rows, earliest, key=self._time)
        stop = bisect_right(rows, latest, lo=start, key=self._time)
        return self.spool.read(run.start + max(0, start - 2), min(run.start + stop + 2, run.stop))

    def _time(self, row: int) -> float:
        return float(self.spool.read(row, row + 1)[0, self.key])

    def _rising(self, rows: Array) -> Array:
        if (np.diff(rows[:, self.key]) > 0).all():
            return rows
        timely = rows[rows[:, self.key] >= np.maximum.accumulate(rows[:, self.key])]
        distinct = timely[np.diff(timely[:, self.key], append=np.inf) > 0]
        self.late += len(rows) - len(timely)
        self.repeats += len(timely) - len(distinct)
        return distinct

    def _end_run(self, rows: Array) -> None:
        self.spool.append(rows)
        start = self.runs[-1].stop if self.runs else 0
        first = self.spool.read(start, start + 1)[0, POSITION]
        self.runs.append(Run(start, self.spool.rows, first, rows[-1, POSITION]))


def choose_grid(periods: Sequence[float]) -> int:
    """Return which of the states' series sets the rows' times: the slowest at 10 Hz or more.

    Values interpolated from a slower one would share their noise with their neighbours.
    """
    usable = [i for i, period in enumerate(periods) if period > 0] or [0]
    quick = [i for i in usable if periods[i] <= 0.11]
    return max(quick, key=periods.__getitem__) if quick else min(usable, key=periods.__getitem__)
