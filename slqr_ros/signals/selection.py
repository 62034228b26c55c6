"""`log.where` for `Copilot` and the simulated plant, which have neither a log nor topics."""

import math

from slqr_ros.core.errors import InputError
from slqr_ros.core.samples import Row
from slqr_ros.scenario import Scenario
from slqr_ros.signals.formula import Formula


def holds(where: float) -> bool:
    """Return whether a value of `log.where` picks its row: any number but zero does."""
    return abs(where) > 0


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

    def apply(self, row: Row) -> Row:
        """Return the row, with no state if the formula is false or undefined there."""
        if self._where is None:
            return row
        values = dict(zip(self._names, (row.t, *row.x, *row.u_h, *row.u_a), strict=True))
        picked = holds(self._where.evaluate(values))
        return row if picked else row._replace(x=[math.nan] * len(row.x))
