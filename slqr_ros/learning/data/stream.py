"""Cleans a stream of samples and cuts it into blocks, the same however it was chunked."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array, Mask
from slqr_ros.core.samples import Samples
from slqr_ros.learning import thresholds as th

BLOCK_WINDOWS = 1024
"""The length of a block, in units of `learning.window` or of rows, whichever is longer."""

_FIRST_STAMPS = 32
_MAX_BLOCK_ROWS = 200_000


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive rows. In a row that is a break, x and the inputs are NaN."""

    t: Array
    x: Array
    u_h: Array
    u_a: Array
    driving: Mask
    first: int
    """The number of the first row in its drive."""

    @cached_property
    def period(self) -> float:
        """The usual time between rows, or NaN."""
        dt = np.diff(self.t)
        return (
            float(np.median(dt[dt > th.MIN_STAMP_STEP_S]))
            if (dt > th.MIN_STAMP_STEP_S).any()
            else np.nan
        )

    @cached_property
    def dt(self) -> Array:
        """The time from each row to the next, and 0 across a jump or a gap in the stamps."""
        dt = np.diff(self.t)
        return np.where((dt >= 0) & (dt < th.MAX_GAP_PERIODS * self.period), dt, 0.0)

    @cached_property
    def joined(self) -> Mask:
        """Whether nothing breaks between each row and the next."""
        whole = np.isfinite(self.x[:, 0])
        return (self.dt == np.diff(self.t)) & whole[:-1] & whole[1:]


class Stream:
    """Holds the rows that do not yet fill a block."""

    def __init__(self, states: int, inputs: int, window: float) -> None:
        """Start a drive. Its first stamps fix how many rows make a block."""
        self._n, self._m, self._window = states, inputs, window
        self._chunks = [np.empty((0, 2 + states + 2 * inputs))]
        self._last = np.full((1, 1 + states), np.nan)
        self._size = self._held = self._first = self._resumed = 0
        self._acted, self._acting = -np.inf, False

    @property
    def rows(self) -> int:
        """The number of rows taken so far."""
        return self._first + self._held

    def add(self, samples: Samples) -> Iterator[Block]:
        """Take more rows, and yield the blocks that they complete."""
        self._chunks.append(self._table(samples))
        self._held += len(self._chunks[-1])
        if self._held <= BLOCK_WINDOWS:
            return
        if not self._size:
            dt = np.diff(self._joined()[:BLOCK_WINDOWS, 0])
            dt = dt[dt > th.MIN_STAMP_STEP_S][:_FIRST_STAMPS]
            rows = self._window / np.median(dt) if len(dt) else 1.0
            self._size = int(
                np.clip(BLOCK_WINDOWS * np.round(rows - 0.01), BLOCK_WINDOWS, _MAX_BLOCK_ROWS)
            )
        if self._held > self._size:
            table, size = self._joined(), self._size
            while len(table) > size:  # A block ends on the row that the next one starts with.
                block, table = self._block(table[: size + 1], self._first), table[size:]
                self._first += size
                yield block
            self._chunks, self._held = [table.copy()], len(table)

    def pending(self, most: int = _MAX_BLOCK_ROWS) -> Block:
        """Return the rows still held, or the `most` newest of them, and keep holding them."""
        table = self._joined()[-most:]
        return self._block(table, self.rows - len(table))

    def _joined(self) -> Array:
        if len(self._chunks) > 1:
            self._chunks = [np.vstack(self._chunks)]
        return self._chunks[0]

    def _block(self, table: Array, first: int) -> Block:
        t, x, u_h, u_a, driving = np.split(table, np.cumsum([1, self._n, self._m, self._m]), axis=1)
        return Block(t[:, 0], x, u_h, u_a, driving[:, 0] == 1, first)

    def _table(self, samples: Samples) -> Array:
        count = len(samples.t)
        for name, width in (('x', self._n), ('u_h', self._m), ('u_a', self._m)):
            if count and (shape := np.shape(getattr(samples, name))) != (count, width):
                raise InputError(f'{name} has the shape {shape}, but it must be {(count, width)}')
        if not count:
            return self._chunks[0][:0]
        rows = np.column_stack([samples.t, samples.x, samples.u_h, samples.u_a, np.ones(count)])
        if not (tame := np.abs(rows) < th.MAX_VALUE).all():
            rows[~tame[:, 0], 0] = np.nan
            rows[~tame.all(axis=1), 1:] = np.nan
        rows[:, -1] = self._presence(rows) if samples.driving is None else samples.driving
        keys = np.concatenate([self._last, rows[:, : 1 + self._n]])
        self._last = keys[-1:].copy()
        return rows[(keys[1:] != keys[:-1]).any(axis=1)]

    def _presence(self, rows: Array) -> Mask:
        """Guess when the human drove. Zero means gone, unless they have often paused before."""
        t, acting = rows[:, 0], (rows[:, 1 + self._n : 1 + self._n + self._m] != 0).any(axis=1)
        resumed = self._resumed + np.cumsum(acting & ~np.append(self._acting, acting[:-1]))
        latest = np.maximum.accumulate(np.where(acting, np.arange(len(t)), -1))
        acted = np.where(latest < 0, self._acted, t[latest])
        self._resumed, self._acted, self._acting = resumed[-1], acted[-1], acting[-1]
        return acting | ((resumed > 2) & (np.abs(t - acted) < th.ABSENT_AFTER_S))
