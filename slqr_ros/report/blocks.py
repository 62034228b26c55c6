"""Finds a trial's pairs of blocks in a drive, from the times at which the assist was engaged.

Every pair has one switch in its middle. Between two pairs there may be another or none, so the
assist stays on or off for one block or for two, and both ends of two blocks are middles.
"""

from collections import deque
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.core.samples import Samples

_CELLS = 10
"""In a block. Its first is left out, since the person and the plant still settle."""
_MOST_CELLS, _MOST_NUMBERS = 20_000, 3_000_000
"""Only the newest cells are kept."""
_LONGEST_STEP = 0.25
"""Blocks. A longer step from row to row is a gap in the log, and takes no time."""
_WILD = 1e50


@dataclass(eq=False)
class _Cell:
    on: bool
    length: float
    """In blocks."""
    sums: Array


@dataclass(eq=False)
class _Run:
    """The cells from one switch to the next."""

    on: bool
    cells: list[_Cell]

    @property
    def blocks(self) -> int:
        return round(sum(cell.length for cell in self.cells))

    def means(self, *, last: bool) -> Array:
        """Return the mean products in its first block or its last."""
        lengths = np.array([cell.length for cell in self.cells])
        middles, whole = np.cumsum(lengths) - lengths / 2, lengths.sum()
        reach = min(whole / self.blocks, 1.0) if self.blocks <= 2 else 1.0
        within = middles - (whole - reach) * last
        kept = (within > 1 / _CELLS) & (within < reach)
        sums = np.sum([self.cells[i].sums for i in np.flatnonzero(kept)], axis=0)
        return sums / sums[-1, -1]


class Blocks:
    """The products of z = [x, u_h, u_a, 1] along a drive, in bounded memory."""

    def __init__(self, seconds: float) -> None:
        """Start before the first row. A block lasts `seconds`."""
        self._seconds, self._stamp, self._cells = seconds, np.nan, deque[_Cell]()

    def add(self, samples: Samples) -> None:
        """Take the next rows. As in the guard, time counts only while the person drives."""
        if not len(samples.t):
            return
        z = np.column_stack([samples.x, samples.u_h, samples.u_a, np.ones(len(samples.t))])
        on = np.asarray(samples.u_a.any(axis=1)) if samples.engaged is None else samples.engaged
        with np.errstate(all='ignore'):
            steps = np.diff(samples.t, prepend=self._stamp) / self._seconds
        self._stamp = samples.t[-1]
        usable = (np.abs(z) < _WILD).all(axis=1) & (steps > 0) & (steps <= _LONGEST_STEP)
        if samples.driving is not None:
            usable &= samples.driving.astype(bool)
        cells, most = self._cells, min(_MOST_CELLS, _MOST_NUMBERS // z.shape[1] ** 2)
        for row, kind, step in zip(z[usable], on[usable], steps[usable], strict=True):
            if not cells or cells[-1].on != kind or cells[-1].length > 1 / _CELLS - 1e-6:
                cells.append(_Cell(bool(kind), 0.0, np.zeros((len(row), len(row)))))
                if len(cells) > most:
                    cells.popleft()
            cells[-1].length += step
            cells[-1].sums += np.outer(row, row)

    def pairs(self) -> list[tuple[Array, Array]]:
        """Return the mean products in each pair's block with the assist, and in the one without."""
        runs, pairs = self._runs(), []
        for k in _middles([run.blocks for run in runs]):
            before, after = runs[k].means(last=True), runs[k + 1].means(last=False)
            pairs.append((before, after) if runs[k].on else (after, before))
        return pairs

    def _runs(self) -> list[_Run]:
        """An assist that a fault holds back for under half a block still counts as on."""
        found = [_Run(on, list(cells)) for on, cells in groupby(self._cells, lambda it: it.on)]
        runs: list[_Run] = []
        for run in found:
            if runs and runs[-1].on and (run.on or not (run.blocks or run is found[-1])):
                runs[-1].cells += run.cells
            else:
                runs.append(run)
        return runs


def _middles(blocks: list[int]) -> list[int]:
    """Return the runs that end in the middle of a pair, given the blocks in each.

    A run of over two blocks, and the first and the last, may hold driving outside the trial.
    """
    last = len(blocks) - 1
    ends = [k for k, count in enumerate(blocks) if count != 1 or k in (0, last)]
    middles: list[int] = []
    for left, right in pairwise(ends):
        from_left, from_right = range(left, right, 2), range(right - 1, left - 1, -2)[::-1]
        if blocks[left] == 2 and left > 0:
            middles += from_left
        elif blocks[right] == 2 and right < last:
            middles += from_right
        elif blocks[left] == 1:  # The drive begins with the trial, or below it ends with it.
            middles += from_left
        else:
            middles += from_right if blocks[right] == 1 else range(left + 1, right, 2)
    return [k for k in middles if blocks[k] and blocks[k + 1]]
