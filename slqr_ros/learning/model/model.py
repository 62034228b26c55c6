"""The model: all that the learner believes about the world, before any cost is considered."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.model.arx import ArxModel
from slqr_ros.learning.model.findings import Direction, Grounds, Prediction
from slqr_ros.learning.model.machine import Machine
from slqr_ros.learning.model.noise_free import ExactHuman, ExactPlant
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.model.plant import Plant, Roles, StateSpacePlant


@dataclass(frozen=True, eq=False)
class Model:
    """The machine and the human, or in their place the refusal that the lack of either causes."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    machine: Machine | None
    human: Human | Grounds | None
    coverage: tuple[Direction, ...] = ()
    refusal: Grounds | None = None
    """Why no gain may be accepted: there is no machine, or the data contradicts it."""
    beyond_reach: Grounds | None = None
    """Why takeover may not: the model does not reach to the operating point."""
    warnings: tuple[str, ...] = ()
    local: Machine | None = None
    """The machine about the operating point, if it is not linear."""
    mean: Array = field(default_factory=lambda: np.empty(0))
    """Of the state."""
    spread: Array = field(default_factory=lambda: np.empty(0))
    period: float = 0.0
    """That of the data."""
    window: float = 0.0
    seconds: float = 0.0
    prediction: Prediction | None = None
    exact_plant: ExactPlant | None = None
    """Set if the plant's signals are noise-free."""
    exact_human: ExactHuman | None = None
    white_sensors: bool = True
    """False if their noise is known not to be, so that no filter may rely on it."""
    arx: ArxModel | None = None
    """The regression model, which then stands in place of `machine`."""

    @property
    def is_fitted(self) -> bool:
        """Whether there is a machine, in either form."""
        return bool(self.machine or self.arx)

    @property
    def schedule(self) -> int | None:
        """The number of the state on which it depends, if any."""
        return self.arx.schedule.state if self.arx else None

    @property
    def range(self) -> tuple[float, float] | None:
        """The values of the schedule between which it holds."""
        if self.arx is None or self.schedule is None:
            return None
        return float(self.arx.knots[0]), float(self.arx.knots[-1])

    def control_period(self, problem: Problem) -> float:
        """Return the period to design for. Only an exact model holds above its data's rate."""
        if self.exact_plant:
            return 1 / problem.rate if problem.rate else min(self.period, th.DEFAULT_PERIOD_S)
        return max(1 / (problem.rate or np.inf), self.period)

    def plant(self, problem: Problem) -> Plant:
        """Return the machine as a design sees it."""
        if self.arx:
            return self.arx
        assert self.machine is not None
        return StateSpacePlant(
            roles=Roles.of(problem),
            period=self.control_period(problem),
            window=self.window,
            spread=self.spread,
            acting=self.machine.B[0].any(axis=0),
            machine=self.machine,
        )

    def __repr__(self) -> str:
        """Say what it is of, without its hundreds of draws."""
        parts = ['the machine'] * self.is_fitted + ['the human'] * isinstance(self.human, Human)
        fitted = ' and '.join(parts) or 'nothing'
        return f'<Model of {fitted}, in {", ".join(self.states)}, from {self.seconds:.4g} s>'

    def to_control(self, pade: int = 3, at: float | None = None) -> Any:
        """Return the estimate as a python-control system from the inputs to the states.

        It includes each input's lag, and its delay as a Padé approximant of the order `pade`.
        The regression model gives a sampled system, `at` a value of the schedule or else in the
        middle of its range. Its inputs go on with the external states, which are then no outputs.
        """
        import control

        # python-control keeps the dot for its own use.
        inputs, states = ([n.replace('.', '_') for n in v] for v in (self.inputs, self.states))
        if arx := self.arx:
            low, high = self.range or (-np.inf, np.inf)
            if at is not None and not low <= at <= high:
                name = self.states[self.schedule or 0]
                raise ValueError(
                    f'the model holds for {name} from {low:.4g} to {high:.4g}, not {at}'
                )
            value = np.array([np.median(arx.knots) if at is None else at])
            frozen = arx.machine.only(slice(1)).at(arx.schedule.basis(value))
            A, B = (part[0, 0] for part in frozen.state_space(frozen.taps.shape[-1]))
            outputs, fed = ([states[k] for k in some] for some in (arx.roles.y, arx.roles.d))
            C = np.eye(len(outputs), len(A))
            return control.ss(A, B, C, 0, arx.period, inputs=inputs + fed, outputs=outputs)
        if self.machine is None:
            raise ValueError(f'there is no model: {self.refusal and self.refusal.reason}')
        machine = self.machine
        actuators = [
            control.ss(control.tf(*control.pade(float(delay), pade)) * control.tf(1, [lag, 1]))
            for lag, delay in zip(machine.lag[0], machine.delay[0], strict=True)
        ]
        plant = control.ss(machine.A[0], machine.B[0], np.eye(len(self.states)), 0)
        whole = plant * control.append(*actuators)
        return control.ss(whole.A, whole.B, whole.C, whole.D, inputs=inputs, outputs=states)
