"""What a live run keeps for the files that it leaves in `out`."""

from pathlib import Path

from slqr_ros.core.policy import Gains
from slqr_ros.core.problem import Problem
from slqr_ros.learning.outcome import Outcome
from slqr_ros.report.page import write_report
from slqr_ros.report.trace import History, Trace
from slqr_ros.scenario import Scenario
from slqr_ros.storage import gains_file


class Journal:
    """The drive and the solves, in bounded memory."""

    def __init__(self, scenario: Scenario) -> None:
        """Start empty."""
        self._out = scenario.out
        self.trace, self.history = Trace('this run', scenario.sharing.trial), History()

    def write(self, problem: Problem, gains: Gains, outcome: Outcome | None) -> str:
        """Write the gains in force and the report, and return a line that says so."""
        out = Path(self._out).expanduser()
        saved, report = out / gains_file.FILE_NAME, out / 'report.html'
        if gains.accepted:
            gains_file.save_gains(gains, saved)
        write_report(report, problem, outcome, [self.trace], history=self.history, gains=gains)
        return f'Wrote {saved} and {report}' if gains.accepted else f'Wrote no gains, only {report}'
