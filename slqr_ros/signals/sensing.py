"""The state, built by the scenario's formulas from topics that come at differing rates.

Control wants the newest values at once. Learning wants every value at one instant, and can wait
for them, so it gets them interpolated between their stamps.
"""

import math
from collections import deque
from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from slqr_ros.core.angles import reversed_quaternion, whole_turns
from slqr_ros.core.errors import InputError
from slqr_ros.sharing.freshness import Inbox, Moment
from slqr_ros.sharing.frozen import FreezeWatch
from slqr_ros.sharing.readings import WILD, Reading
from slqr_ros.signals import fields
from slqr_ros.signals.angles import Angle
from slqr_ros.signals.formula import Formula
from slqr_ros.signals.too_close import too_close

_HISTORY = 4096
_INTERVALS = 5
"""Between messages. Their median is the sensor's period."""
_SMOOTHING = 0.2
"""The time constant of a live derivative, in seconds."""


class _Source:
    """The fields that are needed from one topic."""

    def __init__(self, timeout: float) -> None:
        self.getters: dict[str, Callable[[Any], float]] = {}
        self.inbox = Inbox(timeout)
        self.history: deque[tuple[float, list[float]]] = deque(maxlen=_HISTORY)
        self.watches: dict[str, FreezeWatch] = {}
        self.close_tests: dict[str, Callable[[Any], bool]] = {}
        self.angles: set[str] = set()
        self.directions: set[tuple[str, ...]] = set()
        self.too_close: list[str] = []
        self.fault = ''
        self.stamped = True
        self.intervals: deque[float] = deque(maxlen=_INTERVALS)

    def frozen(self, stamp: float, readings: Mapping[str, float]) -> str:
        """Show each watch its reading, and return which field has frozen, or ''."""
        stuck = [name for name, it in self.watches.items() if it.frozen(stamp, readings[name])]
        return f'{stuck[0]} is frozen: it was noisy, and now repeats one value' if stuck else ''

    def at(self, t: float) -> list[float]:
        """Interpolate at `t`, or hold what has no stamps, as commands do. Times only go forward."""
        history = self.history
        while len(history) > 1 and history[1][0] <= t:
            history.popleft()
        if not history:
            return [math.nan] * len(self.getters)
        start, before = history[0]
        if len(history) == 1 or t <= start or not self.stamped:
            return before
        end, after = history[1]
        part = (t - start) / (end - start)
        if part < 0.5:
            after = self._beside(before, after)
        else:
            before = self._beside(after, before)
        return [a + part * (b - a) for a, b in zip(before, after, strict=True)]

    def _beside(self, near: list[float], far: list[float]) -> list[float]:
        """Return the far readings without any wrap, or change of a quaternion's sign, between."""
        if not (self.angles or self.directions):
            return far
        one, other = (dict(zip(self.getters, row, strict=True)) for row in (near, far))
        for name in self.angles:
            other[name] -= whole_turns(other[name] - one[name])
        for names in self.directions:
            if reversed_quaternion(*(np.array([row[n] for n in names]) for row in (one, other))):
                other |= {name: -other[name] for name in names}
        return list(other.values())


class Slopes:
    """Causal, low-passed derivatives: one for each place in a formula that asks."""

    def __init__(self, timeout: float, smoothing: float = _SMOOTHING) -> None:
        """After a pause of `timeout` seconds, a slope starts again from zero."""
        self._timeout, self._smoothing, self.t = timeout, smoothing, 0.0
        self._last: dict[tuple[str, str], tuple[float, float, float]] = {}
        self._before: dict[tuple[str, str], float] = {}
        """Each slope as it was before its last value."""

    def reset(self) -> None:
        """Start again from zero, since the next step of a value is no motion."""
        self._last.clear()

    def disregard(self) -> None:
        """The last values are in doubt, so neither the step to them nor the next is motion."""
        self._last = {
            place: (then, math.inf, self._before[place]) for place, (then, *_) in self._last.items()
        }

    def of(self, formula: str, key: str, value: Any, *, angle: bool = False) -> float:
        """Return the slope of `value` at the time `t`. The wrap of an `angle` is no motion."""
        then, old, slope = self._last.get((formula, key), (math.nan, math.nan, 0.0))
        dt = self.t - then
        if dt == 0:
            return slope
        self._before[formula, key] = slope
        if not (0 < dt <= self._timeout and math.isfinite(value)) or math.isnan(old):
            slope = 0.0
        elif math.isfinite(old):
            surprise = value - old - slope * dt
            slope += (surprise - (whole_turns(surprise) if angle else 0)) / (self._smoothing + dt)
        self._last[formula, key] = self.t, float(value) if math.isfinite(value) else math.nan, slope
        return slope


