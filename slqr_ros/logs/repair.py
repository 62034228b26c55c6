"""Undoing what loggers do to signals: placeholders, wraps, filled-in values, and bursts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from slqr_ros.core.angles import TURNS
from slqr_ros.core.errors import counted
from slqr_ros.core.problem import Array, Mask
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import Uses
from slqr_ros.logs.spool import Spool
from slqr_ros.logs.stream import RECEIVED, TIME, VALUES, Stream, changes, news, usual_wait
from slqr_ros.logs.unwrapping import unwrapped

_ENOUGH = 10
"""Changes of a signal, below which nothing is concluded about it."""
_LEAP = 20
"""Usual steps of a signal. Nothing that is measured goes this far in one row, time and again."""
_LONGEST_HOLD = 2.5
"""Seconds. A value that stays for longer is at rest or is a setting."""
_PLACEHOLDERS = 3
"""The most that one signal is expected to have."""
_STRAIGHT = 1e-6
"""Of the rise from one neighbour to the other. No measured value lies so near their line."""
_LONGEST_LINE = 0.6
"""Seconds. A longer straight piece is a ramp that really happened."""
_MARGIN = 256
"""Rows beside a block, which show the pace of a sensor at its ends."""
_LARGEST_BURST = 4096
_ESCAPE = '(log.repair=false keeps them)'


def repair(stream: Stream, uses: Uses, observer: Observer) -> list[Stream]:
    """Return the signals as they were measured, in several streams if their rates differ."""
    columns = [VALUES + i for i, name in enumerate(stream.names) if name in uses.measured]
    suspects = [column for column in columns if stream.names[column - VALUES] not in uses.tested]
    for _ in range(_PLACEHOLDERS):
        if not (found := _placeholders(stream.spool, suspects)):
            break
        stream = _without_placeholders(stream, found, observer)
    if sensors := _interpolated_sensors(stream.spool.sketch()):  # Those lines cross any wrap.
        parts = _readings_only(stream, sensors, _bends, 'values interpolated', observer)
        return [unwrapped(part, uses.angles, observer) for part in parts]
    stream = unwrapped(stream, uses.angles, observer)
    if sensors := _slow_sensors(stream.spool.sketch(), columns):
        return _readings_only(stream, sensors, _changes, 'repeats', observer)
    return [_unbunched(stream, observer)]


def _placeholders(spool: Spool, columns: list[int]) -> dict[int, tuple[float, int]]:
    """Return, by column, the value that stands for 'no reading' and the number of its rows.

    That is a least or greatest value, such as 0 or 999, which the signal leaps to and from. An
    angle that spans a whole turn does not leap as it wraps around.
    """
    ends = np.full((2, len(columns)), np.nan)
    for block in spool.blocks() if columns else ():
        values = np.where(np.isinf(block[:, columns]), np.nan, block[:, columns])
        ends = np.array([f.reduce([*ends, f.reduce(values)]) for f in (np.fmin, np.fmax)])
    sketch = spool.sketch()
    leap = _LEAP * np.array([_usual_step(sketch[:, column]) for column in columns])
    spans = ends[1] - ends[0]
    turn = np.select([np.abs(spans / it - 0.995) < 0.006 for it in TURNS], TURNS, np.inf)
    count, edges, leaps, near = np.zeros((4, *ends.shape), int)
    for rows, own in spool.overlapping(1) if columns else ():
        values = rows[:, columns]
        with np.errstate(invalid='ignore'):
            step = np.abs(np.diff(values, axis=0, prepend=values[:1]))[own]
            step = np.minimum(step, np.abs(turn - step))
        for side, end in enumerate(ends):
            at = values == end
            edge = np.diff(at, axis=0, prepend=at[:1])[own] & np.isfinite(step)
            count[side] += at[own].sum(axis=0)
            edges[side] += edge.sum(axis=0)
            leaps[side] += (edge & (step > leap)).sum(axis=0)
            near[side] += (~at & (np.abs(values - end) < leap))[own].sum(axis=0)
    found = (count >= 3) & (leaps > 0.75 * edges) & ((edges >= 2) | (near == 0))
    return {columns[i]: (ends[side, i], count[side, i]) for side, i in np.argwhere(found).tolist()}


def _usual_step(values: Array) -> float:
    moves = _moves(values)
    return float(np.median(moves)) if len(moves) >= _ENOUGH else np.inf


def _moves(values: Array) -> Array:
    with np.errstate(all='ignore'):
        steps = np.abs(np.diff(values))
    return steps[(steps > 0) & (steps < 1e100)]


def _without_placeholders(
    stream: Stream, found: dict[int, tuple[float, int]], observer: Observer
) -> Stream:
    for column, (value, count) in found.items():
        observer.warn(
            f'{stream.names[column - VALUES]} leaps to exactly {value:g} in '
            f'{counted(count, "row")}, which are left out as having no reading {_ESCAPE}'
        )
    spool = Spool(stream.spool.width)
    for block in map(np.array, stream.spool.blocks()):
        for column, (value, _) in found.items():
            block[block[:, column] == value, column] = np.nan
        spool.append(block)
    return replace(stream, spool=spool)


def _slow_sensors(rows: Array, columns: list[int]) -> list[list[int]]:
    """Return the columns that are repeated between their readings, by the sensor that they share.

    Columns share a sensor if they change in the same rows.
    """
    fresh = changes(rows)
    held = [c for c in columns if _is_held(rows[:, TIME], rows[:, c], np.flatnonzero(fresh[:, c]))]
    held.sort(key=lambda column: int(fresh[:, column].sum()))
    sensors: dict[int, list[int]] = {}
    for column in (*held, *(column for column in columns if column not in held)) if held else ():
        count = fresh[:, column].sum()
        shared = (c for c in sensors if (fresh[:, column] & fresh[:, c]).sum() >= 0.9 * count)
        leader = next(shared, column)
        if leader != column and count >= _ENOUGH:
            sensors[leader].append(column)
        elif column in held:
            sensors[column] = [column]
    return list(sensors.values())


def _is_held(t: Array, values: Array, updates: np.ndarray) -> bool:
    """Tell samples of a smooth signal from a quantised one, and from one that really steps."""
    repeated = (np.diff(updates) > 1) & (np.diff(t[updates]) <= _LONGEST_HOLD)
    if len(repeated) < _ENOUGH or (share := repeated.mean()) < 0.25:
        return False
    holds = np.diff(updates)
    if np.mean(np.abs(holds - np.median(holds)) <= max(1, np.median(holds) / 2)) < 0.8:
        return False  # A sensor keeps its pace.
    readings = values[updates]
    if len(moves := _moves(readings)) < _ENOUGH:
        return False
    by_one_quantum = np.mean(moves < 1.5 * np.quantile(moves, 0.05))
    smooth = np.mean(moves**2) < np.var(readings[np.abs(readings) < 1e100])
    return bool(smooth and by_one_quantum < share / 2)


def _changes(rows: Array, columns: list[int]) -> Mask:
    return news(rows[:, columns])


def _on_lines(rows: Array, columns: list[int]) -> tuple[Mask, Mask]:
    """Return which inner rows lie on the line between their neighbours, and where that is level."""
    t, values = rows[:, [TIME]], rows[:, columns]
    with np.errstate(all='ignore'):
        rise = values[2:] - values[:-2]
        line = values[:-2] + rise * (t[1:-1] - t[:-2]) / (t[2:] - t[:-2])
        return np.abs(values[1:-1] - line) <= _STRAIGHT * np.abs(rise), rise == 0


def _bends(rows: Array, columns: list[int]) -> Mask:
    """Return the rows that hold a reading. One that happens to lie in line shows by its time."""
    bent = np.ones(len(rows), bool)
    bent[1:-1] = ~_on_lines(rows, columns)[0].all(axis=1)
    t, (at,) = rows[:, TIME], np.nonzero(bent)
    if len(at) < _ENOUGH or not (period := np.median(np.diff(t[at]))) > 0:
        return bent
    periods = (t - t[at[np.cumsum(bent) - 1]]) / period
    miss = np.pad(np.abs(periods - np.round(periods)), 1, constant_values=np.inf)
    return bent | (
        (miss[1:-1] < np.minimum(miss[:-2], miss[2:])) & (miss[1:-1] < 0.05) & (periods > 0.5)
    )


def _interpolated_sensors(rows: Array) -> list[list[int]]:
    """Return the columns that an exporter has filled in with straight lines, by their sensors.

    Their bends come at a steady pace, which those of a ramp or of a coarse signal do not.
    """
    sensors: list[tuple[Mask, list[int]]] = []
    columns = list(range(VALUES, rows.shape[1]))
    for column, straight, level in zip(
        columns, *(it.T for it in _on_lines(rows, columns)), strict=True
    ):
        waits = np.diff(rows[1:-1, TIME][~straight])
        if len(waits) < 5 * _ENOUGH or (straight & ~level).mean() < 0.4:
            continue
        usual = np.nanmedian(waits)
        if usual < _LONGEST_LINE and np.mean(np.abs(waits - usual) < usual / 8) > 0.8:
            same = [own for bent, own in sensors if (bent & ~straight).sum() > 0.9 * len(waits)]
            if same:
                same[0].append(column)
            else:
                sensors.append((~straight, [column]))
    return [own for _, own in sensors]


def _readings_only(
    stream: Stream,
    sensors: list[list[int]],
    readings: Callable[[Array, list[int]], Mask],
    others: str,
    observer: Observer,
) -> list[Stream]:
    slow = {column for sensor in sensors for column in sensor}
    rest = [column for column in range(VALUES, stream.spool.width) if column not in slow]
    parts = [(stream.only(columns), columns) for columns in (rest, *sensors) if columns]
    for rows, own in stream.spool.overlapping(_MARGIN):
        for part, columns in parts:
            fresh = np.ones(len(rows), bool) if columns is rest else readings(rows, columns)
            part.take(rows[own], fresh[own], columns)
    for part, columns in parts:
        if columns is not rest:
            observer.note(
                f'the readings of {", ".join(part.names)} come every {part.period:.2g} s, and '
                f'the {others} in between are not used {_ESCAPE}'
            )
    return [part for part, _ in parts]


def _unbunched(stream: Stream, observer: Observer) -> Stream:
    """Spread each burst over the time since the one before, in which its messages were made."""
    rows = stream.spool.sketch()
    steps = np.diff(rows[:, RECEIVED])
    wait = usual_wait(steps)
    within = (steps >= 0) & (steps < wait / 4)
    between = (steps >= wait / 4) & (steps < 2.5 * wait)
    if not between.any() or within.sum() < 0.9 * between.sum():
        return stream
    if np.median(steps[within]) > steps[within | between].mean() / 4:
        return stream
    moved = news(rows[:, VALUES:])[1:] & (steps > 0)
    if not stream.stamped and moved[within].sum() <= moved[between].sum() / 4:
        return stream  # Copies of one command were sent at once, or the times are rounded.
    spool = Spool(stream.spool.width)
    for rows, own in stream.spool.overlapping(_LARGEST_BURST):
        block = rows[own].copy()
        block[:, RECEIVED] = _spread(rows[:, RECEIVED], wait)[own]
        block[:, TIME] = block[:, TIME if stream.stamped else RECEIVED]
        spool.append(block)
    observer.note(
        f'{stream.source or "the log"} was received in bursts every {wait:.2g} s, so each burst is '
        'spread over the time before it'
    )
    return replace(stream, spool=spool)


def _spread(t: Array, wait: float) -> Array:
    starts = np.flatnonzero(np.abs(np.diff(t, prepend=-np.inf)) >= wait / 4)
    sizes = np.diff(starts, append=len(t))
    span = np.diff(t[starts], prepend=-np.inf)
    span = np.where((span > 0) & (span < 2.5 * wait), span, wait)
    steady = t[starts + sizes - 1] - t[starts] > wait * 3 / 4
    span = np.where(np.append(False, steady[:-1]), t[starts] - t[starts - 1], span)
    burst = np.repeat(np.arange(len(starts)), sizes)
    left = 1 - (np.arange(len(t)) - starts[burst] + 0.5) / sizes[burst]
    return np.where(steady[burst], t, t[starts][burst] - left * span[burst])
