"""What a vehicle reads from its own topics, as its scenario says."""

from slqr_ros.core.errors import InputError
from slqr_ros.scenario import Scenario
from slqr_ros.sharing.settings import check_vehicle
from slqr_ros.signals.sensing import Sensing


class Wiring:
    """One `Sensing` for each purpose, so that a topic's absence affects only what needs it."""

    def __init__(self, scenario: Scenario) -> None:
        """Refuse a scenario that no vehicle could run safely."""
        vehicle, timeout = scenario.vehicle, scenario.timeout
        check_vehicle(vehicle, scenario.limits, scenario.sharing)
        states = _formulas(scenario, scenario.states)
        self.state = Sensing(states, timeout)
        where = scenario.log.where
        self.learning = Sensing(states | {'log.where': where}, timeout) if where else self.state
        """The states, followed by `log.where` if it is given."""
        self.speeds = [
            Sensing({'vehicle.measured_speed': formula}, timeout) if formula else None
            for formula in vehicle.measured_speed
        ]
        inputs = tuple(f'u_h_{name}' for name in scenario.inputs)
        watched = vehicle.shadow and any(name in scenario.signals for name in inputs)
        self.u_h = Sensing(_formulas(scenario, inputs), timeout) if watched else None
        """In shadow mode the person drives by other means, so u_h may be a signal too."""

    def by_topic(self) -> dict[str, list[Sensing]]:
        """Return who needs each topic."""
        readers: dict[str, list[Sensing]] = {}
        for sensing in dict.fromkeys(
            filter(None, (self.state, self.learning, self.u_h, *self.speeds))
        ):
            for topic in sensing.topics:
                readers.setdefault(topic, []).append(sensing)
        return readers


def _formulas(scenario: Scenario, names: tuple[str, ...]) -> dict[str, str]:
    for name in names:
        if name not in scenario.signals:
            raise InputError(f'signals.{name} is missing: a vehicle needs its formula')
    return {f'signals.{name}': scenario.signals[name] for name in names}
