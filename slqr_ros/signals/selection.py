"""`log.where` for a live learner, which has the states and the inputs but no log."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.samples import Samples
from slqr_ros.scenario import Scenario
from slqr_ros.signals.formula import Formula


class Selection:
    """Turns the rows that the formula leaves out into breaks."""

    def __init__(self, scenario: Scenario) -> None:
        """Refuse a formula that does not parse. One that needs a log is set aside, with a word."""
        self._names, self._where = ('t', *scenario.problem.columns), None
        self.problem = ''
        """Why the formula cannot be applied, or ''."""
        if not scenario.log.where:
            return
        try:
            where = Formula(scenario.log.where)
        except InputError as error:
            raise InputError(f'log.where: {error}') from error
        try:
            if unknown := [name for name in where.names if name not in self._names]:
                raise InputError(f'it names {unknown[0]}, which is no state or input')
            where.evaluate(dict.fromkeys(where.names, 0.0))
        except InputError as error:
            self.problem = f'log.where is not applied to live learning: {error}'
        else:
            self._where = where

    def apply(self, samples: Samples) -> Samples:
        """Return the samples, with no state where the formula is false or undefined."""
        if self._where is None:
            return samples
        columns = np.column_stack([samples.t, samples.x, samples.u_h, samples.u_a]).T
        holds = np.abs(self._where.evaluate(dict(zip(self._names, columns, strict=True)))) > 0
        return replace(samples, x=np.where(np.reshape(holds, (-1, 1)), samples.x, np.nan))
