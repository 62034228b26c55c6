"""What learning produces: the two feedback laws, and the nudges that explore."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.tracking import TrackingLaw

POLICIES = ('assist', 'takeover')
PROVED_S = 20.0
"""Seconds in use after which a policy counts as one that holds the plant."""


def own_effect(K: Array, B: Array) -> float:
    """Return the largest real part of an eigenvalue of KB. For an LQR gain it is never above 0."""
    return float(np.linalg.eigvals(K @ B).real.max())


@dataclass(frozen=True, eq=False)
class Filter:
    """A Kalman filter of the machine, and the gain on its estimate z, which begins with x - x0.

    Once a `period`, with the innovation e = x - x0 - z[:n]:

        u_a = u0 + Kz + direct e,    z ← Az + B(u_a - u0) + Le
    """

    period: float
    A: Array
    B: Array
    L: Array
    K: Array
    direct: Array
    gate: Array
    """For each state, an innovation so large that the state has jumped. z then starts from it."""

    @classmethod
    def of_lists(cls, flat: Any, n: int, m: int) -> 'Filter':
        """Return the filter whose matrices `flat` holds by rows, for `n` states and `m` inputs."""
        size = max(math.isqrt(len(flat.A)), n)
        shapes = {'A': (size, size), 'B': (size, m), 'L': (size, n), 'K': (m, size)}
        shaped = _shaped(flat, {**shapes, 'direct': (m, n), 'gate': (n,)})
        return cls(_positive(flat, 'period'), **shaped)


@dataclass(frozen=True, eq=False)
class Policy:
    """The law u_a = u0 + K(x - x0), whose cost-to-go is (x - x0)'P(x - x0)."""

    K: Array
    P: Array
    x0: Array
    u0: Array
    evidence: Mapping[str, float] = field(default_factory=dict)
    """Figures from the acceptance test."""
    filter: Filter | None = None
    """A better law for a noisy or late machine. K passes the acceptance test without it."""
    tracking: TrackingLaw | None = None
    """The whole law, if it has a schedule, feedforward, an integrator or states to estimate. K, x0
    and u0 are then a static law for the middle of its range, and K is 0 if none is stable."""

    @classmethod
    def of(
        cls, controller: Controller, static: Controller, P: Array, evidence: Mapping[str, float]
    ) -> 'Policy':
        """Return a controller in the released fields, with the static law that may stand in."""
        c = controller
        if c.order and not np.array_equal(c.C, np.eye(*c.C.shape)):
            raise ValueError("a policy holds only a controller whose z begins with the state's")
        filter = Filter(c.period, c.A, c.B, c.L, c.K, c.D, c.gate) if c.order else None
        return cls(static.D, P, static.x0, static.u0, evidence, filter)

    @property
    def static(self) -> Controller:
        """The law of K, x0 and u0 alone."""
        return Controller.static(*(np.asarray(v, float) for v in (self.K, self.x0, self.u0)))

    @property
    def controller(self) -> Controller:
        """The whole law. One with a schedule is frozen in the middle of its range."""
        if self.tracking:
            return self.tracking.middle.controller(0)
        static, f = self.static, self.filter
        if f is None:
            return static
        C = np.eye(len(self.x0), len(f.A))
        return Controller(f.direct, static.x0, static.u0, f.A, f.B, C, f.L, f.K, f.gate, f.period)

    @property
    def range(self) -> tuple[float, float] | None:
        """The lowest and the highest value of the schedule for which it is valid, if it has one."""
        return self.tracking.range if self.tracking else None

    def acts_as(self, other: 'Policy') -> bool:
        """Return whether the two have the very same whole law."""
        ours, theirs = (vars(it.tracking or it.controller) for it in (self, other))
        alike = ours.keys() == theirs.keys()
        return alike and all(np.array_equal(part, theirs[key]) for key, part in ours.items())


@dataclass(frozen=True)
class Roles:
    """Which states are external, the schedule, or integrated."""

    external: tuple[str, ...] = ()
    schedule: str = ''
    integral_action: tuple[str, ...] = ()

    @classmethod
    def of(cls, holder: Any) -> 'Roles':
        """Return those of a problem, or of anything else with these three fields."""
        return cls(tuple(holder.external), holder.schedule, tuple(holder.integral_action))


