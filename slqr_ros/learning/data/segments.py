"""Segments: unbroken pieces of a drive on an even grid of time, for signals with noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.feedthrough import instant_gain
from slqr_ros.learning.data.stream import BLOCK_WINDOWS, Block


@dataclass(frozen=True, eq=False)
class Segment:
    """Rows that are one period apart. The inputs hold from each row to the next."""

    period: float
    x: Array
    u_h: Array
    u_a: Array
    spikes: Array
    """What was taken out of u_h + u_a as wild. It may really have acted."""
    driving: Mask
    sensor_period: float
    """That of the rows as they came, before any averaging."""
    first: int
    """The number of its first row in the drive, as the rows came."""

    def __len__(self) -> int:
        """Return the number of rows."""
        return len(self.x)

    def __getitem__(self, rows: slice) -> 'Segment':
        """Return some consecutive rows."""
        x, u_h, u_a, spikes = (part[rows] for part in (self.x, self.u_h, self.u_a, self.spikes))
        driving = self.driving[rows]
        skipped = round(rows.indices(len(self))[0] * self.period / self.sensor_period)
        return replace(
            self, x=x, u_h=u_h, u_a=u_a, spikes=spikes, driving=driving, first=self.first + skipped
        )

    @property
    def seconds(self) -> float:
        """The time that it spans."""
        return (len(self) - 1) * self.period

    def at_period(self, period: float) -> 'Segment':
        """Return it on another grid."""
        if abs(self.period / period - 1) < th.SAME_PERIOD_SHARE:
            return replace(self, period=period)
        inputs = np.hstack([self.u_h, self.u_a, self.spikes])
        places = np.arange(len(self)) * (self.period / period)
        return _on_grid(
            places, self.x, inputs, self.driving, period, self.sensor_period, self.first
        )


def segments_of(block: Block, window: float) -> Iterator[Segment]:
    """Yield a block's segments, with spikes mended and a few missing rows filled in."""
    (rows,) = np.nonzero(np.isfinite(block.x[:, 0]))
    if len(rows) < th.MIN_SEGMENT_ROWS or np.isnan(block.period):
        return
    t, x, u = block.t[rows], block.x[rows], np.hstack([block.u_h, block.u_a])[rows]
    dt, moves = np.diff(t), np.abs(np.diff(x, axis=0))
    usual = np.quantile(moves, 0.75, axis=0)
    # Rows that are left out may hide a jump, as where two drives have been joined.
    hidden = (np.diff(rows) > 1) & (moves > th.SPIKE_STEPS * usual).any(axis=1)
    breaks = np.flatnonzero(~((dt >= 0) & (dt < th.MAX_GAP_PERIODS * block.period)) | hidden) + 1
    usual_u = np.quantile(np.abs(np.diff(u, axis=0)), 0.75, axis=0)
    for run in (slice(*ends) for ends in pairwise([0, *breaks, len(rows)])):
        if run.stop - run.start < th.MIN_SEGMENT_ROWS or t[run][-1] - t[run][0] < block.period:
            continue
        places, period = _places(t[run], block.period)
        cell = max(1, int(window / th.MAX_ROWS_PER_WINDOW / period + 0.1))
        mended = _mended(u[run], usual_u)
        inputs = np.hstack([mended, sum(np.hsplit(u[run] - mended, 2))])
        states, driving = _mended(x[run], usual), block.driving[rows[run]]
        first = block.first + int(rows[run.start])
        segment = _thinned(_on_grid(places, states, inputs, driving, period, period, first), cell)
        if len(segment) >= th.MIN_SEGMENT_ROWS:
            yield segment


def driven(segments: Sequence[Segment], since: int = 0) -> list[Segment]:
    """Return the parts in which the human drove, from the row `since` of the drive on."""
    parts = []
    for segment in segments:
        rows = segment.first + np.arange(len(segment)) * segment.period / segment.sensor_period
        edges = np.diff(segment.driving & (rows >= since), prepend=False, append=False)
        parts += [segment[start:stop] for start, stop in np.flatnonzero(edges).reshape(-1, 2)]
    return [part for part in parts if len(part) >= th.MIN_SEGMENT_ROWS]


def rejoined(segments: Sequence[Segment]) -> list[Segment]:
    """Join those that only the end of a block has parted. Averaging may lose a row there."""
    found = list(segments[:1])
    for before, after in pairwise(segments):
        apart = (
            (after.first - before.first) * before.sensor_period / before.period - len(before) + 1
        )
        if after.first % BLOCK_WINDOWS or not -0.5 < apart < th.MAX_GAP_PERIODS / 2:
            found.append(after)
            continue
        start = found[-1][:-1] if apart < 0.5 else found[-1]
        x, u_h, u_a, spikes, driving = (
            np.concatenate([getattr(start, key), getattr(after, key)])
            for key in ('x', 'u_h', 'u_a', 'spikes', 'driving')
        )
        found[-1] = replace(start, x=x, u_h=u_h, u_a=u_a, spikes=spikes, driving=driving)
    return found


