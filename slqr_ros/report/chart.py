"""Turning numbers into the shapes and ticks of a chart. The template draws them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from slqr_ros.core.problem import Array

SIDE = 2000
"""Shapes are drawn in a square of this side, which the page stretches."""


@dataclass(frozen=True)
class Axis:
    """A range of values, mapped onto 0 to 1."""

    low: float
    high: float
    whole: bool = False
    """Whether only whole numbers get a tick."""

    @classmethod
    def around(cls, values: Array) -> 'Axis':
        """Return an axis that shows the finite `values` with a margin."""
        finite = values[np.abs(values) < 1e300]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
        size = max(abs(low), abs(high))
        flat = high - low <= max(1e-9 * size, 1e-100)
        margin = max(0.1 * size, 1.0 * (size < 1e-90)) if flat else 0.06 * (high - low)
        return cls(low - margin, high + margin)

    def place(self, values: Array) -> Array:
        """Return where `values` fall, held within the axis."""
        return (np.clip(values, self.low, self.high) - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Return round values as (per cent along the axis, label)."""
        least = max((self.high - self.low) / most, float(self.whole))
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * k for k in (1, 2, 5, 10, 20) if power * k >= least)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        digits = 6 if max(abs(self.low), abs(self.high)) < 1e5 * step else 11
        return [
            (
                round(100 * (k * step - self.low) / (self.high - self.low), 2),
                number(k * step, digits),
            )
            for k in counts
        ]


@dataclass(frozen=True)
class Shape:
    """An SVG path, the CSS classes that style it, and its name in the legend."""

    path: str
    style: str
    label: str = ''


@dataclass(frozen=True)
class Chart:
    """Shapes over two axes."""

    title: str
    x: Axis
    y: Axis
    shapes: Sequence[Shape]
    remark: str = ''


def number(value: float, digits: int = 3) -> str:
    """Return `value` for reading, with a real minus sign."""
    text = f'{value + 0.0:.{digits}g}'
    if 'e+' in text and abs(value) < 1e5:
        text = f'{float(text):.0f}'
    return text.replace('-', '−') if math.isfinite(value) else 'unknown'


def line(x: Axis, y: Axis, across: Array, up: Array, joined: Array | None = None) -> str:
    """Return the path through the points. It breaks at NaN, and before a point not `joined`."""
    known = np.isfinite(up)
    linked = np.append(False, known[:-1]) & (True if joined is None else joined > 0)
    runs = _runs(_points(x, y, across[known], up[known]), linked[known])
    return ''.join(f'M{" ".join(run)}h0' for run in runs)


def band(x: Axis, y: Axis, across: Array, low: Array, high: Array, joined: Array) -> str:
    """Return the outline of the area between `low` and `high`."""
    tops, bottoms = (_runs(_points(x, y, across, edge), joined) for edge in (high, low))
    return ''.join(
        f'M{" ".join(top + bottom[::-1])}z' for top, bottom in zip(tops, bottoms, strict=True)
    )


def spans(x: Axis, starts: Array, width: float) -> str:
    """Return boxes of full height over the stretches that begin at `starts`."""
    if not len(starts):
        return ''
    apart = np.diff(starts) > 1.5 * width
    lefts = np.rint(SIDE * x.place(starts[np.append(True, apart)]))
    rights = np.rint(SIDE * x.place(starts[np.append(apart, True)] + width))
    return ''.join(f'M{a:.0f} 0V{SIDE}H{b:.0f}V0z' for a, b in zip(lefts, rights, strict=True))


def _points(x: Axis, y: Axis, across: Array, up: Array) -> list[str]:
    columns = np.rint(SIDE * np.array([x.place(across), 1 - y.place(up)])).astype(int).tolist()
    return [f'{a},{b}' for a, b in zip(*columns, strict=True)]


def _runs(points: list[str], joined: Array) -> list[list[str]]:
    edges = [0, *(np.flatnonzero(joined[1:] == 0) + 1).tolist(), len(points)]
    return [points[a:b] for a, b in pairwise(edges) if a < b]
