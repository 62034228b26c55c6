"""What learning produces: the two feedback laws, and the nudges that explore."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array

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

    @property
    def accepted(self) -> tuple[str, ...]:
        """The names of the policies that are held."""
        return tuple(name for name in POLICIES if getattr(self, name))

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