def split_newest(
    segments: Sequence[Segment], seconds: float
) -> tuple[list[Segment], list[Segment]]:
    """Return all but the newest `seconds`, and those."""
    older, newest = [], []
    for segment in reversed(segments):
        edge = max(len(segment) - max(round(seconds / segment.period), 0), 0)
        older += [segment[:edge]] * (edge >= th.MIN_SEGMENT_ROWS)
        newest += [segment[edge:]] * (len(segment) - edge >= th.MIN_SEGMENT_ROWS)
        seconds -= segment.seconds
    return older[::-1], newest[::-1]


def seconds_of(segments: Sequence[Segment]) -> float:
    """Return their total length."""
    return sum(segment.seconds for segment in segments)


def roughness(segments: Sequence[Segment]) -> Array:
    """Return the variance of white noise that would give each state its second differences."""
    return np.vstack([np.diff(segment.x, 2, axis=0) for segment in segments]).var(axis=0) / 6


def _places(t: Array, usual: float) -> tuple[Array, float]:
    """Return the rows' times in periods, and the period. Jitter about an even grid is dropped."""
    t = t - t[0]
    counted = np.append(0, np.cumsum(np.maximum(np.round(np.diff(t) / usual), 1)))
    for places in (np.arange(len(t), dtype=float), counted):
        centred = places - places.mean()
        period = float(centred @ t / (centred @ centred))
        if np.ptp(t - period * places) < th.MAX_JITTER_PERIODS * period:
            return places, period
    return t / usual, usual


def _mended(values: Array, usual: Array) -> Array:
    """Replace spikes of one or two rows by the median of five. Steps survive."""
    a, b, c, d, e = (values[k : len(values) - 4 + k] for k in range(5))
    low = np.maximum(np.minimum(a, b), np.minimum(d, e))
    high = np.minimum(np.maximum(a, b), np.maximum(d, e))
    middle = np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), c))
    middle = np.pad(middle, ((2, 2), (0, 0)), mode='edge')
    return np.where(np.abs(values - middle) > th.SPIKE_STEPS * usual, middle, values)


def _on_grid(
    places: Array,
    x: Array,
    inputs: Array,
    driving: Mask,
    period: float,
    sensor_period: float,
    first: int,
) -> Segment:
    """Interpolate the states at whole `places`, and average the held inputs between them."""
    grid = np.arange(int(places[-1] + 1e-9) + 1)
    if not np.array_equal(places, grid):
        x = np.column_stack([np.interp(grid, places, column) for column in x.T])
        edges = np.append(places, places[-1] + 2)
        areas = np.cumsum(np.diff(edges)[:, None] * inputs, axis=0)
        wanted = np.append(grid, len(grid))
        inputs = np.column_stack(
            [np.diff(np.interp(wanted, edges, np.append(0, area))) for area in areas.T]
        )
        driving = driving[np.searchsorted(places, grid, side='right') - 1]
    u_h, u_a, spikes = np.hsplit(inputs, 3)
    return Segment(period, x, u_h, u_a, spikes, driving, sensor_period, first)


def _thinned(segment: Segment, cell: int) -> Segment:
    """Average it. What the inputs take straight from the state is extrapolated instead."""
    whole = averaged(segment, cell)
    if cell == 1 or len(whole) < th.MIN_SEGMENT_ROWS:
        return whole
    own, ours = np.vsplit(instant_gain(segment.x, np.hstack([segment.u_h, segment.u_a])), 2)
    foretold = whole.x + (cell - 1) / (2 * cell) * np.diff(whole.x, axis=0, prepend=whole.x[:1])
    excess = averaged(replace(segment, u_h=segment.x), cell).u_h - foretold
    return replace(whole, u_h=whole.u_h - excess @ own.T, u_a=whole.u_a - excess @ ours.T)


def averaged(segment: Segment, cell: int) -> Segment:
    """Average each `cell` rows. The inputs get the triangular weights that then obey the plant."""
    if cell == 1:
        return segment
    count = len(segment) // cell - 1
    rising = np.arange(1, cell + 1) / cell**2

    def cells(values: Array, skip: int = 0) -> Array:
        return values[skip * cell : (count + skip) * cell].reshape(count, cell, values.shape[1])

    u_h, u_a, spikes = (
        rising @ cells(u) + (1 / cell - rising) @ cells(u, 1)
        for u in (segment.u_h, segment.u_a, segment.spikes)
    )
    x, driving = cells(segment.x).mean(axis=1), segment.driving[: count * cell : cell]
    return Segment(
        segment.period * cell, x, u_h, u_a, spikes, driving, segment.period, segment.first
    )
