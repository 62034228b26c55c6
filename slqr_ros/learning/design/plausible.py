"""The loops that policies are designed and judged on, and the figures taken over their versions."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.models.machine import UNDER_GIVEN_B, Machine, Which, spread_of
from slqr_ros.learning.models.model import Model
from slqr_ros.learning.models.person import Human, Person
from slqr_ros.learning.outcome import Estimate

STABLE = 0.995
"""The share of plausible models in which a gain must be stable."""
MORE = 'Drive for longer, with more varied movement or with nudges on.'

_APART = 3.5
"""Standard errors at which an offset is believed."""
_WORK, _FEWEST = 4e6, 31
"""Versions times the cube of the loop's size. A large loop is judged on fewer versions."""
_USUAL_PERIOD = 0.01
"""That of a scenario that gives no rate."""
_RESTLESS = 10.0
_SETTLING = 6.0
"""Time constants over which takeover's first move, to the operating point, counts."""


@dataclass(frozen=True, eq=False)
class Plausible:
    """The versions of the model in which the drive could have happened."""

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
    def of(cls, model: Model, problem: Problem) -> 'Plausible':
        """Return them for a model that has a machine.

        Those in which the human alone is unstable are set aside, unless they are most. Otherwise
        a gain would be blamed for doubt about a mode that it cannot move, such as the leader's.
        Nor may those under the user's B all go: the human was fitted under a B that may be wrong.
        """
        assert model.machine is not None
        human = model.human if isinstance(model.human, Human) else None
        period = max(1 / (problem.rate or np.inf), model.period)
        if model.exact_plant:  # Only an exact model holds at a higher rate than that of its data.
            period = 1 / problem.rate if problem.rate else min(model.period, _USUAL_PERIOD)
        size = problem.n + model.machine.E.shape[2] + 8 * problem.m
        most = _FEWEST if model.exact_human else len(model.machine.A)  # Exact ones hardly differ.
        some = np.arange(int(np.clip(_WORK / size**3, _FEWEST, most)))
        found = cls(model.machine.only(some), None, problem, period, False, some)
        if human:
            found = replace(found, person=human.person.only(some))
            stable = found._stable_alone()
            if stable.mean() >= 0.3 and stable[UNDER_GIVEN_B].mean() >= 0.1 and found.person:
                some = np.flatnonzero(stable)
                found = replace(found, person=found.person.only(some), steady=True)
        return replace(found, machine=_pushed(model.machine.only(some), model), draws=some)

    @property
    def given_B(self) -> Array:
        """The problem's B, or else the estimate."""
        return self.machine.B[0] if self.problem.B is None else self.problem.B

    def for_takeover(self, model: Model) -> 'Plausible':
        """Return them about the operating point."""
        return (
            replace(self, machine=_pushed(model.local.only(self.draws), model))
            if model.local
            else self
        )

    def with_first_move(self, model: Model, K: Array) -> 'Plausible':
        """Count takeover's first job as a disturbance: to leave where the human kept the state."""
        if model.exact_human:
            return self
        machine, away = self.machine, model.mean - self.problem.x_ref
        slowest = -np.linalg.eigvals(machine.A[0] + machine.B[0] @ K).real.max()
        first = np.diag(away**2 * (np.abs(away) > 1.5 * model.spread)) * slowest / _SETTLING
        return replace(self, machine=replace(machine, W=machine.W + first)) if first.any() else self

    def with_lag_as_delay(self) -> 'Plausible':
        """Take half of each lag for delay, which is worse. Data hardly tells the two apart."""
        lag, delay = self.machine.lag / 2, self.machine.delay + self.machine.lag / 2
        return replace(self, machine=replace(self.machine, lag=lag, delay=delay))

    def widened(self, factor: float) -> 'Plausible':
        """Move each version's A and F that many times as far from the estimate."""
        A, person = self.machine.A, self.person
        if person:
            person = replace(person, F=person.F[0] + factor * (person.F - person.F[0]))
        machine = replace(self.machine, A=A[0] + factor * (A - A[0]))
        return replace(self, machine=machine, person=person)

    def pushed_everywhere(self, spread: Array) -> 'Plausible':
        """Return the estimate alone, with each state pushed by its `spread` in a second."""
        machine, person = self.machine.only(slice(1)), self.person and self.person.only(slice(1))
        return replace(self, machine=replace(machine, W=np.diag(spread**2)[None]), person=person)

    def loop(self, name: str, later: float = 0.0) -> Loop:
        """Return the loop that 'assist' or 'takeover' acts on, with the actuator so much later."""
        machine = replace(self.machine, delay=self.machine.delay + later)
        loop = Loop.of_machine(machine, self.problem, self.period)
        if name == 'takeover':
            return loop
        assert self.person is not None
        return loop.with_person(self.person, self.problem.M, self.period)

    def _stable_alone(self) -> Mask:
        """A version that is barely stable would have moved far more than the drive did."""
        cost = self.loop('assist').cost(np.zeros((self.problem.m, self.problem.n)))
        stable = np.isfinite(cost)
        return cost <= _RESTLESS * np.median(cost[stable]) if stable.any() else stable


def _pushed(machine: Machine, model: Model) -> Machine:
    """Add to the disturbance. No state is taken to be wholly free of it, whatever the fit shows."""
    if model.exact_human:
        return machine
    return replace(machine, W=machine.W + np.diag(model.spread**2 / model.seconds / 100))


def benefit(cost: Array, reference: Array) -> Array:
    """Return the relative fall from `reference` to `cost`. Unstable is infinitely worse."""
    stable = np.isfinite(cost)
    return np.where(stable, 1 - np.where(stable, cost, 0) / np.maximum(reference, 1e-300), -np.inf)


def stable_share(cost: Array) -> float:
    """Return the share of the versions that are stable, or 0 if the estimate is not."""
    return float(np.isfinite(cost).mean() * np.isfinite(cost[0]))


def estimate_of(benefits: Array) -> Estimate:
    """Return the median of the versions' benefits, with its 90 % interval."""
    return Estimate(*map(float, np.quantile(np.maximum(benefits, -1), [0.5, 0.05, 0.95])))


def by_chance(draws: Array, scale: Array) -> Array:
    """Return how far an offset may be from zero by chance."""
    return _APART * spread_of(draws) + 1e-6 * scale


def percent(share: float) -> str:
    """Return a share in words, rounded down."""
    return f'{np.floor(100 * min(share, 99) + 1e-9):.0f} %'
