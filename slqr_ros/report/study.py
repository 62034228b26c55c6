"""A result for each of many drives, which the comparison page shows side by side."""

from dataclasses import dataclass, field

from slqr_ros.core.policy import Gains
from slqr_ros.learning.outcome import Estimate, Outcome
from slqr_ros.logs.ledger import Ledger
from slqr_ros.report.trial import Measured, Pooled, pool


@dataclass(frozen=True, eq=False)
class DriveResult:
    """What was learned from one drive."""

    log: str
    group: str = ''
    """Which part of the log it is, such as 'id 3'. Empty for a whole log."""
    name: str = ''
    """Unique among the results, and safe as a file's name on any system."""
    outcome: Outcome | None = None
    """None if there was an `error`."""
    gains: Gains | None = None
    error: str = ''
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    ledger: Ledger = field(default_factory=Ledger)
    trial: Measured | None = None
    """None without `sharing.trial`."""

    @property
    def predicted(self) -> Estimate | None:
        """The benefit of the assist, if one was accepted."""
        return self.outcome.assist.benefit if self.outcome and self.outcome.assist.policy else None


@dataclass(frozen=True, eq=False)
class Study:
    """The results in the order of the logs, and the remarks that concern no single drive."""

    drives: tuple[DriveResult, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def trial(self) -> Pooled | None:
        """What the drives' trials add up to. None if there is none."""
        return pool([(drive.trial, drive.predicted) for drive in self.drives if drive.trial])
