"""What the commands print of a result."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from slqr_ros.core.problem import Problem
    from slqr_ros.learning.outcome import Outcome
    from slqr_ros.offline.together import OfflineResult
    from slqr_ros.report.study import DriveResult

POLICIES = ('assist', 'takeover')


def summary_of(
    problem: 'Problem', outcome: 'Outcome', result: 'OfflineResult | DriveResult'
) -> dict[str, Any]:
    """Return a solve's findings, any trial's, and how the logs behind them were read."""
    from slqr_ros.report.summary import findings_of

    ledger = result.ledger
    return {
        **findings_of(problem, outcome),
        'trial': result.trial.summary() if result.trial else None,
        'events': outcome.events,
        'warnings': [*result.warnings, *outcome.warnings],
        'notes': result.notes,
        'rows': {'total': ledger.rows, 'usable': ledger.usable, 'not_used': dict(ledger.left_out)},
    }


def plain(value: Any) -> Any:
    """Return `value` in JSON's types."""
    from slqr_ros.report import summary

    return summary.plain(value)