@dataclass(frozen=True, eq=False)
class LearnedFor:
    """The problem that some gains solve."""

    B: Array
    Q: Array
    M: Array
    R: Array
    rate: float
    """The control rate in Hz."""
    signals: Mapping[str, str] = field(default_factory=dict)
    """The formulas behind the states and inputs."""
    roles: Roles | None = None
    """None where they are not known. They are stored and checked only with a tracking law."""

    @classmethod
    def of(cls, problem: Problem, B: Array, rate: float) -> 'LearnedFor':
        """Return that problem, with the B and the rate that were used for it."""
        p = problem
        return cls(B, p.Q, p.M, p.R, rate, dict(p.signals), Roles.of(p))

    @classmethod
    def of_lists(cls, flat: Any, n: int, m: int, roles: Roles | None = None) -> 'LearnedFor':
        """Return what `flat` holds by rows, for `n` states and `m` inputs."""
        shaped = _shaped(flat, {'B': (n, m), 'Q': (n, n), 'M': (m, m), 'R': (m, m)})
        return cls(**shaped, rate=_positive(flat, 'rate'), signals=flat.signals, roles=roles)

    def has_costs_of(self, problem: Problem) -> bool:
        """Return whether that problem has the same costs."""
        return all(np.array_equal(getattr(self, key), getattr(problem, key)) for key in 'QMR')


@dataclass(frozen=True, eq=False)
class Gains:
    """The accepted policies for one problem. A policy that was not accepted is None."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    assist: Policy | None = None
    takeover: Policy | None = None
    learned_for: LearnedFor | None = None
    """None for gains that were written by hand, or in format 1."""

    @property
    def accepted(self) -> tuple[str, ...]:
        """The names of the policies that are held."""
        return tuple(name for name in POLICIES if getattr(self, name))

    @property
    def tracks(self) -> bool:
        """Whether any policy has a tracking law."""
        return any(getattr(self, name).tracking for name in self.accepted)

    def with_policies(self, policies: Mapping[str, Policy | None]) -> 'Gains':
        """Return them with these policies in place of their own."""
        assist, takeover = (policies.get(name, getattr(self, name)) for name in POLICIES)
        return replace(self, assist=assist, takeover=takeover)

    def aim_in_words(self) -> str:
        """Return which states the assist acts on, about which point, and what it leaves alone."""
        if self.assist is None:
            return ''
        acts = np.any(self.assist.K, axis=0)
        if law := self.assist.tracking:
            m, n = law.D.shape[1:]
            acts = law.D.any(axis=(0, 1)) | law.K.reshape(-1, n + m)[:, :n].any(axis=0)
        named = list(zip(self.states, self.assist.x0, acts, strict=True))
        words = (
            'It acts about ' + ', '.join(f'{name} = {x:.3g}' for name, x, on in named if on) + '.'
        )
        if law and law.schedule is not None:
            tested = f'{law.values[0]:.4g} to {law.values[-1]:.4g}'
            words += f' It holds for {self.states[law.schedule]} from {tested}.'
        if 'moving_aim' not in self.assist.evidence:
            return words
        if not self.assist.evidence['moving_aim']:
            return f"The person's aim is taken as fixed. {words}"
        left = ' and '.join(name for name, _, on in named if not on) or 'it'
        return f"The person's aim moves, so the assist leaves {left} to them. {words}"

    def check_match(self, states: Sequence[str], inputs: Sequence[str]) -> None:
        """Refuse gains that were learned for other states or inputs."""
        for key, theirs, ours in (('states', self.states, states), ('inputs', self.inputs, inputs)):
            if tuple(theirs) != tuple(ours):
                raise InputError(
                    f'the gains are for the {key} [{", ".join(theirs)}], not [{", ".join(ours)}]'
                )


@dataclass(frozen=True, eq=False)
class Nudge:
    """A request to add `u` to u_a for states stamped in [start, start + duration)."""

    start: float
    duration: float
    u: Array


def _shaped(flat: Any, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Array]:
    parts = {key: np.array(getattr(flat, key), float) for key in shapes}
    for key, part in parts.items():
        if part.size != math.prod(shapes[key]) or not np.isfinite(part).all():
            raise InputError(f'{key} needs {math.prod(shapes[key])} finite values')
    return {key: part.reshape(shapes[key]) for key, part in parts.items()}


def _positive(flat: Any, key: str) -> float:
    if not 0 < (value := getattr(flat, key)) < math.inf:
        raise InputError(f'{key} must be above 0')
    return float(value)
