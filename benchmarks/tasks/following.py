"""Car following, with the car and the simulated drivers of the scenario `real_driver`."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from people import KINDS, LAG, NOISE, PERIOD, Driver
from task import Reliance, Task, wandering

from slqr_ros.scenario import read_values
from slqr_ros.sim.follower import Follower, Habits


class Following:
    """The states are the gap's error, the relative speed and the leader's acceleration."""

    def __init__(self, seed: int, kind: str, drive: int, steps: int) -> None:
        """Start at the gap that they want."""
        driver, random = Driver.of(seed, kind), np.random.default_rng([seed, drive, 1])
        self._lead = driver.leader(drive).speed(np.arange(steps + 2) * PERIOD).tolist()
        self._noise = (random.normal(size=(steps, 3)) * NOISE).tolist()
        self._luck, self._remnant = random.normal(size=steps), wandering(random, steps, 0.1, 10)
        self._follower = Follower(Habits(**driver.habits))
        self._wishes = deque([0.0] * round(driver.delay / PERIOD))
        self._k = 0
        self._restart()

    def sense(self) -> list[float]:
        """Return the state with its noise."""
        rows = zip(self.errors(driving=False), self._noise[self._k], strict=True)
        return [true + noise for true, noise in rows]

    def person(self, relaxed: Reliance) -> float:
        """Return their acceleration."""
        k = self._k
        wish = self._follower.wish(self._gap, self._speed, self._lead[k], PERIOD, self._luck[k])
        self._wishes.append(relaxed(float(wish)))
        return self._wishes.popleft() + self._remnant[k]

    def errors(self, *, driving: bool) -> Sequence[float]:
        """Return the true state."""
        now, later = self._lead[self._k : self._k + 2]
        wanted = self._follower.wanted_gap(self._speed) if driving else 1.5 * self._speed + 2
        return self._gap - float(wanted), now - self._speed, (later - now) / PERIOD

    def advance(self, command: float) -> bool:
        """Drive on behind a lagging actuator."""
        now, later = self._lead[self._k : self._k + 2]
        kept = math.exp(-PERIOD / LAG)
        gained = command * PERIOD + (self._acting - command) * LAG * (1 - kept)
        self._acting = command + (self._acting - command) * kept
        self._gap += ((now + later - gained) / 2 - self._speed) * PERIOD
        self._speed, self._k = max(self._speed + gained, 0.0), self._k + 1
        if hit := self._gap <= 0:
            self._restart()
        return hit

    def _restart(self) -> None:
        self._speed, self._acting = self._lead[self._k], 0.0
        self._gap = float(self._follower.wanted_gap(self._speed))


def _values(_: int) -> dict[str, Any]:
    shipped = read_values('real_driver').items()
    return {key: value for key, value in shipped if not key.startswith('sim.')}


TASK = Task('following', KINDS, Following, _values, 600, 400, 'm', (0.0, 0.15, 0.3))
