"""The car ahead, in real units: generated from a seed, or recorded."""

from functools import cache

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array
from slqr_ros.scenario import Scenario, from_values

_PERIOD = 0.1
_GENERATED = 3600.0
"""Seconds. At its end a drive is run backwards, and so on for ever."""


class Leader:
    """Gives the leader's speed at any time."""

    def __init__(self, speeds: Array, start: float = 0.0) -> None:
        """Take speeds that are 0.1 s apart, and begin `start` seconds into them."""
        self._speeds, self._start = speeds, start
        self._times = np.arange(len(speeds)) * _PERIOD

    @classmethod
    def of(cls, scenario: Scenario) -> 'Leader':
        """Return the leader that `sim.road` describes."""
        road = scenario.sim.road
        speeds = recorded(road.log, road.speed) if road.log else generated(scenario.sim.seed)
        return cls(speeds, road.start)

    def seek(self, part: float, t: float) -> None:
        """At time `t`, be this `part` of the way through the drive."""
        self._start = part * self._times[-1] - t

    def speed(self, t: Array | float) -> Array:
        """Return the speed in m/s."""
        end = self._times[-1]
        return np.interp(end - abs((t + self._start) % (2 * end) - end), self._times, self._speeds)


def generated(seed: int) -> Array:
    """Return the speeds of a leader who picks a new one now and then, and holds it loosely."""
    random = np.random.default_rng([seed, 5])
    eagerness, patience = random.uniform(0.1, 0.3), random.uniform(20, 45)
    count = round(_GENERATED / _PERIOD)
    changes, shoves = random.random(count) < _PERIOD / patience, random.standard_normal(count)
    wishes = random.uniform(13, 28, changes.sum() + 1)[np.cumsum(changes)]
    speeds, acceleration, unsteady = [float(wishes[0])], 0.0, 0.0
    for wish, shove in zip(wishes.tolist(), shoves.tolist(), strict=True):
        unsteady += -unsteady * _PERIOD / 2 + 0.25 * shove * _PERIOD**0.5
        wanted = min(max(eagerness * (wish - speeds[-1]), -1.5), 1.0) + unsteady
        acceleration += (wanted - acceleration) * _PERIOD / 0.6
        speeds.append(speeds[-1] + acceleration * _PERIOD)
    return np.array(speeds)


@cache
def recorded(log: str, formula: str) -> Array:
    """Return the speeds in any log that `slqr learn` reads. Gaps in it are bridged."""
    from slqr_ros.logs.reading import read_samples

    names = {'states': ['speed'], 'inputs': ['none'], 'cost.Q': 1, 'cost.M': 1, 'cost.R': 1}
    reader = from_values({**names, 'signals.speed': formula, 'signals.u_h_none': '0'})
    rows = [np.column_stack([chunk.t, chunk.x]) for chunk in read_samples(log, reader)]
    table = np.vstack([np.empty((0, 2)), *rows])
    t, speed = table[np.isfinite(table).all(axis=1)].T
    if len(t) < 2 or (np.diff(t) < 0).any() or not 1 <= t[-1] - t[0] <= 1e6:
        raise InputError(
            f'sim.road.log: {log} must hold one drive of 1 s to 1e6 s, in order of time'
        )
    return np.maximum(np.interp(np.arange(t[0], t[-1], _PERIOD), t, speed), 0)
