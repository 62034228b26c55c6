"""A signal at times other than its own. Every rule gives NaN inside a gap."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array

_SAME = 1e-7
"""Seconds within which two times are one."""


@dataclass(frozen=True, eq=False)
class Signal:
    """At least one value, at strictly rising times."""

    t: Array
    values: Array
    period: float
    gap: float
    """Infinite for a setting, which is never interpolated."""

    def interpolated(self, at: Array) -> Array:
        """Return the values on straight lines between the samples."""
        if self.gap == np.inf:
            return self.held(at)
        index, known = self._latest(at)
        exact = at - self.t[index] <= _SAME
        between = np.where(self._bridged()[index], np.interp(at, self.t, self.values), np.nan)
        return np.where(known, np.where(exact, self.values[index], between), np.nan)

    def held(self, at: Array) -> Array:
        """Return the latest values. The last before a gap holds for one period."""
        index, known = self._latest(at)
        fresh = self._bridged()[index] | (at - self.t[index] < max(self.period - _SAME, _SAME))
        return np.where(known & fresh, self.values[index], np.nan)

    def averaged(self, at: Array) -> Array:
        """Return the mean of the held values from each of the times `at` to the next."""
        until = np.append(at[1:], at[-1])
        first, last = self._latest(at)[0], self._latest(until - 2 * _SAME)[0]
        result = self.held(at)
        changes = np.flatnonzero((last > first) & np.isfinite(result))
        first, last, at, until = first[changes], last[changes], at[changes], until[changes]
        valid = np.isfinite(self.values)
        values = np.where(valid, self.values, 0.0)
        area = np.append(0.0, np.cumsum(values[:-1] * np.diff(self.t)))
        holes = np.append(0, np.cumsum(~(valid & self._bridged())))
        total = area[last] - area[first]
        total += values[last] * (until - self.t[last]) - values[first] * (at - self.t[first])
        sound = (holes[last] == holes[first]) & np.isfinite(self.held(until - 2 * _SAME))
        result[changes] = np.where(sound, total / (until - at), np.nan)
        return result

    def _latest(self, at: Array) -> tuple[np.ndarray, np.ndarray]:
        index = np.searchsorted(self.t, at + _SAME, side='right') - 1
        return np.maximum(index, 0), index >= 0

    def _bridged(self) -> np.ndarray:
        return np.diff(self.t, append=np.inf) <= self.gap


def slope(t: Array, values: Array, gap: float, *, forward: bool) -> Array:
    """Return the derivative: over the step to the next row, or else over both neighbours."""
    values = np.broadcast_to(values, t.shape)
    step = np.diff(t)
    ahead = np.append(np.where(step <= gap, np.diff(values) / step, np.nan), np.nan)
    if forward:
        return ahead
    after, before = np.append(step, np.nan), np.append(np.nan, step)
    behind = np.append(np.nan, ahead[:-1])
    return (ahead * after + behind * before) / (after + before)
