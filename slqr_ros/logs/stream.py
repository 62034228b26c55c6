"""Values that came together, such as the fields of one topic, in the order of the log."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.logs.spool import Spool

TIME, RECEIVED, POSITION, VALUES = range(4)
"""A row's columns: its time, when it was received, its place in the log, and then its values."""

CALENDAR = 1e8
"""Seconds. A later time is a date, and is given as the time since the start of its log."""
GAP_PERIODS = 5
LONGEST_BURST = 2.0
"""Seconds between bursts of messages. A longer silence is an outage."""


@dataclass(frozen=True, eq=False)
class Stream:
    """Rows as they were recorded, whose times may repeat or go back."""

    names: list[str]
    spool: Spool
    source: str = ''
    """The topic or table, where a log has several."""
    stamped: bool = False
    """Whether TIME is the sender's. Otherwise it equals RECEIVED."""
    key: int = TIME
    """The column by which it is aligned."""
    apart: bool = False
    """Whether it was stored by itself, so that POSITION cannot be compared with another's."""
    wraps: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """For each angle that has been unwrapped, its turn and the middle of its recorded range."""

    @property
    def period(self) -> float:
        """The usual step between its rows."""
        return pace(self.spool.sketch()[:, self.key])[0]

    @property
    def turns(self) -> dict[str, float]:
        """The turn of each of its names that has been unwrapped."""
        return {name: turn for name, (turn, _) in self.wraps.items() if name in self.names}

    def only(self, columns: list[int]) -> 'Stream':
        """Return an empty stream like this one, for some of its columns."""
        names = [self.names[column - VALUES] for column in columns]
        return replace(self, names=names, spool=Spool(VALUES + len(names), in_memory=1 << 18))

    def take(self, rows: Array, chosen: Mask, columns: list[int]) -> None:
        """Add part of another stream's rows, after `only`."""
        self.spool.append(rows[:, [*range(VALUES), *columns]][chosen])

    def by_rate(self) -> Iterator['Stream']:
        """Yield the columns that are filled in the same rows, without the other rows."""
        marks = np.zeros((2, len(self.names)))
        for block in self.spool.blocks():
            filled = ~np.isnan(block[:, VALUES:])
            marks += [filled.sum(axis=0), block[:, POSITION] @ filled]
        alike = defaultdict(list)
        for column, mark in enumerate(marks.T.tolist(), VALUES):
            alike[tuple(mark)].append(column)
        for columns in (columns for (count, _), columns in alike.items() if count):
            part = self.only(columns)
            for block in self.spool.blocks():
                part.take(block, ~np.isnan(block[:, columns[0]]), columns)
            yield part


def pace(times: Array, max_gap: float = 0.0) -> tuple[float, float]:
    """Return the usual step between `times`, and the longest that is not yet a gap."""
    steps = np.diff(times)
    steps = np.sort(steps[steps > 0])
    if not len(steps):
        return 0.0, max_gap
    period, long = float(steps[(len(steps) - 1) // 2]), float(steps[(len(steps) - 1) * 9 // 10])
    gap = max(GAP_PERIODS * period, 2.5 * long, 2.5 * usual_wait(steps))
    return period, max_gap or gap * (1 + 1e-3)


def usual_wait(steps: Array) -> float:
    """Return the step in which a random moment usually falls: between bursts, if there are any.

    Outages do not count, and it is 0 unless such steps keep recurring.
    """
    steps = np.sort(steps[(steps > 0) & (steps <= LONGEST_BURST)])
    elapsed = np.cumsum(steps)
    at = int(np.searchsorted(elapsed, elapsed[-1] / 2)) if len(steps) else 0
    return float(steps[at]) if len(steps) - at >= 4 else 0.0


def changes(values: Array) -> Mask:
    """Return where each row differs from the one before. The first does, and NaN equals NaN."""
    absent = np.isnan(values)
    differs = (values[1:] != values[:-1]) & ~(absent[1:] & absent[:-1])
    return np.concatenate([np.ones_like(absent[:1]), differs])


def news(rows: Array) -> Mask:
    """Return which rows differ from the one before in any column."""
    return np.asarray(changes(rows).any(axis=1))
