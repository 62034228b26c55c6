"""Rule 6: tells from a law's own answers, with no model, that its loop diverges.

An unstable mode comes to dominate the answers. It then swings at one period and ever wider, until a
limit turns that into a limit cycle, or it runs away and doubles at one pace. Disturbances do none
of these for long. Of a tracking law only the feedback is watched, which is the answer less the
steady input that the operating point and the external states need.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

from slqr_ros.core.policy import PROVED_S
from slqr_ros.settings.sharing import Limits, SharingSettings

_RANGE_MEMORY_S = 10.0
_REVERSAL = 0.25
"""The part of the recent range by which the answer must come back to end a half swing."""
_PERIOD_TOLERANCE = 0.2
_AT_A_LIMIT_TOLERANCE = 0.6
"""The same where the actuator's limit acts, which slows the swings."""
_SIZE_TOLERANCE = 0.1
"""The part by which a half swing at a limit may be narrower than the last."""
_LEAST_HALF_SWINGS, _LEAST_GROWTH = 5, 1.3
_EVIDENCE = 3.5
"""The logarithm of the growth, times the half swings that it took. So slow growth needs longer."""
_OVER_RECORD = 1.5
_RECORD_MEMORY_S = 300.0
_LEAST_DURATION_S, _LEAST_DURATION_SAMPLES = 0.5, 40
"""Noise swings at every other sample, and never grows for as long as this."""
_LEAST_CROSSING_SAMPLES = 2.5
"""A half swing that crosses a limit in fewer samples is taken for noise."""
_EXPLAINED = 3.0
"""A half swing up to this many times as wide as the steady input's meanwhile is put down to it."""
_DOUBLINGS, _PACE_TOLERANCE = 4, 1.4
_FIRM_INPUTS = 10.0
"""What stands in for the limit of an input that has none."""


class _HalfSwing(NamedTuple):
    size: float
    duration: float
    at_a_limit: bool
    excess: float
    """The logarithm of how far it went beyond the actuator's limits, from 0 to 1."""


class _Swings:
    """The run of half swings of one signal that are each wider than the last in that direction."""

    def __init__(self, low: float, high: float, cap: float, *, dispensable: bool) -> None:
        self._low, self._high, self._cap, self._dispensable = low, high, cap, dispensable
        self._top = self._bottom = self._turn = self._peak = math.nan
        self._direction, self._since_turn, self._since_peak = 1, 0.0, 0.0
        self._run: deque[_HalfSwing] = deque(maxlen=200)
        self._record = 0.0
        """The widest half swing before that run."""
        self._least_steady, self._most_steady = math.inf, -math.inf

    def grow(self, u: float, steady: float, dt: float) -> bool:
        self._least_steady = min(self._least_steady, steady)
        self._most_steady = max(self._most_steady, steady)
        if math.isnan(self._peak):
            self._top = self._bottom = self._turn = self._peak = u
        forgotten = min(dt / _RANGE_MEMORY_S, 1.0)
        self._top = max(u, self._top + (u - self._top) * forgotten)
        self._bottom = min(u, self._bottom + (u - self._bottom) * forgotten)
        self._since_turn += dt
        self._since_peak += dt
        back = (self._peak - u) * self._direction
        if back < 0:
            self._peak, self._since_peak = u, 0.0
        if back <= _REVERSAL * (self._top - self._bottom):
            return False
        low, high = sorted((self._turn, self._peak))
        duration, beyond = self._since_turn - self._since_peak, 1.0
        crossed = [it for it in (self._low, self._high, -self._cap, self._cap) if low < it < high]
        crossed *= duration > _LEAST_CROSSING_SAMPLES * dt
        for limit, end in ((self._low, low), (self._high, high)):
            beyond = max(beyond, end / limit) if limit and limit in crossed else beyond
        self._add(_HalfSwing(high - low, duration, bool(crossed), min(math.log(beyond), 1.0)), dt)
        if high - low < _EXPLAINED * (self._most_steady - self._least_steady):
            self._run.clear()
        self._least_steady = self._most_steady = steady
        self._turn, self._peak, self._direction = self._peak, u, -self._direction
        self._since_turn, self._since_peak = self._since_peak, 0.0
        return self._is_evident(dt)

    def _add(self, new: _HalfSwing, dt: float) -> None:
        run = self._run
        self._record *= math.exp(-new.duration / _RECORD_MEMORY_S)
        run.append(new)
        kept = len(run)
        if kept >= 4:
            period, before = (run[i].duration + run[i - 1].duration for i in (-1, -3))
            tolerance = _AT_A_LIMIT_TOLERANCE if new.excess else _PERIOD_TOLERANCE
            kept = kept if abs(period - before) <= tolerance * period + 1.5 * dt else 3
        if kept >= 3 and new.size <= run[-3].size * (1 - _SIZE_TOLERANCE * new.at_a_limit):
            kept = 2
        while len(run) > kept:
            self._record = max(self._record, run.popleft().size)

    def _is_evident(self, dt: float) -> bool:
        run = self._run
        long_enough = max(_LEAST_DURATION_S, _LEAST_DURATION_SAMPLES * dt)
        if len(run) < _LEAST_HALF_SWINGS or sum(it.duration for it in run) < long_enough:
            return False
        # The first half swing began at rest, so it is no measure.
        growth = (run[-1].size + run[-2].size) / (run[1].size + run[2].size)
        evidence = (len(run) - 3) * math.log(growth) if growth > _LEAST_GROWTH else 0.0
        evidence *= run[-1].size > _OVER_RECORD * self._record
        if self._dispensable:  # Gusts may saturate a sound gain, so only if another can hold.
            evidence += sum(run[-i].excess for i in range(1, _LEAST_HALF_SWINGS + 1))
        return evidence > _EVIDENCE


