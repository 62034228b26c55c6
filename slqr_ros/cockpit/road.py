"""Where the two cars are, for a scenario that is about cars."""

from collections.abc import Sequence
from dataclasses import dataclass

from slqr_ros.core.problem import Problem
from slqr_ros.settings.cockpit import CockpitSettings

_DRAWN_GAP, _DRAWN_SPEED = 30.0, 20.0
_CAR_LENGTH = 4.5
_LOST = 4.0
"""Nominal gaps."""


@dataclass(frozen=True)
class Gauge:
    """A state that is drawn as x[index] + offset."""

    index: int
    offset: float
    nominal: float
    """The drawn value at the operating point."""
    real: bool
    """False if the scenario gives no nominal value, so that only the error is known."""

    def read(self, x: Sequence[float]) -> float:
        """Return the value to draw."""
        return x[self.index] + self.offset


@dataclass(frozen=True)
class Road:
    """How to draw a follower behind a leader."""

    gap: Gauge
    speed: Gauge | None
    car_length: float
    """In metres. It goes with the nominal gap, so that a small robot is drawn small."""

    def mishap(self, x: Sequence[float]) -> bool:
        """Return whether the cars have met, or the leader is lost."""
        return self.gap.real and not 0 < self.gap.read(x) < _LOST * self.gap.nominal


def road_of(problem: Problem, settings: CockpitSettings) -> Road | None:
    """Return the road, or None if no state is a gap."""
    gap = _gauge(problem, settings.gap, settings.nominal_gap, _DRAWN_GAP)
    speed = _gauge(problem, settings.speed, settings.nominal_speed, _DRAWN_SPEED)
    return Road(gap, speed, min(gap.nominal / 3, _CAR_LENGTH)) if gap else None


def _gauge(problem: Problem, names: Sequence[str], given: float, drawn: float) -> Gauge | None:
    index = next((problem.states.index(name) for name in names if name in problem.states), None)
    if index is None:
        return None
    point = float(problem.x_ref[index])
    known = given or max(point, 0.0)
    return Gauge(index, (known or drawn) - point, known or drawn, real=known > 0)
