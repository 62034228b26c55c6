"""A table's columns as series."""

from pathlib import Path

import numpy as np

from slqr_ros.core.errors import InputError, counted
from slqr_ros.core.problem import Array
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import Plan, parse_formulas
from slqr_ros.logs.series import TIME, VALUES, Series, Spool, choose_grid, pace
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.columns import NumberColumn, TimeColumn, time_column
from slqr_ros.logs.tables.table import Table, fold
from slqr_ros.scenario import Scenario

DENSE = 0.95
"""A column that is filled less than this has a rate of its own, and is aligned like a topic."""
SLOWEST = 5.0
"""Seconds. A longer step between rows means that the time is in another unit."""


class TableSource:
    """Finds columns by the names in formulas, and reads them."""

    def __init__(self, path: Path, scenario: Scenario) -> None:
        """Open the table."""
        self._settings = scenario.log
        self._optional = scenario.problem.columns[-scenario.problem.m :]
        names = [name for formula in parse_formulas(scenario).values() for name in formula.names]
        self._table = Table(path, scenario.log.encoding, ['t', *scenario.problem.columns, *names])

    def has(self, name: str) -> bool:
        """Return whether there is such a column."""
        return self._table.find(name) is not None

    def lack(self, name: str) -> str:
        """Say that there is not."""
        return self._table.lack(name)

    def load(self, plan: Plan, observer: Observer) -> list[Series]:
        """Return the columns that the plan needs. The first series sets the rows' times."""
        names, gap = plan.names, self._settings.max_gap
        raw, filled = self._read(plan, observer)
        for name, count in zip(names, filled, strict=True):
            if not count:
                raise InputError(f'the column {name} holds no numbers')
        self._warn_of_unused_input(names, observer)
        if filled.min() >= DENSE:
            series = [Series(names, raw, gap)]
            if series[0].repeats > raw.rows / 3:
                observer.warn(
                    f'{series[0].repeats} of {raw.rows} rows repeat a time and are left out: '
                    'was the time saved with too few digits?'
                )
            return series
        series = [Series([name], _filled(raw, i), gap) for i, name in enumerate(names)]
        leaders = [one for one in series if plan.state_names & one.names.keys()]
        grid = leaders[choose_grid([one.period for one in leaders])]
        return sorted(series, key=lambda one: one is not grid)

    def _column(self, name: str) -> NumberColumn:
        index = self._table.find(name)
        assert index is not None
        return NumberColumn(self._table, index, self._settings.decimal)

    def _time_column(self, plan: Plan) -> TimeColumn:
        if plan.t and not plan.t.names:
            raise InputError('signals.t must use a column')
        index = self._table.find(plan.t.names[0]) if plan.t else time_column(self._table)
        if index is None:
            raise InputError(f'{self.lack("t")} (signals.t can name the column of time)')
        return TimeColumn(self._table, index, self._settings.decimal)

    def _read(self, plan: Plan, observer: Observer) -> tuple[Spool, np.ndarray]:
        """Return the rows that have a time and a value, and the share that each column fills."""
        columns = [self._column(name) for name in plan.names]
        time = self._time_column(plan)
        formula = plan.t if plan.t and plan.t.text.strip('` ') != plan.t.names[0] else None
        parts = {name: self._column(name) for name in formula.names} if formula else {}
        raw, filled = Spool(VALUES + len(columns)), np.zeros(len(columns), int)
        lost, example = 0, ''
        for chunk in self._table.chunks(observer):
            if formula:
                chunk = chunk.select([cells.is_value(c) for c in chunk.column(time.index)])
                values = {name: column.read(chunk) for name, column in parts.items()}
                t = time.seconds(formula.evaluate(values), per_second=1)
            else:
                t = time.read(chunk)
            if not (timed := np.isfinite(t)).all():
                for row, line in ((chunk.rows[i], chunk.lines[i]) for i in np.flatnonzero(~timed)):
                    if any(cells.is_value(row[column.index]) for column in columns):
                        lost += 1
                        example = example or f'line {line} has {row[time.index]!r:.40}'
                chunk, t = chunk.select(timed.tolist()), t[timed]
            rows = np.column_stack([t, t, chunk.lines, *(column.read(chunk) for column in columns)])
            present = ~np.isnan(rows[:, VALUES:])
            filled += present.sum(axis=0)
            keep = present.any(axis=1)
            for i in np.flatnonzero(~keep):  # A written NaN is a break; empty cells are not.
                keep[i] = any(chunk.rows[i][column.index].strip() for column in columns)
            raw.append(rows[keep])
        if lost > raw.rows:
            raise InputError(
                f'{example} in the column {time.name}, which is no time: '
                'write seconds, or dates as 2024-01-31 12:00:00.25'
            )
        if not raw.rows:
            raise InputError('there are no rows of numbers below the header')
        if lost:
            observer.warn(f'{counted(lost, "row")} without a time left out: {example}')
        _check_time(raw.sketch()[:, TIME], time.name, in_seconds=formula is not None)
        observer.notes.extend(filter(None, [time.note]))
        return raw, filled / raw.rows

    def _warn_of_unused_input(self, names: list[str], observer: Observer) -> None:
        used = {fold(name) for name in names}
        for column in self._table.columns:
            if fold(column).startswith('u_a') and fold(column) not in used:
                missing = [name for name in self._optional if fold(name) not in used]
                if missing and not any('u_a' in name for name in used):
                    observer.warn(
                        f'the column {column} is not used, and {missing[0]} is taken as 0'
                    )


def _filled(raw: Spool, index: int) -> Spool:
    spool = Spool(VALUES + 1)
    for block in raw.blocks():
        rows = block[:, [*range(VALUES), VALUES + index]]
        spool.append(rows[~np.isnan(rows[:, VALUES])])
    return spool


def _check_time(times: Array, name: str, *, in_seconds: bool) -> None:
    steps = np.diff(times)
    if (steps < 0).sum() > max(3, 0.5 * (steps > 0).sum()):
        raise InputError(
            f'the times in the column {name} often run backwards: sort the rows by time'
        )
    period = pace(times)[0]
    if len(times) > 1 and not period:
        raise InputError(f'the time in the column {name} never advances')
    if not in_seconds and 2e4 < times[0] < 1e5 and 0 < np.quantile([0, *steps], 0.99) < 5e-5:
        raise InputError(
            f'the column {name} seems to count days, as spreadsheets do: '
            f'set signals.t to `{name}` * 86400'
        )
    if period >= SLOWEST and not in_seconds:
        raise InputError(
            f'the column {name} advances by {period:g} a row, which is unlikely to be seconds: '
            f'give its unit in signals.t, such as `{name}` / 1000 (or * 1 for seconds)'
        )
