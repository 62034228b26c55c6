"""The plausible models: the estimate, and the draws in which the drive could have happened."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.model.machine import Machine, Which, spread_of
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.person import TERMS, Human, Person

_ACTUATOR_ORDER = 8
"""About how many states an input adds to the loop, for its actuator and its person."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A stack of models. The first is always the estimate."""

    machine: Machine
    person: Person | None
    problem: Problem
    period: float
    """Of control."""
    steady: bool
    """Whether the person alone keeps the loop stable in them."""
    draws: Which
    """Which of the model's they are."""

    @classmethod
    def of(cls, model: Model, problem: Problem) -> 'Ensemble':
        """Return them for a model that has a machine.

        Draws in which the human alone is unstable are set aside, unless they are most. Otherwise
        a gain would be blamed for doubt about a mode that it cannot move, such as the leader's.
        """
        assert model.machine is not None
        period = model.control_period(problem)
        most = th.MIN_MODELS if model.exact_human else len(model.machine.A)
        some = np.arange(min(affordable(problem), most))
        found = cls(model.machine.only(some), None, problem, period, False, some)
        if isinstance(model.human, Human):
            found = replace(found, person=model.human.person.only(some))
            held = found._held_by_the_person()
            if held[0] and held.mean() >= th.MIN_HELD_SHARE:
                some = np.flatnonzero(held)
                found = replace(found, person=model.human.person.only(some), steady=True)
        return replace(found, machine=_disturbed(model.machine.only(some), model), draws=some)

    def __len__(self) -> int:
        """Return the number of models."""
        return len(self.machine.A)

    @property
    def given_B(self) -> Array:
        """The problem's B, or else the estimate."""
        return self.machine.B[0] if self.problem.B is None else self.problem.B

    def first(self, count: int) -> 'Ensemble':
        """Return the estimate and the first draws, so many in all."""
        person = self.person and self.person.only(slice(count))
        return replace(self, machine=self.machine.only(slice(count)), person=person)

    def for_takeover(self, model: Model) -> 'Ensemble':
        """Return them about the operating point."""
        if model.local is None:
            return self
        return replace(self, machine=_disturbed(model.local.only(self.draws), model))

    def with_first_move(self, model: Model, K: Array) -> 'Ensemble':
        """Count takeover's first job as a disturbance: to leave where the human kept the state."""
        machine, away = self.machine, model.mean - self.problem.x_ref
        away = away * (np.abs(away) > th.ELSEWHERE_SIGMAS * model.spread)
        if model.exact_human or not away.any():
            return self
        slowest = -np.linalg.eigvals(machine.A[0] + machine.B[0] @ K).real.max()
        first = np.diag(away**2) * slowest / th.FIRST_MOVE_TIME_CONSTANTS
        return replace(self, machine=replace(machine, W=machine.W + first))

    def widened(self) -> 'Ensemble':
        """Return some with their A further from the estimate."""
        few = self.first(th.RISK_MODELS)
        A = few.machine.A
        return replace(few, machine=replace(few.machine, A=A[0] + th.RISK_WIDENING * (A - A[0])))

    def loop(self, name: str) -> Loop:
        """Return the loop that 'assist' or 'takeover' acts on."""
        loop = Loop.of_machine(self.machine, self.problem, self.period)
        if name == 'takeover':
            return loop
        assert self.person is not None
        person = self.person.alone()
        feedback = person.at(np.ones((1, 1)))[:, :, 0] * np.eye(TERMS, 1)[..., None, None]
        return loop.with_person(person, feedback, self.problem.M, self.period, 1.0)

    def _held_by_the_person(self) -> Mask:
        """A draw that is barely stable would have moved far more than the drive did."""
        cost = self.loop('assist').cost(None)
        held = np.isfinite(cost)
        if held.any():
            held[1:] = cost[1:] <= th.MAX_COST_OVER_MEDIAN * np.median(cost[held])
        return held


def affordable(problem: Problem) -> int:
    """Return how many models a problem of this size may be tested on."""
    size = problem.n + _ACTUATOR_ORDER * problem.m
    return int(max(th.MAX_ENSEMBLE_WORK / size**3, th.MIN_MODELS))


def _disturbed(machine: Machine, model: Model) -> Machine:
    """No state is taken to be wholly free of disturbance, whatever the fit shows."""
    if model.exact_human:
        return machine
    least = th.MIN_DISTURBANCE_SHARE * model.spread**2 / model.seconds
    return replace(machine, W=machine.W + np.diag(least))


def benefit(cost: Array, reference: Array) -> Array:
    """Return the relative fall from `reference` to `cost`. Unstable is infinitely worse."""
    stable = np.isfinite(cost)
    return np.where(stable, 1 - np.where(stable, cost, 0) / np.maximum(reference, 1e-300), -np.inf)


def by_chance(draws: Array, scale: Array) -> Array:
    """Return how far an offset may be from zero by chance."""
    return th.OFFSET_SIGMAS * spread_of(draws) + 1e-6 * scale
