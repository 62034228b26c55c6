"""What a solve found, and how far it can be trusted."""

from dataclasses import dataclass, field

from slqr_ros.core.policy import LearnedFor, Policy
from slqr_ros.core.problem import Array
from slqr_ros.learning.model.findings import Direction
from slqr_ros.learning.model.model import Model


@dataclass(frozen=True, eq=False)
class Estimate:
    """A figure with its 90 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Margins:
    """How far K alone is from instability, on the estimated model."""

    poles: tuple[complex, ...]
    """Of the closed loop, in 1/s, slowest first. One of each conjugate pair is left out."""
    gain_low: float
    """The loop is stable for any factor on K between this and `gain_high`."""
    gain_high: float
    delay: float
    """Seconds of further delay that it can bear."""


@dataclass(frozen=True, eq=False)
class Effort:
    """How an assist would feel."""

    push: float
    """The RMS of u_a, over that of u_h when the human drives alone."""
    opposed: float
    """The share of the time in which the two push against each other, both noticeably."""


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
    """The share of the plausible models in which the gain is stable."""
    benefit: Estimate | None = None
    """The predicted fall in cost, as a part of the cost of the human alone."""
    margins: Margins | None = None
    effort: Effort | None = None
    """For the assist, on data with noise."""

    def __repr__(self) -> str:
        """Give the finding and its reason."""
        return f'<Verdict {"accepted" if self.policy else "refused"}: {self.reason}>'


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
    model: Model | None = None
    """What was fitted, even if the data then contradicted it."""
    learned_for: LearnedFor | None = None
    """The problem that the policies solve, for `Gains`."""
    events: dict[str, int] = field(default_factory=dict)
    """How many of each kind, 'lane change', 'reset' and 'fall', the person's fit leaves out."""

    def __repr__(self) -> str:
        """Give each finding on a line."""
        lines = (
            f'<Outcome of the {self.estimator} estimator, from {self.seconds_used:.4g} s',
            f'assist: {self.assist!r}',
            f'takeover: {self.takeover!r}',
            *(f'warning: {warning}' for warning in self.warnings),
        )
        return '\n  '.join(lines) + '>'
