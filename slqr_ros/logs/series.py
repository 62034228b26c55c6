"""A stream put in order of time, so that it can be looked up at any moment."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.logs.spool import Spool
from slqr_ros.logs.stream import LONGEST_BURST, POSITION, VALUES, Stream, news, pace

JUMP_PERIODS = 3.5
"""A step back longer than this is a jump of the clock. A shorter one is a late row."""

_FEW = 20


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

    def __init__(self, stream: Stream, max_gap: float, *, latched: bool = False) -> None:
        """Put the rows in order. A `latched` value holds until the next, however long that is."""
        raw, key = stream.spool, stream.key
        self.names = {name: VALUES + i for i, name in enumerate(stream.names)}
        self.key, self.wraps = key, {name: stream.wraps[name] for name in stream.turns}
        self.period, self.gap = pace(raw.sketch()[:, key], np.inf if latched else max_gap)
        self.spool = Spool(raw.width)
        self.repeats = self.late = self.untimed = 0
        self.conflicts = 0
        """The repeats whose values differ from those that stand."""
        self.runs: list[Run] = []
        held = np.empty((0, raw.width))
        for block in raw.blocks():
            timed = np.isfinite(block[:, key])
            self.untimed += int((~timed).sum())
            rows = np.concatenate([held, block[timed]])
            jumps = np.flatnonzero(np.diff(rows[:, key]) < -JUMP_PERIODS * self.period) + 1
            *ended, going = map(self._rising, np.split(rows, jumps))
            for piece in ended:
                self._end_run(piece)
            self.spool.append(going[:-1])
            held = going[-1:]
        if len(held):
            self._end_run(held)
        if stream.apart:  # Its runs can only be matched with another's by their share of its rows.
            size = self.spool.rows
            self.runs = [Run(r.start, r.stop, r.start / size, r.stop / size) for r in self.runs]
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
        last = np.diff(timely[:, self.key], append=np.inf) > 0
        distinct = timely[last]
        self.conflicts += int((news(timely[:, VALUES:])[1:] & ~last[:-1]).sum())
        self.late += len(rows) - len(timely)
        self.repeats += len(timely) - len(distinct)
        return distinct

    def _end_run(self, rows: Array) -> None:
        self.spool.append(rows)
        start = self.runs[-1].stop if self.runs else 0
        first = self.spool.read(start, start + 1)[0, POSITION]
        self.runs.append(Run(start, self.spool.rows, first, rows[-1, POSITION]))


def is_latched(stream: Stream, max_gap: float) -> bool:
    """Return whether a stream is a setting, which is sent once or when it changes."""
    rows = stream.spool.sketch()
    few = len(rows) < _FEW
    if few and not news(rows[:, VALUES:])[1:].any():
        return True
    steps = np.diff(rows[:, stream.key])
    if max_gap or not (steps > 0).any():
        return False
    short, usual, long = np.quantile(steps[steps > 0], [0.25, 0.5, 0.75])
    return bool(usual > LONGEST_BURST and (few or long > 1.5 * short))


def choose_grid(streams: Sequence[Stream], names: Collection[str]) -> Stream:
    """Return the stream that sets the rows' times: of those with `names`, the slowest from 10 Hz.

    Values interpolated from a slower one would share their noise with their neighbours. Of those
    with one rate the fullest is taken, so that a hole in another is counted under its name, and
    then the roughest, which would lose most by being moved to another's times.
    """
    leaders = [stream for stream in streams if any(name in names for name in stream.names)]
    leaders = [stream for stream in leaders if not is_latched(stream, 0)] or leaders
    periods = {stream: stream.period for stream in leaders}
    moving = [period for period in periods.values() if period > 0] or [0.0]
    best = max((period for period in moving if period <= 0.11), default=min(moving))
    alike = [stream for stream, period in periods.items() if abs(period - best) <= 0.01 * best]
    most = max(stream.spool.rows for stream in alike)
    full = [stream for stream in alike if stream.spool.rows >= 0.99 * most]
    return max(full, key=lambda stream: _roughness(stream, names)) if full[1:] else full[0]


def _roughness(stream: Stream, names: Collection[str]) -> float:
    """Return how far the quickest of these signals moves in a row, beside its spread."""
    rows, found = stream.spool.sketch(), [0.0]
    for values in (rows[:, VALUES + i] for i, name in enumerate(stream.names) if name in names):
        values = values[np.abs(values) < 1e100]
        if len(values) > 1 and (spread := np.abs(values - values.mean()).mean()):
            found.append(np.abs(np.diff(values)).mean() / spread)
    return max(found)
