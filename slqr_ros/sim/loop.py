"""The simulated plant and human around a `Copilot`, in one process and with no ROS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.copilot import Copilot
from slqr_ros.core.policy import Gains
from slqr_ros.core.problem import Array
from slqr_ros.core.samples import Row, Samples
from slqr_ros.learning.live.learner import Update
from slqr_ros.scenario import Scenario
from slqr_ros.sharing.settings import VehicleSettings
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


def simulate(
    scenario: Scenario,
    duration: float | None = None,
    gains: Gains | None = None,
    *,
    learn: bool = True,
    driver: Driver | None = None,
) -> Run:
    """Drive for `duration` seconds, starting from `gains`. `driver` replaces `sim.human`."""
    plant, driver = Plant(scenario), driver or Human(scenario).answer
    # A simulation touches no file, and nothing else could drive its plant in shadow mode.
    simulated = replace(scenario, gains_file='', vehicle=VehicleSettings())
    copilot = Copilot(simulated, gains, learn)
    rows, states, said = [], [], []
    command = [0.0] * len(scenario.inputs)
    for _ in range(round((duration or scenario.sim.duration) * scenario.rate)):
        if seen := plant.measure():
            step = copilot.step(seen.t, seen.x, driver(seen.t, seen.x))
            command, u_h, u_a = step.command.tolist(), step.u_h.tolist(), step.u_a.tolist()
            rows.append(Row(seen.t, seen.x.tolist(), u_h, u_a, step.driving, step.engaged))
            states.append(plant.x)
            update = step.update
            if update and (update.gains or update.nudge or update.outcome or update.events):
                said.append((plant.t, update))
        plant.advance(command)
    return Run(Samples.of_rows(rows), np.array(states), tuple(said))
