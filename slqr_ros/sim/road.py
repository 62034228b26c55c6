"""The road of `sim.road`: from a leader's speed and a driver's habits to states and inputs.

The states are [gap - 1.5 v - 2, leader's speed - v, leader's acceleration]. The 1.5 s is -B[0].
"""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array
from slqr_ros.scenario import Scenario
from slqr_ros.sim.follower import STANDSTILL_GAP, Follower, Habits
from slqr_ros.sim.leader import Leader


class Road:
    """The plant and the human each hold one. The leader depends only on the time, so they agree."""

    def __init__(self, scenario: Scenario) -> None:
        """Refuse a scenario whose states are not those of a car behind a leader."""
        road, B = scenario.sim.road, scenario.sim.B or scenario.B
        if len(scenario.states) != 3 or tuple(B[1:]) != (-1, 0):
            raise InputError('sim.road.driver needs the states and B of the scenario real_driver')
        self._leader, self._period, self._time_gap = Leader.of(scenario), 1 / scenario.rate, -B[0]
        wander, insistence = (
            road.wander * (road.driver != 'steady'),
            road.insistence * (road.driver == 'insistent'),
        )
        self._follower = Follower(
            Habits(
                road.time_gap, road.acceleration, road.braking, wander, road.wander_time, insistence
            )
        )
        self._random = np.random.default_rng([scenario.sim.seed, 6])

    @classmethod
    def of(cls, scenario: Scenario) -> 'Road | None':
        """Return the scenario's road, if it has one."""
        return None if scenario.sim.road.driver == 'none' else cls(scenario)

    def replay(self, part: float, t: float) -> None:
        """At time `t`, have the leader be this `part` of the way through their drive."""
        self._leader.seek(part, t)

    def start(self, t: float) -> Array:
        """Return the state of a driver who follows at their usual gap."""
        speed = self._leader.speed(t)
        return np.array([self._error(self._follower.wanted_gap(speed), speed), 0, self._ahead(t)])

    def settle(self, t: float, state: Array) -> None:
        """Put the leader's next acceleration into the state, and keep the car from reversing."""
        state[1], state[2] = min(state[1], self._leader.speed(t)), self._ahead(t)

    def wish(self, t: float, x: Sequence[float] | Array, elapsed: float) -> Array:
        """Return what the driver wishes to do, on seeing the state `x`."""
        lead = self._leader.speed(t)
        speed, luck = max(float(lead - x[1]), 0.0), self._random.standard_normal()
        gap = x[0] - self._error(0.0, speed)
        return np.array([self._follower.wish(gap, speed, lead, min(elapsed, 1.0), luck)])

    def aim(self, t: float, x: Sequence[float] | Array) -> float:
        """Return the first state as the driver would have it, as of their last wish."""
        speed = self._leader.speed(t) - x[1]
        return self._error(self._follower.wanted_gap(speed), speed)

    def _error(self, gap: Array | float, speed: Array | float) -> float:
        return float(gap - self._time_gap * speed - STANDSTILL_GAP)

    def _ahead(self, t: float) -> float:
        return float(self._leader.speed(t + self._period) - self._leader.speed(t)) / self._period
