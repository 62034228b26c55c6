"""What the car meets on its way: the speed, the bends and the wind, all functions of time."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.settings.simulation import RouteSettings

_PERIOD = 0.05
LENGTH = 3600.0
"""Seconds. At its end the route is driven backwards, and so on for ever."""
_SPEEDS_PER_ROUND = 6
_STRAIGHT_SHARE = 0.3
_GUST_TIME = 1.0
_SETTLING = 2.0
"""Seconds of straight road that a driver needs to begin on."""


class Conditions(NamedTuple):
    """The route at one moment, in m/s, 1/m and m/s²."""

    speed: float
    curvature: float
    side_load: float


class Route:
    """One seed gives one route, so the plant and the driver can each hold their own."""

    def __init__(self, settings: RouteSettings, seed: int) -> None:
        """Draw the whole route."""
        speeds, bends, gusts = (np.random.default_rng([seed, stream]) for stream in (7, 8, 9))
        t = np.arange(round(LENGTH / _PERIOD) + 1) * _PERIOD
        speed = _eased(t, _speeds(speeds, settings))
        curvature = settings.bend * _eased(t, _bends(bends)) / speed**2
        kept = math.exp(-_PERIOD / _GUST_TIME)
        fresh = (math.sqrt(1 - kept**2) * gusts.standard_normal(len(t))).tolist()
        gust = np.array(list(accumulate(fresh, lambda last, new: kept * last + new)))
        self._slowest = settings.speed_min
        self._table = np.column_stack([speed, curvature, settings.side_load + settings.gust * gust])

    def at(self, t: float) -> Conditions:
        """Return the conditions at time `t`."""
        place = _folded(t) / _PERIOD
        row = min(int(place), len(self._table) - 2)
        before, after = self._table[row : row + 2].tolist()
        part = place - row
        return Conditions(*[a + part * (b - a) for a, b in zip(before, after, strict=True)])

    def ahead(self, t: float, distances: Sequence[float]) -> list[float]:
        """Return the curvature at these rising distances beyond where the car is at time `t`."""
        times = t + np.arange(0, distances[-1] / self._slowest + 2 * _PERIOD, _PERIOD)
        rows = np.minimum(_folded(times) / _PERIOD, len(self._table) - 1).round().astype(int)
        speed, curvature, _ = self._table[rows].T
        return list(np.interp(distances, (np.cumsum(speed) - speed[0]) * _PERIOD, curvature))

    def straight_before(self, t: float) -> float:
        """Return the last time by `t` from which the road runs straight for a moment."""
        straight = self._table[:, 1] == 0
        later = round(_SETTLING / _PERIOD)
        starts = np.flatnonzero(straight[:-later] & straight[later:]) * _PERIOD
        return float(starts[np.searchsorted(starts, _folded(t), 'right') - 1])


def _folded(t: Any) -> Any:
    """Return the place on the route, in seconds, of a time or of many."""
    return LENGTH - abs(t % (2 * LENGTH) - LENGTH)


Leg = tuple[float, float, float]
"""A value, the seconds taken to reach it, and the seconds for which it is then held."""


def _speeds(random: np.random.Generator, settings: RouteSettings) -> Iterator[Leg]:
    """Yield rounds of speeds in random order. Each round has the lowest and the highest."""
    low, high = settings.speed_min, settings.speed_max
    last = (low + high) / 2
    yield last, 0.0, random.uniform(5, 15)
    while True:
        places = np.arange(_SPEEDS_PER_ROUND, dtype=float)
        places[1:-1] += random.uniform(-0.5, 0.5, len(places) - 2)
        for speed in random.permutation(low + (high - low) * places / places[-1]):
            yield speed, 1 + abs(speed - last) / random.uniform(0.5, 1.0), random.uniform(5, 15)
            last = speed


def _bends(random: np.random.Generator) -> Iterator[Leg]:
    """Yield lateral accelerations between -1 and 1, beginning on a straight."""
    yield 0.0, 0.0, 5.0
    while True:
        bend = random.uniform(-1, 1) * (random.random() > _STRAIGHT_SHARE)
        yield bend, random.uniform(3, 6), random.uniform(3, 10)


def _eased(t: Array, legs: Iterator[Leg]) -> Array:
    """Return the value at each time, going from one leg's to the next along half a cosine."""
    times, values, now = [], [], 0.0
    while now <= t[-1]:
        value, reaching, holding = next(legs)
        times += [now + reaching, now + reaching + holding]
        values += [value, value]
        now = times[-1]
    knots = np.arange(len(times))
    part, whole = np.modf(np.interp(t, times, knots))
    return np.interp(whole + (1 - np.cos(np.pi * part)) / 2, knots, values)
