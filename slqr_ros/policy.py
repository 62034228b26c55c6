"""What learning produces: the two feedback laws, and the nudges that explore."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from slqr_ros.problem import Array

POLICIES = ('assist', 'takeover')


@dataclass(frozen=True, eq=False)
class Policy:
    """The law u_a = u0 + K(x - x0), whose cost-to-go is (x - x0)'P(x - x0)."""

    K: Array
    P: Array
    x0: Array
    u0: Array
    evidence: Mapping[str, float] = field(default_factory=dict)
    """Figures from the acceptance test. Nothing acts on them."""


@dataclass(frozen=True, eq=False)
class Gains:
    """The accepted policies for one problem. A policy that was not accepted is None."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    assist: Policy | None = None
    takeover: Policy | None = None


@dataclass(frozen=True, eq=False)
class Nudge:
    """A request to add `u` to u_a for states stamped in [start, start + duration)."""

    start: float
    duration: float
    u: Array
