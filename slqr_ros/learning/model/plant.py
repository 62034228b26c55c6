"""The machine as a design sees it, whichever of the two models describes it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.model.drive_spectra import Spectra
from slqr_ros.learning.model.machine import Machine, Which
from slqr_ros.learning.model.schedule import Schedule, nearness


@dataclass(frozen=True, eq=False)
class Roles:
    """Which states are y, which inputs move, and which are the external d, by their numbers.

    An external schedule is neither.
    """

    y: Array
    d: Array
    m: int
    x_ref: Array

    @classmethod
    def of(cls, problem: Problem) -> 'Roles':
        """Return them as the problem names them."""
        external = problem.among(problem.external)
        fed = external & ~problem.among([problem.schedule])
        return cls(np.flatnonzero(~external), np.flatnonzero(fed), problem.m, problem.x_ref)

    @property
    def parts(self) -> tuple[slice, slice, slice]:
        """Where y, the inputs and d stand among a model's signals."""
        ny = len(self.y)
        return slice(ny), slice(ny, ny + self.m), slice(ny + self.m, ny + self.m + len(self.d))

    def signals(self, x: Array, u: Array) -> Array:
        """Return the rows of [y, u, d]."""
        errors = x - self.x_ref
        return np.hstack([errors[:, self.y], u, errors[:, self.d]])