class _Runaway:
    """The times in which the size of one signal doubled on its way to the limit.

    Growth beyond the limit counts only against a gain that has never held the plant for long. A
    hard enough push defeats any gain.
    """

    def __init__(self, limit: float, firm: float) -> None:
        self._limited = math.isfinite(limit)
        self._scale = limit if self._limited else _FIRM_INPUTS * firm
        self._level, self._seconds = math.inf, -math.inf
        self._held = 0.0
        self._times: deque[float] = deque(maxlen=_DOUBLINGS)

    def doubles(self, u: float, dt: float) -> bool:
        level = math.frexp(u / self._scale)[1] if u and self._scale else -math.inf
        self._seconds += dt
        self._held += dt * (level < 1)
        if level == self._level or level == self._level - 1:  # Noise may cross one level back.
            return False
        if level == self._level + 1:
            self._times.append(self._seconds)
        else:
            self._times.clear()
        # A level that was not entered from below has no time of its own.
        self._level, self._seconds = level, 0.0 if level > self._level else -math.inf
        times = self._times
        pushed = self._limited and level > 1 and self._held > PROVED_S
        if len(times) < _DOUBLINGS or level < 1 or pushed:
            return False
        return 2 * dt < min(times) and max(times) < _PACE_TOLERANCE * min(times) + dt


class Divergence:
    """Watches one law for as long as it acts."""

    def __init__(self, limits: Limits, sharing: SharingSettings, *, assist: bool) -> None:
        """An `assist` is held to `limits.assist`. It is dispensable, as is a gain that brakes."""
        self._swings, self._runaways = [], []
        for i, (low, high) in enumerate(zip(limits.min, limits.max, strict=True)):
            cap = limits.assist[i] if assist else math.inf
            self._swings.append(
                _Swings(low, high, cap, dispensable=assist or bool(sharing.brake[i]))
            )
            self._runaways.append(_Runaway(max(-low, high), sharing.firm[i]))

    def diverges(
        self, answer: Sequence[float], dt: float, steady: Sequence[float] | None = None
    ) -> bool:
        """Take the next answer, before limits and without nudges, and its `steady` part."""
        rows = zip(self._swings, self._runaways, answer, steady or repeat(0.0), strict=False)
        for swings, runaway, u, held in rows:
            if swings.grow(u - held, held, dt) or runaway.doubles(u - held, dt):
                return True
        return False
