"""The closed loop of the ROS graph, in one process and with no ROS: for tests and benchmarks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.learning.online import Advice, OnlineLearner
from slqr_ros.learning.ticker import Ticker
from slqr_ros.policy import POLICIES, Gains
from slqr_ros.problem import Array
from slqr_ros.samples import Samples
from slqr_ros.scenario import Scenario
from slqr_ros.sharing.guard import Guard
from slqr_ros.sharing.law import Law
from slqr_ros.sim.human import Human
from slqr_ros.sim.plant import Plant

Driver = Callable[[float, Array], Sequence[float]]


@dataclass(frozen=True, eq=False)
class Run:
    """What one simulated drive left behind."""

    samples: Samples
    x: Array
    """The true state at each sample."""
    advice: tuple[tuple[float, Advice], ...]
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
    problem, period = scenario.problem, 1 / scenario.rate
    plant, ticker, driver = Plant(scenario), Ticker(), driver or Human(scenario).answer
    guard = Guard(problem.n, scenario.limits, scenario.sharing, period)
    law = Law(problem.n, problem.m, scenario.sharing.blend, period)
    learner = OnlineLearner(problem, scenario.learning, gains)
    _obey(law, Advice(gains))
    rows, states, said, sent = [], [], [], 0
    command: Sequence[float] = (0.0,) * problem.m
    for _ in range(round((duration or scenario.sim.duration) * scenario.rate)):
        if seen := plant.measure():
            x = seen.x.tolist()
            step = guard.step(
                x,
                driver(seen.t, seen.x),
                law.answer(seen.t, x, guard.status.mode),
                has_assist=law.has('assist'),
                has_takeover=law.has('takeover'),
            )
            command = step.command
            rows.append((seen.t, seen.x, step.u_h, step.u_a, step.driving, step.engaged))
            states.append(plant.x)
            if learn and ticker.due(seen.t):
                advice, sent = learner.update(_samples(rows[sent:])), len(rows)
                _obey(law, advice)
                if advice.gains or advice.nudge or advice.outcome or advice.events:
                    said.append((plant.t, advice))
        plant.advance(command)
    return Run(_samples(rows), np.array(states), tuple(said))


def _samples(rows: Sequence[tuple[object, ...]]) -> Samples:
    return Samples(*map(np.array, zip(*rows, strict=True)))


def _obey(law: Law, advice: Advice) -> None:
    if advice.gains:
        for name in POLICIES:
            law.set_policy(name, getattr(advice.gains, name))
    if advice.nudge:
        law.set_nudge(advice.nudge)
