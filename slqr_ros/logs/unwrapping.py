"""Angles that wrap at 2π or 360, made continuous before anything is computed from them."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from slqr_ros.core.angles import WrapCount, folded, names_angle
from slqr_ros.core.problem import Array
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.spool import Spool
from slqr_ros.logs.stream import VALUES, Stream

_EVEN = 0.3
"""The length of an angle's mean direction, below which it points everywhere, as a wheel does."""


def unwrapped(stream: Stream, angles: Collection[str], observer: Observer) -> Stream:
    """Return the stream with each wrapping signal continuous, and starting within half a turn of 0.

    One wrap is enough in the names that are known as `angles`.
    """
    sketch = stream.spool.sketch()
    counts = {VALUES + i: WrapCount(sketch[:, VALUES + i]) for i in range(len(stream.names))}
    for block in stream.spool.blocks():
        for column, count in counts.items():
            count.add(block[:, column])
    wraps = {}
    for (column, count), name in zip(counts.items(), stream.names, strict=True):
        if turn := count.turn(angle=name in angles or names_angle(name)):
            observer.note(f'{name} wraps by {"2π" if turn < 7 else 360}, which is undone')
            signed = (sketch[:, column] < -turn / 4).any()
            wraps[name] = turn, 0.0 if signed else turn / 2
    if not wraps:
        return stream
    spool, last = Spool(stream.spool.width), dict.fromkeys(wraps, 0.0)
    for block in map(np.array, stream.spool.blocks()):
        for name, (turn, _) in wraps.items():
            values = block[:, VALUES + stream.names.index(name)]
            known = np.isfinite(values)
            turns = np.round(np.diff(values[known], prepend=last[name]) / turn).cumsum()
            values[known] -= turn * turns
            last[name] = values[known][-1] if known.any() else last[name]
        spool.append(block)
    return replace(stream, spool=spool, wraps=wraps)


def about_point(values: Array, point: float, turn: float) -> Array:
    """Return an angle on the turn of its operating point, unless it keeps going round."""
    phase = np.exp(2j * np.pi / turn * values[np.isfinite(values)])
    spins = len(phase) and max(abs(phase.mean()), abs((phase**2).mean())) < _EVEN
    return values if spins else folded(values, point, turn)
