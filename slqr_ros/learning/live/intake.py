"""Gathers single rows into the batches that the live learner takes."""

import math

from slqr_ros.core.samples import Row, Samples
from slqr_ros.learning.live.ticker import Ticker

_MOST_WAITING = 2000
"""Rows that may wait for a tick, which a crawling clock could put off for ever."""


class Intake:
    """Drops a row that repeats the last stamp, and turns one of the wrong size into a break."""

    def __init__(self, states: int, inputs: int) -> None:
        """Start before any row."""
        self._sizes, self._ticker, self._time = (states, inputs, inputs), Ticker(), math.nan
        self._rows: list[Row] = []
        self.misfit = ''
        """What was wrong with the size of the last row, or ''."""

    def add(self, row: Row) -> Samples | None:
        """Take a row, and return the batch that it completes, if any."""
        if row.t == self._time:
            return None
        self._time, sizes = row.t, (len(row.x), len(row.u_h), len(row.u_a))
        self.misfit = ''
        if sizes != self._sizes:
            self.misfit = f'x, u_h and u_a have the sizes {sizes}, not {self._sizes}'
            x, u_h, u_a = ([math.nan] * size for size in self._sizes)
            row = row._replace(x=x, u_h=u_h, u_a=u_a)
        self._rows.append(row)
        return self.drain() if self._ticker.due(row.t) or len(self._rows) >= _MOST_WAITING else None

    def drain(self) -> Samples | None:
        """Return the rows that are waiting, if any."""
        rows, self._rows = self._rows, []
        return Samples.of_rows(rows) if rows else None
