"""Cuts a stream of samples into pages of equal length, the same however the stream was chunked."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array, Mask
from slqr_ros.core.samples import Samples

CELLS = 20
"""Cells to a page. A cell is the rows that span `learning.window`."""
SEPARATION = 2
"""Rows from an instrument's last to its window's first. A differentiated signal shares its noise
with the rows beside it."""
FAR = 8
"""Cells from the far instrument to the near one."""
SHORTEST = 1e-7
"""Seconds. Stamps that are closer than this count as equal."""

_GAP = 5.5
"""Periods between rows that count as a break."""
_WILD = 1e12
_FIRST_STAMPS = 32
_ROWS_AT_ONCE = 20_000
_PATIENCE = 15.0
"""Seconds of u_h = 0 after which a human who is known to pause counts as gone."""


@dataclass(frozen=True, eq=False)
class Pages:
    """Arrays of shape (pages, rows, ...). Each page has margins that overlap its neighbours."""

    x: Array
    u_h: Array
    u_a: Array
    driving: Mask
    dt: Array
    """From each row to the next, and 0 across a jump or a gap in the stamps."""
    joined: Mask
    """Whether a segment may span each of those intervals."""
    period: Array
    """Each page's usual `dt`, shape (pages, 1)."""
    cell: int
    own: slice
    """The rows that belong to the page and not to its margins."""
    first: int
    """The place of the first page in the drive."""


class Pager:
    """Holds the rows that do not yet fill a page."""

    def __init__(self, states: int, inputs: int, window: float) -> None:
        """Start a drive. Its first stamps fix how many rows make a cell."""
        self._n, self._m, self._window = states, inputs, window
        self._rows = np.empty((0, 2 + states + 2 * inputs))
        self._last = np.full((1, 1 + states), np.nan)
        self._cell = self._count = self._resumed = 0
        self._acted, self._acting = -np.inf, False

    def add(self, samples: Samples) -> Iterator[Pages]:
        """Take more rows, and yield the pages that they complete."""
        rows = self._table(samples)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            self._rows = np.vstack([self._rows, rows[start : start + _ROWS_AT_ONCE]])
            if not self._cell:
                self._cell = self._choose_cell(_FIRST_STAMPS)
                if not self._cell:
                    self._rows = self._rows[-_ROWS_AT_ONCE:]
                    continue
                self._rows = self._padded(_margins(self._cell)[0], 0)
            lead, size, trail = _margins(self._cell)
            if (count := (len(self._rows) - lead - trail) // size) > 0:
                pages = self._pages(self._rows, self._cell)
                self._rows, self._count = self._rows[count * size :].copy(), self._count + count
                yield pages

    def pending(self) -> Pages | None:
        """Return the rows still held, padded to whole pages, and keep holding them."""
        if not (cell := self._cell or self._choose_cell(2)):
            return None
        lead, size, trail = _margins(cell)
        return self._pages(self._padded(0 if self._cell else lead, size + trail), cell)

    def _table(self, samples: Samples) -> Array:
        count = len(samples.t)
        for name, width in (('x', self._n), ('u_h', self._m), ('u_a', self._m)):
            if count and (shape := np.shape(getattr(samples, name))) != (count, width):
                raise InputError(f'{name} has the shape {shape}, but it must be {(count, width)}')
        if not count:
            return self._rows[:0]
        rows = np.column_stack([samples.t, samples.x, samples.u_h, samples.u_a, np.ones(count)])
        rows[~(np.abs(rows[:, 0]) < _WILD), 0] = np.nan
        rows[~(np.abs(rows[:, 1:]) < _WILD).all(axis=1), 1:] = np.nan
        rows[:, -1] = self._presence(rows) if samples.driving is None else samples.driving
        keys = np.vstack([self._last, rows[:, : 1 + self._n]])
        self._last = keys[-1:].copy()
        return rows[(keys[1:] != keys[:-1]).any(axis=1)]

    def _presence(self, rows: Array) -> Mask:
        """Guess when the human drove. Zero means gone, unless they have often paused before."""
        t, acting = rows[:, 0], (rows[:, 1 + self._n : 1 + self._n + self._m] != 0).any(axis=1)
        resumed = self._resumed + np.cumsum(acting & ~np.append(self._acting, acting[:-1]))
        latest = np.maximum.accumulate(np.where(acting, np.arange(len(t)), -1))
        acted = np.where(latest < 0, self._acted, t[latest])
        self._resumed, self._acted, self._acting = resumed[-1], acted[-1], acting[-1]
        return acting | ((resumed > 2) & (np.abs(t - acted) < _PATIENCE))

    def _choose_cell(self, least: int) -> int:
        dt = np.diff(self._rows[:, 0])
        dt = dt[dt > SHORTEST][:_FIRST_STAMPS]
        if len(dt) < least:
            return 0
        return int(np.clip(np.round(self._window / np.median(dt) - 0.01), 1, 1000))

    def _padded(self, before: int, after: int) -> Array:
        return np.pad(self._rows, ((before, after), (0, 0)), constant_values=np.nan)

    def _pages(self, rows: Array, cell: int) -> Pages:
        lead, size, trail = _margins(cell)
        table = sliding_window_view(rows, lead + size + trail, axis=0)[::size].swapaxes(1, 2)
        t, x, u_h, u_a, driving = np.split(table, np.cumsum([1, self._n, self._m, self._m]), axis=2)
        dt = np.diff(t[..., 0], axis=1)
        period = quantile(np.where(dt > SHORTEST, dt, np.nan), 0.5)
        timely = (dt >= 0) & (dt < _GAP * period)
        whole = np.isfinite(x[..., 0])
        joined = timely & whole[:, :-1] & whole[:, 1:]
        dt, own = np.where(timely, dt, 0.0), slice(lead, lead + size)
        return Pages(x, u_h, u_a, driving[..., 0] == 1, dt, joined, period, cell, own, self._count)


def quantile(values: Array, share: float) -> Array:
    """Return a quantile along axis 1, keeping that axis. NaN is skipped, and all NaN gives NaN."""
    count = np.isfinite(values).sum(axis=1, keepdims=True)
    return np.take_along_axis(np.sort(values, axis=1), (count * share).astype(int), axis=1)


def _margins(cell: int) -> tuple[int, int, int]:
    """Return the rows before a page, in it and after it."""
    return (FAR + 1) * cell + SEPARATION + 2, cell * CELLS, cell + 2
