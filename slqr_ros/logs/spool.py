"""Rows of numbers that wait on disk, so that memory stays flat."""

import copy
import tempfile
from collections.abc import Iterator

import numpy as np

from slqr_ros.core.problem import Array

BLOCK = 16384

_CELLS = 1 << 19
"""The most numbers in a block or a sketch, however wide the rows."""
_STRETCHES = 16
_IN_MEMORY = 1 << 20


class _File(tempfile.SpooledTemporaryFile):
    """Has no name, so nothing can be left behind, and gives its space back when dropped."""

    def __del__(self) -> None:
        self.close()


class Spool:
    """A temporary table."""

    def __init__(self, width: int, in_memory: int = _IN_MEMORY) -> None:
        """Start empty. Up to `in_memory` bytes need no file."""
        self._file, self._first = _File(in_memory), 0
        self.width = width
        self.rows = 0

    def append(self, rows: Array) -> None:
        """Add rows at the end."""
        self._write(self.rows, rows)
        self.rows += len(rows)

    def read(self, start: int, stop: int) -> Array:
        """Return the rows from `start` up to `stop`."""
        self._file.seek((self._first + start) * self.width * 8)
        data = self._file.read((min(stop, self.rows) - start) * self.width * 8)
        return np.frombuffer(data).reshape(-1, self.width)

    def blocks(self) -> Iterator[Array]:
        """Yield all the rows, a block at a time."""
        return (rows for rows, _ in self.overlapping(0))

    def overlapping(self, margin: int) -> Iterator[tuple[Array, slice]]:
        """Yield each block with up to `margin` rows on either side, and which rows are its own."""
        size = max(1, min(BLOCK, _CELLS // self.width))
        for start in range(0, self.rows, size):
            before = min(start, margin)
            yield self.read(start - before, start + size + margin), slice(before, before + size)

    def sketch(self) -> Array:
        """Return stretches of rows spread over the whole, with a row of NaN between them."""
        length = min(2048, max(64, _CELLS // (_STRETCHES * self.width)))
        if self.rows <= _STRETCHES * length:
            return self.read(0, self.rows)
        starts = np.linspace(0, self.rows - length, _STRETCHES).astype(int).tolist()
        cut = np.full((1, self.width), np.nan)
        return np.concatenate([p for at in starts for p in (cut, self.read(at, at + length))][1:])

    def split(self, counts: list[int]) -> list['Spool']:
        """Return one spool for each number in the last column, which is dropped.

        `counts` says how many rows have each number. The parts share a file and cannot grow.
        """
        whole = Spool(self.width - 1, 1 if self.rows * self.width * 8 > _IN_MEMORY else _IN_MEMORY)
        starts = np.cumsum([0, *counts]).tolist()
        filled = starts[:-1]
        for block in self.blocks():
            block = block[np.argsort(block[:, -1], kind='stable')]
            for rows in np.split(block, np.flatnonzero(np.diff(block[:, -1])) + 1):
                number = int(rows[0, -1])
                whole._write(filled[number], rows[:, :-1])
                filled[number] += len(rows)
        parts = [copy.copy(whole) for _ in counts]
        for part, start, count in zip(parts, starts, counts, strict=False):
            part._first, part.rows = start, count
        return parts

    def _write(self, start: int, rows: Array) -> None:
        self._file.seek((self._first + start) * self.width * 8)
        self._file.write(np.ascontiguousarray(rows, dtype=float).tobytes())
