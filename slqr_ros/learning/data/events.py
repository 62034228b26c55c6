"""Finds lane changes, resets and falls, in which the person is not holding the state as usual.

A jump that is none of these, such as a cut-in, is a disturbance that they answer, and stays.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slqr_ros.core.errors import counted
from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.jumps import starts, sudden
from slqr_ros.learning.data.segments import Segment

LANE_CHANGE, RESET, FALL = 'lane change', 'reset', 'fall'


def without_events(
    segments: Sequence[Segment], window: float, problem: Problem
) -> tuple[list[Segment], dict[str, int]]:
    """Return the segments cut at each event and not driven around it, and the counts by kind."""
    if not segments:
        return [], {}
    drive = _Events(segments, window, problem)
    parts, edges = [], drive.edges
    apart = np.diff(starts(drive.cut))
    if len(apart) > 2 and np.median(apart) < drive.lasting:
        drive.unusual[:] = False  # For one who keeps falling, that is how they drive.
    for segment, start, stop in zip(segments, edges, edges[1:], strict=False):
        driving = segment.driving & ~drive.unusual[start:stop]
        whole = replace(segment, x=drive.x[start:stop], driving=driving)
        kept = np.flatnonzero(np.diff(~drive.cut[start:stop], prepend=False, append=False))
        parts += [whole[a:b] for a, b in kept.reshape(-1, 2) if b - a >= th.MIN_SEGMENT_ROWS]
    return parts if drive.counts else list(segments), dict(drive.counts)


def describe(counts: dict[str, int]) -> tuple[str, ...]:
    """Return a warning that gives the counts, if there are any."""
    found = ' and '.join(counted(count, kind) for kind, count in counts.items())
    return (f"Left out of the person's fit: {found}.",) if counts else ()


class _Events:
    def __init__(self, segments: Sequence[Segment], window: float, problem: Problem) -> None:
        self._logged = x = np.vstack([segment.x for segment in segments])
        self.x = x.copy()
        self.edges = np.cumsum([0, *map(len, segments)])
        self.unusual, self.cut = np.zeros((2, len(x)), bool)
        """The rows that say nothing of the person, and those that say nothing of the machine."""
        self.counts: Counter[str] = Counter()
        self._margin = th.HORIZON_WINDOWS * max(round(window / segments[0].period), 1)
        self.lasting = th.SHORT_SEGMENT_WINDOWS * window / segments[0].period
        own = (problem.Q.diagonal() > 0) & ~problem.among([*problem.external, problem.schedule])
        self._away = x - np.median(x, axis=0)
        self._spread = 1.48 * np.median(np.abs(self._away), axis=0)
        moves = np.pad(x[2:] - x[:-2], ((4, 4), (0, 0)), 'edge')
        beside = [moves[k : len(moves) - 8 + k] for k in (0, 1, 2, 6, 7, 8)]
        moves = moves[4:-4] - np.median(beside, axis=0)  # What its usual motion does not explain.
        self._jumps = sudden(moves, np.quantile(np.abs(moves), th.JUMP_QUANTILE, axis=0)) & own
        rows = starts(np.asarray(self._jumps.any(axis=1)))
        states = self._jumps[rows] | self._jumps[np.minimum(rows + 1, len(moves) - 1)]
        judged = np.flatnonzero(own & (self._spread > 0)).tolist()
        sigmas = np.abs(self._away) / np.where(self._spread > 0, self._spread, np.inf)
        for state in judged:
            (far,) = np.nonzero(sigmas[:, state] > th.MIN_EDGE_SIGMAS)
            across = np.diff(self._away[far, state] > 0) & (np.diff(far) <= self._margin)
            for last, first in zip(far[:-1][across], far[1:][across], strict=True):
                self._lane_change(last, first, state)
        for state in judged:
            far = sigmas[:, state] > th.FALL_SIGMAS
            for start, stop in np.flatnonzero(np.diff(far, prepend=0, append=0)).reshape(-1, 2):
                self._fall(start, stop, state)
        inner = ~np.isin(rows + 1, self.edges) & ~np.isin(rows + 2, self.edges)
        left = {
            row: which
            for row, which in zip(rows[inner], states[inner], strict=True)
            if not self.cut[row : row + 3].any()
        }
        resets = [
            row for row, which in left.items() if self._lands(row, problem.x_ref)[which].all()
        ]
        if len(resets) > 0.75 * len(left):  # Otherwise the state jumps anywhere, as at cut-ins.
            ends = [0, *resets, len(x)]
            for k, row in enumerate(resets):
                self._reset(row, left[row], ends[k], ends[k + 2])

    def _lane_change(self, last: int, first: int, state: int) -> None:
        """The state leaves on one side, comes in as far on the other, and keeps its direction.

        It is far out in the rows `last` and `first`. A filter may have spread the jump beyond them.
        """
        away, margin = self._away[:, state] * np.sign(self._away[last, state]), self._margin
        top = last - int(away[last::-1][:margin].argmax())
        bottom = first + int(away[first:][:margin].argmin())
        high, low, jumps = away[top], away[bottom], np.asarray(self._jumps[top:bottom].any(axis=0))
        onward = away[max(top - margin, 0)] < high and away[bottom:][: margin + 1][-1] > low
        if abs(high + low) > th.MAX_LANDING_SHARE * (high - low) or jumps.sum() > jumps[state]:
            return
        out, back = self._reach(top, state, -1), self._reach(bottom, state, 1)
        gradual = not self._jumps[max(top - out, 0) : max(top - 2, 0)].any()
        straddling = self.unusual[top] and jumps[state]
        if straddling or (onward and gradual and bottom - top + 2 < min(out, back)):
            self._mark(LANE_CHANGE, top, bottom, out, back)
            self.cut[top:bottom] = True

    def _fall(self, start: int, stop: int, state: int) -> None:
        """The state runs away, doubling at a steady pace until something stops it."""
        size = np.abs(self._away[:, state])
        top = start + int(np.argmax(size[start:stop] >= 0.9 * size[start:stop].max()))
        half, quarter = (self._reach(top, state, -1, share) for share in (1 / 2, 1 / 4))
        first, ended = (
            top - quarter,
            self._jumps[max(stop - 3, 0) : stop].any() or stop in self.edges,
        )
        if (
            not self.unusual[top]
            and 1 < half < th.MAX_DOUBLING_RATIO * (quarter - half)
            and not self._jumps[max(first - 2, 0) : max(top - 2, 0)].any()
            and not ((first < self.edges) & (self.edges <= top)).any()
        ):
            self._mark(FALL, top, stop, quarter, 0 if ended else self._reach(stop - 1, state, 1))
            self.cut[first : stop + 1] = True

    def _lands(self, row: int, point: Array) -> Mask:
        """Return which states jump to zero or to the operating point."""
        before, after = self._logged[[row, row + 2]]
        miss = np.minimum(np.abs(after), np.abs(after - point))
        return miss < th.MAX_LANDING_SHARE * np.abs(after - before)

    def _reset(self, row: int, which: Mask, start: int, stop: int) -> None:
        """If the person does not bring the state back, only its origin has moved, so undo that."""
        far = which & (np.abs(self._away[row]) > th.MIN_EDGE_SIGMAS * self._spread)
        self._mark(RESET, row, row + 2, self._reach(row, int(far.argmax()), -1) * far.any(), 0)
        self.cut[row + 1], x = True, self._logged
        if min(row - start, stop - row) < self.lasting:  # Too short to show where they hold it.
            return
        jump, lasting = x[row + 2] - x[row], x[row + 2 : stop].mean(0) - x[start : row + 1].mean(0)
        self.x[row + 2 :] -= jump * (which & (np.abs(lasting - jump) < np.abs(lasting)))

    def _reach(self, row: int, state: int, way: int, share: float = 1 / 4) -> int:
        """Return the rows, forward or back, until the state is within a share of its size."""
        away = self._away[row::way, state]
        within = away * np.sign(away[0]) < share * abs(away[0])
        return int(within.argmax()) if within.any() else len(away)

    def _mark(self, kind: str, start: int, stop: int, out: int, back: int) -> None:
        before, after = (round(th.EVENT_REACH * rows) + self._margin for rows in (out, back))
        self.unusual[max(start - before, 0) : stop + after] = True
        self.counts[kind] += 1
