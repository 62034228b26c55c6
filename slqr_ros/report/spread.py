"""A figure of many drives as dots with bars, each beside its drive's name."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.report.chart import Axis

NAMED = 40
"""The most drives that get a line with their name. More are sorted, and share one box."""


@dataclass(frozen=True)
class Mark:
    """One dot and its bar. The places are in per cent along the axis."""

    drive: int
    style: str
    value: float
    at: float
    low: float
    high: float


@dataclass(frozen=True)
class Spread:
    """The marks of each drive that has any."""

    title: str
    axis: Axis
    rule: float
    """The place of a line through all, such as the median."""
    lines: Sequence[Sequence[Mark]]

    @property
    def named(self) -> bool:
        """Whether there is room for the names."""
        return len(self.lines) <= NAMED

    @classmethod
    def of(cls, title: str, series: dict[str, Array], rule: float) -> 'Spread':
        """`series` has, by style, the rows value, low and high, with NaN for a drive without.

        The axis holds every dot, and bars of the usual length.
        """
        shown = [np.array([rule])]
        for values, low, high in series.values():
            bars = np.isfinite(high - low)
            usual = np.median((high - low)[bars]) if bars.any() else 0.0
            shown += [values, np.maximum(low, values - usual), np.minimum(high, values + usual)]
        axis = Axis.around(np.concatenate(shown))
        lines: dict[int, list[Mark]] = {}
        for style, rows in series.items():
            places = np.round(100 * axis.place(np.where(np.isnan(rows), rows[0], rows)), 1)
            for i in np.flatnonzero(np.isfinite(rows[0])).tolist():
                lines.setdefault(i, []).append(Mark(i, style, rows[0, i], *places[:, i].tolist()))
        ordered = [lines[i] for i in sorted(lines)]
        if len(ordered) > NAMED:
            ordered.sort(key=lambda marks: marks[-1].value)
        return cls(title, axis, round(100 * float(axis.place(np.array(rule))), 1), ordered)
