"""The simulated plant and human around a `Copilot`, in one process and with no ROS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.copilot.loop import Copilot, Step
from slqr_ros.core.policy import Gains
from slqr_ros.core.problem import Array
from slqr_ros.core.samples import Row, Samples
from slqr_ros.learning.live.learner import Update
from slqr_ros.scenario import Scenario
from slqr_ros.sim.human import Human
from slqr_ros.sim.plant import Plant

Driver = Callable[[float, Array], Sequence[float]]


@dataclass(frozen=True, eq=False)
class Run:
    """What one simulated drive left behind."""

    samples: Samples
    x: Array
    """The true state at each sample."""
    advice: tuple[tuple[float, Update], ...]
    """All that the learner said, with the time."""

    def gains_at(self, t: float) -> Gains | None:
        """Return the last gains that were published by time `t`."""
        published = [said.gains for when, said in self.advice if when <= t and said.gains]
        return published[-1] if published else None

    @property
    def events(self) -> list[tuple[float, str]]:
        """The learner's log lines, with the time."""
        return [(when, event) for when, said in self.advice for event in said.events]


@dataclass(frozen=True, eq=False)
class Moment:
    """One period in which a sample came."""

    row: Row
    step: Step
    x: Array
    """The true state."""


class Simulation:
    """The plant and the human around a `Copilot`."""

    def __init__(
        self,
        scenario: Scenario,
        gains: Gains | None = None,
        *,
        learn: bool = True,
        driver: Driver | None = None,
    ) -> None:
        """Start from `gains`. `driver` replaces `sim.human`."""
        self.plant, self._driver = Plant(scenario), driver or Human(scenario).answer
        # Nothing else could drive a simulated plant in shadow mode.
        self.copilot = Copilot(
            replace(scenario, vehicle=scenario.vehicle.simulated(len(scenario.inputs))),
            gains,
            learn,
        )
        self._command = [0.0] * len(scenario.inputs)

    def advance(self) -> Moment | None:
        """Simulate one period. If its sample is lost, the last command holds."""
        moment = None
        if seen := self.plant.measure():
            step = self.copilot.step(seen.t, seen.x, self._driver(seen.t, seen.x))
            self._command, u_h, u_a = step.command.tolist(), step.u_h.tolist(), step.u_a.tolist()
            row = Row(seen.t, seen.x.tolist(), u_h, u_a, step.driving, step.engaged)
            moment = Moment(row, step, self.plant.x)
        self.plant.advance(self._command)
        return moment


def simulate(
    scenario: Scenario,
    duration: float | None = None,
    gains: Gains | None = None,
    *,
    learn: bool = True,
    driver: Driver | None = None,
) -> Run:
    """Run a `Simulation` for `duration` seconds. It touches no file."""
    simulation = Simulation(replace(scenario, gains_file=''), gains, learn=learn, driver=driver)
    rows, states, said = [], [], []
    for k in range(round((duration or scenario.sim.duration) * scenario.rate)):
        if moment := simulation.advance():
            rows.append(moment.row)
            states.append(moment.x)
            update = moment.step.update
            if update and (update.gains or update.nudge or update.outcome or update.events):
                said.append((k / scenario.rate, update))
    return Run(Samples.of_rows(rows), np.array(states), tuple(said))
