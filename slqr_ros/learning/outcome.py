"""What a solve found, and how far it can be trusted."""

from dataclasses import dataclass

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """A figure with its 90 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Verdict:
    """The acceptance test's finding on one policy."""

    policy: Policy | None
    """None if it was refused."""
    reason: str
    """Why it was accepted or refused, in one plain sentence."""
    advice: str = ''
    """What data would help."""
    iterates: tuple[Array, ...] = ()
    """K after each step of policy iteration, accepted or not."""
    K_std: Array | None = None
    """The standard error of each entry of K."""
    fraction: float = 1.0
    """The part of the full gain that the evidence supports."""
    stable: float | None = None
    """The share of resamples of the data in which the gain is stable."""
    benefit: Estimate | None = None
    """The predicted fall in cost, as a part of the cost of the human alone."""


@dataclass(frozen=True, eq=False)
class Direction:
    """A direction in the state space, and how well the data covers it."""

    name: str
    """Such as 'lead_speed' or '0.7 gap - 0.7 speed'."""
    level: float
    """Its excitation over the least that is needed: below 1, it is missing."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of one solve on the data held."""

    estimator: str
    """'paper' or 'instrumental'."""
    estimator_reason: str
    assist: Verdict
    takeover: Verdict
    coverage: tuple[Direction, ...] = ()
    warnings: tuple[str, ...] = ()
    seconds_seen: float = 0.0
    seconds_used: float = 0.0
    B: Array | None = None
    """The estimate of B, where the problem left it out."""
