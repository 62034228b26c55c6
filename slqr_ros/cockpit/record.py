"""What a guided run leaves behind, in a folder of its own."""

import csv
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from slqr_ros.cockpit import words
from slqr_ros.cockpit.news import Findings, Stage
from slqr_ros.core import atomic
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import Gains
from slqr_ros.core.samples import Samples
from slqr_ros.learning.outcome import Outcome
from slqr_ros.report.journal import Journal
from slqr_ros.report.trial import measure
from slqr_ros.scenario import Scenario
from slqr_ros.settings import parameter_file

LOG, SCENARIO = 'log.csv', 'scenario.yaml'
_HEADLINES = {
    'helped': 'Yes, the assist helps you.',
    'harmed': 'No, you do better without it.',
    'undecided': 'There is no clear answer yet.',
}


class Record:
    """The log is written as it comes. A disk that fails costs the files, but not the result."""

    def __init__(self, scenario: Scenario) -> None:
        """Make the folder, and begin the log."""
        self._problem, self._block = scenario.problem, scenario.cockpit.guide.block
        self._trouble = ''
        self._folder = parent = Path(scenario.cockpit.guide.folder).expanduser().absolute()
        try:
            self._folder = _new_folder(parent)
            self._append([['t', *scenario.problem.columns, 'applied.driving', 'applied.engaged']])
        except OSError as error:
            self._trouble = f'cannot write into {parent}: {error.strerror}'
        sharing = replace(scenario.sharing, trial=self._block)
        self.journal = Journal(replace(scenario, out=str(self._folder), sharing=sharing))

    def add(self, samples: Samples) -> None:
        """Take the next rows."""
        self.journal.trace.add(samples)
        assert samples.driving is not None
        assert samples.engaged is not None
        signals = (samples.x, samples.u_h, samples.u_a, samples.driving, samples.engaged)
        rows = zip(samples.t, np.column_stack(signals), strict=True)
        self._append([[f'{t:.4f}', *(f'{value:.7g}' for value in row)] for t, row in rows])

    def finish(
        self,
        stage: Stage,
        values: Mapping[str, Any],
        gains: Gains,
        outcome: Outcome | None,
        dropped: Collection[str] = (),
    ) -> Findings:
        """Save the report, the scenario's `values` and the gains but for those `dropped`."""
        problem = self._problem
        if not self._trouble:
            trial = {'sharing.trial': self._block, 'sharing.trial_seed': stage.seed}
            try:
                atomic.write_text(
                    self._folder / SCENARIO, parameter_file.render({**values, **trial})
                )
                self.journal.write(problem, gains.with_policies(dict.fromkeys(dropped)), outcome)
            except InputError as error:
                self._trouble = str(error)
        saved = (
            f'Not all was saved: {self._trouble}' if self._trouble else f'Saved in {self._folder}'
        )
        if not gains.assist:
            lines = ('No assist was accepted, so there was none to try.', *_why_not(outcome))
            return Findings(stage.turn, False, _HEADLINES['undecided'], lines, saved=saved)
        found = measure([self.journal.trace.blocks], problem, outcome, gains.assist)
        assert found
        mishaps = (
            f'Crashes and falls: {stage.mishaps_alone} without the assist, and '
            f'{stage.mishaps_assisted} with it.'
        ) * bool(stage.mishaps_alone or stage.mishaps_assisted)
        told = (stage.cut_short, found.words, words.prediction(gains.assist.evidence), mishaps)
        figures = (
            (found.benefit.value, found.benefit.low, found.benefit.high) if found.benefit else ()
        )
        return Findings(
            *(stage.turn, True, _HEADLINES[found.verdict], tuple(filter(None, told))),
            *(words.predicted(gains.assist.evidence), figures, saved),
        )

    def _append(self, rows: list[list[str]]) -> None:
        if self._trouble:
            return
        try:
            with (self._folder / LOG).open('a', encoding='utf-8', newline='') as file:
                csv.writer(file).writerows(rows)
        except OSError as error:
            self._trouble = f'cannot write {self._folder / LOG}: {error.strerror}'


def decision(stage: Stage, gains: Gains, outcome: Outcome | None) -> Findings:
    """Return whether there is an assist to try. The prediction is kept back, as it might sway."""
    if gains.assist:
        return Findings(stage.turn, True, 'Your assist is ready.')
    return Findings(stage.turn, False, 'No assist has been accepted yet.', _why_not(outcome))


def _why_not(outcome: Outcome | None) -> tuple[str, ...]:
    if outcome is None:
        return ('The drive was too short to learn from.',)
    return tuple(filter(None, (outcome.assist.reason, outcome.assist.advice)))


def _new_folder(parent: Path) -> Path:
    """Make one that is named by the time, and that did not exist."""
    parent.mkdir(parents=True, exist_ok=True)
    name = time.strftime('%Y-%m-%d_%H%M%S')
    for number in count(1):
        with suppress(FileExistsError):
            (folder := parent / (name if number == 1 else f'{name}_{number}')).mkdir()
            break
    return folder
