"""A signal at times other than its own. Every rule gives NaN inside a gap."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.angles import whole_turns
from slqr_ros.core.problem import Array

SAME = 1e-7
"""Seconds within which two times are one."""
_AS_OFTEN = 1.5
"""Times the rows' period. A slower signal would go in stairs unless its samples are joined."""
_STEEPEST = 3.0
"""Times the gentler of the slopes on either side of a sample, so that a jump is not smeared."""


@dataclass(frozen=True, eq=False)
class Signal:
    """At least one value, at strictly rising times."""

    t: Array
    values: Array
    period: float
    gap: float
    """Infinite for a setting, which is never interpolated."""

    def interpolated(self, at: Array) -> Array:
        """Return the values between samples, on straight lines unless those come as often as `at`.

        A mean of two samples would share its noise with the next, which a fit takes for motion. So
        the nearer sample is then moved along its slope, which leaves the noise as it was.
        """
        if self.gap == np.inf:
            return self.held(at)
        index, known = self._latest(at)
        exact = at - self.t[index] <= SAME
        between = np.interp(at, self.t, self.values)
        if len(self.t) > 2 and len(at) > 1 and self.period < _AS_OFTEN * np.median(np.diff(at)):
            shifted = self._shifted(at)
            between = np.where(np.isnan(shifted + between), between, shifted)
        between = np.where(self._bridged()[index], between, np.nan)
        return np.where(known, np.where(exact, self.values[index], between), np.nan)

    def held(self, at: Array) -> Array:
        """Return the latest values. The last before a gap holds for one period."""
        index, known = self._latest(at)
        fresh = self._bridged()[index] | (at - self.t[index] < max(self.period - SAME, SAME))
        return np.where(known & fresh, self.values[index], np.nan)

    def averaged(self, at: Array) -> Array:
        """Return the mean of the held values from each of the times `at` to the next."""
        until = np.append(at[1:], at[-1])
        first, last = self._latest(at)[0], self._latest(until - 2 * SAME)[0]
        result = self.held(at)
        changes = np.flatnonzero((last > first) & np.isfinite(result))
        first, last, at, until = first[changes], last[changes], at[changes], until[changes]
        valid = np.isfinite(self.values)
        values = np.where(valid, self.values, 0.0)
        area = np.append(0.0, np.cumsum(values[:-1] * np.diff(self.t)))
        holes = np.append(0, np.cumsum(~(valid & self._bridged())))
        total = area[last] - area[first]
        total += values[last] * (until - self.t[last]) - values[first] * (at - self.t[first])
        sound = (holes[last] == holes[first]) & np.isfinite(self.held(until - 2 * SAME))
        result[changes] = np.where(sound, total / (until - at), np.nan)
        return result

    def _shifted(self, at: Array) -> Array:
        slopes = np.where(self._bridged()[:-1], np.diff(self.values) / np.diff(self.t), np.nan)
        before, after = np.append(np.nan, slopes), np.append(slopes, np.nan)
        most = _STEEPEST * np.minimum(np.abs(before), np.abs(after))
        nearest = np.searchsorted((self.t[1:] + self.t[:-1]) / 2 + SAME, at)
        mean = np.clip((before + after) / 2, -most, most)
        return self.values[nearest] + mean[nearest] * (at - self.t[nearest])

    def _latest(self, at: Array) -> tuple[np.ndarray, np.ndarray]:
        index = np.searchsorted(self.t, at + SAME, side='right') - 1
        return np.maximum(index, 0), index >= 0

    def _bridged(self) -> np.ndarray:
        return np.diff(self.t, append=np.inf) <= self.gap


def slope(t: Array, values: Array, gap: float, *, forward: bool, angle: bool) -> Array:
    """Return the derivative: over the step to the next row, or else over both neighbours."""
    values = np.broadcast_to(values, t.shape)
    step, rise = np.diff(t), np.diff(values)
    rise = rise - whole_turns(rise) if angle else rise
    ahead = np.append(np.where(step <= gap, rise / step, np.nan), np.nan)
    if forward:
        return ahead
    after, before = np.append(step, np.nan), np.append(np.nan, step)
    behind = np.append(np.nan, ahead[:-1])
    return (ahead * after + behind * before) / (after + before)