@dataclass(frozen=True, eq=False, kw_only=True)
class Plant(ABC):
    """Its plausible versions over the range of the schedule. With no schedule there is one knot."""

    roles: Roles
    period: float
    """Of control."""
    window: float
    spread: Array
    """Of the states."""
    schedule: Schedule = field(default_factory=Schedule)
    path: Array = field(default_factory=lambda: np.zeros(1))
    """The schedule's value in each row of the drive."""
    acting: Mask | bool = True
    """The inputs that have a sure effect on the cost. The others get no gain."""
    usable: slice = field(default_factory=lambda: slice(None))
    """The knots at which they all have."""

    @property
    @abstractmethod
    def versions(self) -> int:
        """Their number. The first is the estimate."""

    @property
    @abstractmethod
    def outside(self) -> Mask:
        """The states that no input moves, such as a leader's or a curvature."""

    @abstractmethod
    def sampled(self, which: Which, values: Array) -> tuple[Array, Array]:
        """Return A and B, shape (versions, values, ...). Their state begins with y."""

    @abstractmethod
    def response(self, which: Which, omega: Array) -> tuple[Complex, Complex]:
        """Return the D and G of Dy = G[u, d], shape (versions, knots, frequencies, ...)."""

    @abstractmethod
    def residual(self, segment: Segment) -> Array:
        """Return the estimate's Dy - G[u, d], from each row to the next."""

    @abstractmethod
    def balance(self) -> tuple[Array, Array, Array]:
        """Return the estimate's D, G and c of Dy = Gu + c, at rest in the middle of the range."""

    @abstractmethod
    def given_B(self, problem: Problem) -> Array:
        """Return the problem's B, or else the estimate."""

    def lasting(self, size: int) -> Array:
        """Return the map from a lasting error in y to the state of a loop of this size."""
        return np.eye(size, len(self.roles.y))

    @cached_property
    def knots(self) -> Array:
        """The values of the schedule."""
        return self.schedule.knots[self.usable]

    @cached_property
    def time(self) -> Array:
        """The share of the drive that was spent near each knot."""
        return nearness(self.path, self.knots).mean(axis=0)

    @property
    def kept(self) -> float:
        """The factor on a pole that forgives whatever creeps more slowly than an aim drifts."""
        return float(np.exp(-self.period / (th.AIM_DRIFT_WINDOWS * self.window)))

    @property
    def _slow(self) -> float:
        return 0.1 / (th.AIM_DRIFT_WINDOWS * self.window)

    def at_rest(self, which: Which) -> tuple[Complex, Complex]:
        """Return the response to motion that is slower than any aim's."""
        return self.response(which, np.array([self._slow]))

    @cached_property
    def free(self) -> Mask:
        """The states that steady inputs can hold anywhere, and so in which an aim can move."""
        return np.asarray((self._moved(self._slow) > 0.5).any(axis=1))

    def resting(self, y: Array) -> Array:
        """Return y with each state that is neither free nor from outside where it then rests.

        That need not be the operating point: a pole with its weight to one side rests at an angle.
        """
        (D, G, c), spread = self.balance(), self.spread[self.roles.y]
        inside = ~self.outside[self.roles.y]
        tied, rows = inside & ~self.free[self.roles.y], (inside / spread)[:, None]
        # What the inputs can hold says nothing of the state, and nor does a weak remainder.
        G, ways = (_unit_columns(rows * it) for it in (G * self.acting, D * tied))
        unmet = np.eye(len(y)) - G @ np.linalg.pinv(G, th.MIN_RESTING_SHARE)
        normal = ways.T @ unmet @ ways + th.MIN_RESTING_SHARE**2 * np.eye(len(y))
        moves = np.linalg.solve(normal, ways.T @ unmet @ (rows[:, 0] * (c - D @ y)))
        moves /= np.linalg.norm(rows * D, axis=0) * spread + 1e-100
        return np.asarray(y + spread * tied * np.clip(moves, -1, 1).round(2))

    def _moved(self, omega: float) -> Array:
        """Return how far each input moves each state, for its spread, beside the farthest."""
        y, (D, G) = self.roles.y, self.response(slice(1), np.array([omega]))
        found = np.zeros((len(self.spread), self.roles.m))
        found[y] = np.abs(np.linalg.solve(D, G[..., : self.roles.m]))[0, len(self.knots) // 2, 0]
        found /= self.spread[:, None] + 1e-100
        return np.asarray(found / (found.max(axis=0) + 1e-300))

    def at_knots(self, spectra: Spectra) -> Spectra:
        """Return the bands of the usable knots."""
        return replace(spectra, sums=spectra.sums[:, self.usable])

    def longest_run(self, passed: Mask) -> slice | None:
        """Return the neighbouring knots that passed and hold most of the drive, if any do."""
        edges = np.flatnonzero(np.diff(passed, prepend=False, append=False)).reshape(-1, 2)
        if passed.all():
            return slice(0, len(passed))
        for start, stop in edges:
            within = (self.path >= self.knots[start]) & (self.path <= self.knots[stop - 1])
            if stop - start > 1 and within.mean() > th.MIN_RANGE_SHARE:
                return slice(int(start), int(stop))
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpacePlant(Plant):
    """The state-space model. All of its states are y."""

    machine: Machine

    @property
    def versions(self) -> int:
        """Their number."""
        return len(self.machine.A)

    @cached_property
    def outside(self) -> Mask:
        """The states that the inputs hardly move."""
        return self.machine.outside_states(self.spread, self.window, self.period)

    def sampled(self, which: Which, values: Array) -> tuple[Array, Array]:
        """Return A and B."""
        A, B = self.machine.only(which).without_slow_parts().sampled(self.period)
        return A[:, None], B[:, None]

    def response(self, which: Which, omega: Array) -> tuple[Complex, Complex]:
        """Return D and G."""
        D, G = self.machine.only(which).through(omega, self.period)
        return D[:, None], G[:, None]

    def residual(self, segment: Segment) -> Array:
        """Return it as a rate."""
        return self.machine.residual(segment.x, segment.u_h + segment.u_a, segment.period)

    def balance(self) -> tuple[Array, Array, Array]:
        """Return -A, B and the drift at the operating point."""
        machine = self.machine
        return -machine.A[0], machine.B[0], machine.c[0] + machine.A[0] @ self.roles.x_ref

    def given_B(self, problem: Problem) -> Array:
        """Return B."""
        return self.machine.B[0] if problem.B is None else problem.B


def _unit_columns(matrix: Array) -> Array:
    return np.asarray(matrix / (np.linalg.norm(matrix, axis=0) + 1e-100))
