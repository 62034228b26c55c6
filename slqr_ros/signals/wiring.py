"""What a vehicle reads from its own topics, as its scenario says."""

import math
from functools import partial

from slqr_ros.core.errors import InputError
from slqr_ros.scenario import Scenario
from slqr_ros.settings.sharing import check_vehicle
from slqr_ros.sharing.freshness import Moment
from slqr_ros.sharing.motion import Sight
from slqr_ros.sharing.readings import Reading
from slqr_ros.signals.angles import angles_of
from slqr_ros.signals.formula import Formula
from slqr_ros.signals.sensing import Sensing


class Wiring:
    """One `Sensing` for each purpose, so that a topic's absence affects only what needs it."""

    def __init__(self, scenario: Scenario) -> None:
        """Refuse a scenario that no vehicle could run safely."""
        vehicle, timeout = scenario.vehicle, scenario.timeout
        check_vehicle(vehicle, scenario.limits, scenario.sharing)
        states = _formulas(scenario, scenario.states)

        read = partial(Sensing, timeout=timeout, angles=angles_of(scenario))

        def sensing(formulas: dict[str, str]) -> Sensing | None:
            return read(formulas, helpers=states) if formulas else None

        self.state = read(states)
        where = scenario.log.where
        self.learning = read(states | {'log.where': where}) if where else self.state
        """The states, followed by `log.where` if it is given."""
        self.speeds = [
            sensing({'vehicle.measured_speed': formula} if formula else {})
            for formula in vehicle.measured_speed
        ]
        envelope = [] if vehicle.shadow else list(scenario.envelope.formulas.items())
        self.speed, self._leader = sensing(dict(envelope[:1])), sensing(dict(envelope[1:]))
        self._live = [it for it in (self.state, self.speed, self._leader) if it]
        inputs = tuple(f'u_h_{name}' for name in scenario.inputs)
        named = any(name in scenario.signals for name in inputs)
        driver = _formulas(scenario, inputs) if named and vehicle.shadow else _command(scenario)
        self._watched = Sensing(driver, timeout, exact=True) if driver else None
        self._only_watched = named or any(vehicle.integrate)
        self.hindsight = any(Formula(text).has_derivative for text in driver.values())
        """Whether u_h is a difference, and so tells of the period that has just ended."""

    def by_topic(self) -> dict[str, list[Sensing]]:
        """Return who needs each topic."""
        readers: dict[str, list[Sensing]] = {}
        users = (self.state, self.learning, self._watched, self.speed, self._leader, *self.speeds)
        for sensing in dict.fromkeys(filter(None, users)):
            for topic in sensing.topics:
                readers.setdefault(topic, []).append(sensing)
        return readers

    def u_h(self, now: Moment, operator: Reading) -> Reading:
        """Return what drives the base: the `operator`, or in shadow mode what is watched."""
        if not self._watched:
            return operator
        watched = self._watched.newest(now)
        self._only_watched |= not isinstance(watched, str)
        return watched if self._only_watched or isinstance(operator, str) else operator

    def sight(self, now: Moment, commanded: float) -> Sight:
        """Return the envelope's values. The speed stays known while the leader is lost."""
        speed = self.speed.newest(now) if self.speed else [math.nan]
        leader = self._leader.newest(now) if self._leader else [math.nan] * 2
        why = next((reading for reading in (speed, leader) if isinstance(reading, str)), '')
        gap, lead_speed = [math.nan] * 2 if isinstance(leader, str) else leader
        known = math.nan if isinstance(speed, str) else speed[0]
        sight = Sight(known, gap, lead_speed, why, commanded, max(it.period for it in self._live))
        if isinstance(leader, str) and self._leader and self._leader.absences(now)[1]:
            return sight._replace(gap=math.inf)  # A tracker may fall silent with no target, too.
        return sight._replace(silent=any(it.absences(now)[0] for it in self._live))

    def disregard(self) -> None:
        """Keep the newest values, which are in doubt, out of the derivatives."""
        for sensing in self._live:
            sensing.disregard()


def _formulas(scenario: Scenario, names: tuple[str, ...]) -> dict[str, str]:
    for name in names:
        if name not in scenario.signals:
            raise InputError(f'signals.{name} is missing: a vehicle needs its formula')
    return {f'signals.{name}': scenario.signals[name] for name in names}


def _command(scenario: Scenario) -> dict[str, str]:
    """In shadow mode another node commands the base. The change of a speed is then the input."""
    vehicle, formulas = scenario.vehicle, {}
    for i, field in enumerate(vehicle.fields if vehicle.shadow else ()):
        name = f'`{vehicle.topic}.{field}`'
        formulas[f'vehicle.fields[{i}]'] = f'derivative({name})' if vehicle.integrate[i] else name
    return formulas