class Sensing:
    """Evaluates formulas on the messages that it is given."""

    def __init__(
        self,
        formulas: Mapping[str, str],
        timeout: float,
        *,
        helpers: Mapping[str, str] | None = None,
        exact: bool = False,
        angles: Mapping[str, Angle] | None = None,
    ) -> None:
        """`formulas` are by their keys in the scenario. One may use the signals before it.

        It may also use `helpers`, which are read only if it does. `exact` is for a command, which
        may well hold one value, and whose derivative must not lag. The wraps of the signals
        in `angles` are undone.
        """
        self._timeout, self._exact, self._helpers = timeout, exact, dict(helpers or {})
        self._formulas: dict[str, Formula] = {}
        self._angles = dict(angles or {})
        self._sources: dict[tuple[str, str], _Source] = {}
        """By topic, and by joint or frame: several nodes may share a topic."""
        for key, text in formulas.items():
            self._add(key, text)
        self._results = [key.removeprefix('signals.') for key in formulas]
        turning = set(self._angles).union(*(source.angles for source in self._sources.values()))
        self._turning = {
            name for name, it in self._formulas.items() if it.has_angle or turning & {*it.names}
        }
        self._slopes_now = Slopes(timeout, 0.0 if exact else _SMOOTHING)
        self._slopes_past = Slopes(timeout)
        self._turns = {it: deepcopy(self._angles) for it in (self._slopes_now, self._slopes_past)}

    def _add(self, key: str, text: str) -> None:
        try:
            formula = Formula(text)
            for used in formula.names:
                if helper := self._helpers.pop(f'signals.{used}', ''):
                    self._add(f'signals.{used}', helper)
                elif used not in self._formulas:
                    topic, path = fields.split_name(used)
                    place = topic, fields.named_part(path)
                    source = self._sources.setdefault(place, _Source(self._timeout))
                    source.getters[used] = fields.getter(path)
                    if not self._exact:
                        source.watches[used] = FreezeWatch(self._timeout)
                    if test := too_close(path):
                        source.close_tests[used] = test
        except InputError as error:
            raise InputError(f'{key}: {error}') from error
        name = key.removeprefix('signals.')
        self._formulas[name] = formula
        angles = set(formula.names) if name in self._angles else formula.angles
        for source in self._sources.values():
            source.angles |= angles & source.getters.keys()
            source.directions |= {it for it in formula.directions if set(it) <= set(source.getters)}

    @property
    def topics(self) -> tuple[str, ...]:
        """The topics to subscribe to."""
        return tuple(dict.fromkeys(topic for topic, _ in self._sources))

    def put(self, topic: str, message: Any, stamp: float, now: Moment) -> None:
        """Take a message."""
        for (name, part), source in self._sources.items():
            if name == topic:
                self._put(source, part, message, stamp, now)

    def _put(self, source: _Source, part: str, message: Any, stamp: float, now: Moment) -> None:
        try:
            if part and fields.follow(message, fields.parse_path(part)) is None:
                return
            readings = {name: get(message) for name, get in source.getters.items()}
        except InputError as error:
            source.fault = f'it is a {type(message).__name__}, and {error}'
            return
        source.fault, source.stamped = source.frozen(stamp, readings), hasattr(message, 'header')
        # Control takes too close as no distance at all. Learning keeps the NaN: it is no number.
        close = [name for name, test in source.close_tests.items() if test(message)]
        if source.inbox.put(list((readings | dict.fromkeys(close, 0.0)).values()), stamp, now):
            if close != source.too_close:
                source.too_close = close
                self._slopes_now.reset()
            while source.history and source.history[-1][0] >= stamp:
                source.history.pop()
            if source.history and stamp - source.history[-1][0] < self._timeout:
                source.intervals.append(stamp - source.history[-1][0])
            source.history.append((stamp, list(readings.values())))

    def newest(self, now: Moment) -> Reading:
        """Return the signals from the newest messages, or why they are absent."""
        values: dict[str, float] = {}
        for (topic, _), source in self._sources.items():
            reading = source.fault or source.inbox.get(now)
            if isinstance(reading, str):
                return f'{topic}: {reading}'
            values.update(zip(source.getters, reading, strict=True))
        for name, value in values.items():
            if not math.isfinite(value):
                return f'{name} is not finite, out of range or has no target'
        result = self._evaluate(values, self._slopes_now, now.elapsed)
        for name, value in zip(self._results, result, strict=True):
            if not abs(value) < WILD:
                return f'{name} is not finite'
        return result

    def known(self, now: Moment) -> list[float]:
        """Return the same signals, with NaN for each one that is absent."""
        values: dict[str, float] = {}
        for source in self._sources.values():
            reading = source.fault or source.inbox.get(now)
            absent = [math.nan] * len(source.getters)
            values.update(
                zip(source.getters, absent if isinstance(reading, str) else reading, strict=True)
            )
        return self._evaluate(values, self._slopes_now, now.elapsed)

    @property
    def period(self) -> float:
        """The seconds between the messages of the slowest topic, or 0 before that is known."""
        known = (source.intervals for source in self._sources.values() if source.intervals)
        return max(map(median, known), default=0.0)

    def absences(self, now: Moment) -> tuple[bool, bool]:
        """Return whether any topic has timed out or frozen, and whether any reports no value."""
        readings = [source.fault or source.inbox.get(now) for source in self._sources.values()]
        fresh = [reading for reading in readings if not isinstance(reading, str)]
        return len(fresh) < len(readings), not all(math.isfinite(sum(values)) for values in fresh)

    def disregard(self) -> None:
        """Keep the newest values, which are in doubt, out of the derivatives."""
        self._slopes_now.disregard()

    def covers(self, t: float) -> bool:
        """Return whether every stamped topic has reached the time `t`."""
        stamped = (source for source in self._sources.values() if source.stamped)
        return all(source.history and source.history[-1][0] >= t for source in stamped)

    def at(self, t: float) -> list[float]:
        """Return the signals at the past time `t`, NaN where they are not known."""
        values: dict[str, float] = {}
        for source in self._sources.values():
            values.update(zip(source.getters, source.at(t), strict=True))
        return self._evaluate(values, self._slopes_past, t)

    def _evaluate(self, values: dict[str, float], slopes: Slopes, t: float) -> list[float]:
        slopes.t, angles = t, self._turns[slopes]
        for name, formula in self._formulas.items():
            value = formula.evaluate(values, partial(slopes.of, name, angle=name in self._turning))
            values[name] = angles[name].undo(value) if name in angles else value
        return [values[name] for name in self._results]
