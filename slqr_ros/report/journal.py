"""What a live run keeps for the files that it leaves in `out`."""

import json
from pathlib import Path

from slqr_ros.core import atomic
from slqr_ros.core.policy import Gains
from slqr_ros.core.problem import Problem
from slqr_ros.learning.outcome import Outcome
from slqr_ros.report.page import write_report
from slqr_ros.report.reliance import assist_in_words
from slqr_ros.report.summary import findings_of, plain
from slqr_ros.report.trace import History, Trace
from slqr_ros.report.trial import measure
from slqr_ros.scenario import Scenario
from slqr_ros.storage import gains_file

SUMMARY = 'summary.json'


class Journal:
    """The drive and the solves, in bounded memory."""

    def __init__(self, scenario: Scenario) -> None:
        """Start empty."""
        self._out, self._units = scenario.out, scenario.cockpit.units
        self.trace, self.history = Trace('this run', scenario.sharing.trial), History()

    def write(self, problem: Problem, gains: Gains, outcome: Outcome | None) -> str:
        """Write the gains in force, the report and the summary, and return lines for the user."""
        out = Path(self._out).expanduser()
        saved, report = out / gains_file.FILE_NAME, out / 'report.html'
        if gains.accepted:
            gains_file.save_gains(gains, saved)
        options = {'units': self._units, 'history': self.history, 'gains': gains}
        write_report(report, problem, outcome, [self.trace], **options)
        trial = measure([self.trace.blocks], problem, outcome, gains.assist)
        summary = {
            'states': problem.states,
            'inputs': problem.inputs,
            'in_force': gains.accepted,
            'last_solve': findings_of(problem, outcome) if outcome else None,
            'trial': trial.summary() if trial else None,
            'gains': str(saved) if gains.accepted else None,
            'report': str(report),
        }
        atomic.write_text(out / SUMMARY, json.dumps(plain(summary), indent=2) + '\n')
        wrote = f'{saved} and {report}' if gains.accepted else f'no gains, only {report}'
        lines = [*assist_in_words(gains.assist), *([trial.words] if trial else [])]
        return '\n'.join([*lines, f'Wrote {wrote}'])
