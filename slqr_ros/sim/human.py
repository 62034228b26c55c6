"""The simulated human: linear feedback or a driver of a car, made late, noisy or all-or-nothing."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.scenario import Scenario
from slqr_ros.sim.road import Road
from slqr_ros.sim.steering.world import SteeringHuman
from slqr_ros.sim.truth import change_times, human_gain


class Human:
    """Answers each measured state with u_h."""

    def __init__(self, scenario: Scenario) -> None:
        """Start with no memory of the state."""
        self._scenario, self._settings = scenario, scenario.sim.human
        self._random = np.random.default_rng([scenario.sim.seed, 4])
        self._aim = np.array(self._settings.operating_point)
        self._remnant = np.zeros(len(scenario.inputs))
        self._answer: Sequence[float] = ()
        self._wishes: deque[tuple[float, Array]] = deque()
        self._time = -math.inf
        self._changes: list[float] = []
        self.road = Road.of(scenario)
        self._driver = SteeringHuman(scenario) if scenario.sim.world == 'steering' else self.road
        self._restart(0.0)

    def answer(self, t: float, x: Sequence[float] | Array) -> Sequence[float]:
        """Return u_h, or nothing once they have left. A repeated stamp gets the same answer."""
        if t == self._time:
            return self._answer
        if t < self._time:
            self._restart(t)
        elapsed, self._time = t - self._time, t
        while self._changes and self._changes[0] <= t:
            self._gain = human_gain(self._scenario, self._changes.pop(0))
        wish = self._driver.wish(t, x, elapsed) if self._driver else self._gain @ (x - self._aim)
        wish = self._late(t, wish) + self._wander(elapsed)
        self._answer = () if t >= self._settings.leaves_at else self._press(wish.tolist())
        return self._answer

    def _restart(self, t: float) -> None:
        self._time = -math.inf
        self._wishes.clear()
        self._changes = [] if self._driver else change_times(self._scenario)
        if not self._driver:
            self._gain = human_gain(self._scenario, t)

    def _late(self, t: float, wish: Array) -> Array:
        self._wishes.append((t, wish))
        seen = t - self._settings.delay + 0.5 / self._scenario.rate
        while len(self._wishes) > 1 and self._wishes[1][0] <= seen:
            self._wishes.popleft()
        return self._wishes[0][1]

    def _wander(self, elapsed: float) -> Array:
        if any(self._settings.remnant):
            kept = math.exp(-elapsed / self._settings.remnant_time)
            fresh = self._random.standard_normal(len(self._remnant)) * self._settings.remnant
            self._remnant = kept * self._remnant + math.sqrt(1 - kept**2) * fresh
        return self._remnant

    def _press(self, wish: list[float]) -> tuple[float, ...]:
        keys = self._settings
        return tuple(
            0.0 if abs(u) <= band else (up or u) if u > 0 else (-down or u)
            for u, band, up, down in zip(
                wish, keys.dead_band, keys.key_up, keys.key_down, strict=True
            )
        )
