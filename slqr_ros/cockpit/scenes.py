"""Which picture a scenario gets, what its task is, and what counts as a crash or a fall."""

from collections.abc import Sequence
from dataclasses import dataclass

from slqr_ros.core.problem import Problem
from slqr_ros.settings.cockpit import CockpitSettings

_DRAWN_GAP, _DRAWN_SPEED = 30.0, 20.0
_CAR_LENGTH = 4.5
_LOST = 4.0
"""Nominal gaps."""
_OFF_THE_ROAD = 3.5
"""Metres from the middle of the lane."""
_FALLEN = 0.8
"""Radians from upright."""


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
class Following:
    """A car behind a leader."""

    gap: Gauge
    speed: Gauge | None
    car_length: float
    """In metres. It goes with the nominal gap, so that a small robot is drawn small."""
    kind: str = 'following'
    task: str = 'Keep the car ahead on the green mark, with as little pedal as you can.'

    def mishap(self, x: Sequence[float], *, stopping: bool = False) -> str:
        """Return what has gone wrong, or ''. To lose the leader while `stopping` is no fault."""
        gap = self.gap.read(x)
        if gap <= 0 and self.gap.real:
            return 'The cars have collided.'
        lost = gap > _LOST * self.gap.nominal and self.gap.real and not stopping
        return 'The car ahead is out of sight.' if lost else ''


@dataclass(frozen=True)
class Lane:
    """A car in its lane. The numbers are those of the states."""

    offset: int
    heading: int | None
    curvature: int | None
    speed: Gauge | None
    edge: float = _OFF_THE_ROAD
    kind: str = 'lane'
    task: str = 'Steer along the green line through the bends. The speed is set for you.'

    def mishap(self, x: Sequence[float], *, stopping: bool = False) -> str:
        """Return what has gone wrong, or ''."""
        return 'The car has left the road.' if abs(x[self.offset]) > self.edge else ''


@dataclass(frozen=True)
class Balance:
    """A pole that tilts one way, or a platform that tilts two."""

    tilts: tuple[int, ...]
    task: str
    edge: float = _FALLEN
    kind: str = 'balance'

    def mishap(self, x: Sequence[float], *, stopping: bool = False) -> str:
        """Return what has gone wrong, or ''."""
        return 'It has fallen over.' if any(abs(x[i]) > self.edge for i in self.tilts) else ''


Scene = Following | Lane | Balance


def scene_of(problem: Problem, settings: CockpitSettings) -> Scene | None:
    """Return the first scene for which the states have the names, if any."""
    speed = _gauge(problem, settings.speed, settings.nominal_speed, _DRAWN_SPEED)
    if gap := _gauge(problem, settings.gap, settings.nominal_gap, _DRAWN_GAP):
        return Following(gap, speed, min(gap.nominal / 3, _CAR_LENGTH))
    offset, heading, curvature = (
        _first(problem, names) for names in (settings.offset, settings.heading, settings.curvature)
    )
    if offset is not None:
        return Lane(offset, heading, curvature, speed)
    tilts = tuple(i for i, name in enumerate(problem.states) if name in settings.tilt)[:2]
    if len(tilts) == 1:
        return Balance(tilts, 'Keep the pole upright. When it leans one way, push it the other.')
    task = 'Keep the platform level. When it leans one way, push it the other.'
    return Balance(tilts, task) if tilts else None


def labels(problem: Problem, scene: Scene | None) -> list[str]:
    """Return the states' names. A gap or a speed that is a difference from a cruise says so."""
    if not isinstance(scene, Following):
        return list(problem.states)
    errors = {gauge.index for gauge in (scene.gap, scene.speed) if gauge and gauge.offset}
    if scene.speed and scene.speed.offset:
        errors |= {i for i, name in enumerate(problem.states) if name == 'lead_speed'}
    return [
        f'{name} error' if i in errors and 'error' not in name else name
        for i, name in enumerate(problem.states)
    ]


def _first(problem: Problem, names: Sequence[str]) -> int | None:
    return next((problem.states.index(name) for name in names if name in problem.states), None)


def _gauge(problem: Problem, names: Sequence[str], given: float, drawn: float) -> Gauge | None:
    if (index := _first(problem, names)) is None:
        return None
    point = float(problem.x_ref[index])
    known = given or max(point, 0.0)
    return Gauge(index, (known or drawn) - point, known or drawn, real=known > 0)
