"""Evaluating a plan's formulas over several series, on the times of one of them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from slqr_ros.core.errors import counted
from slqr_ros.core.problem import Array
from slqr_ros.core.samples import Samples
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import Plan
from slqr_ros.logs.resampling import Signal, slope
from slqr_ros.logs.series import BLOCK, Run, Series
from slqr_ros.logs.settings import LogSettings
from slqr_ros.signals.formula import Formula

_Rule = Callable[[Signal, Array], Array]


class _Block:
    """Consecutive rows of the grid, and the other series at their times."""

    def __init__(self, series: Sequence[Series], run: Run, rows: Array) -> None:
        self._grid, self._rows = series[0], rows
        self.t = rows[:, self._grid.key]
        self._others: dict[str, tuple[Series, Array, list[Array]]] = {}
        for other in series[1:]:
            at = np.maximum.accumulate(rows[:, other.key])
            windows = [other.window(partner, at[0], at[-1]) for partner in other.beside(run)]
            self._others |= dict.fromkeys(other.names, (other, at, windows))

    def evaluate(self, formula: Formula, rule: _Rule, known: dict[str, Array]) -> Array:
        """Return a formula's values. An input's derivative holds until the next row."""
        forward = rule is Signal.averaged
        rule = Signal.interpolated if formula.has_derivative else rule
        values = {n: known[n] if n in known else self._values(n, rule) for n in formula.names}
        result = formula.evaluate(
            values, lambda key, inner: slope(self.t, inner, self._grid.gap, forward=forward)
        )
        return np.broadcast_to(result, self.t.shape)

    def _values(self, name: str, rule: _Rule) -> Array:
        if name in self._grid.names:
            return self._rows[:, self._grid.names[name]]
        series, at, windows = self._others[name]
        values = np.full(len(at), np.nan)
        for rows in windows:
            signal = Signal(
                rows[:, series.key], rows[:, series.names[name]], series.period, series.gap
            )
            with np.errstate(all='ignore'):
                values = np.where(np.isnan(values), rule(signal, at), values)
        return values


def align(
    series: Sequence[Series], plan: Plan, settings: LogSettings, observer: Observer
) -> Iterator[Samples]:
    """Yield samples at the times of the first series. A row of NaN stands at each gap or jump."""
    grid = series[0]
    formulas = (*plan.states, *plan.inputs, *filter(None, [plan.where]))
    margin = 2 + 2 * max(formula.text.count('derivative') for formula in formulas)
    width = 1 + len(plan.states) + len(plan.inputs)
    tally = np.zeros(width + 3, int)  # Rows with each column, then: in range, chosen, usable.
    gaps = 0
    for run in grid.runs:
        for start in range(run.start, run.stop, BLOCK):
            stop = min(start + BLOCK, run.stop)
            first = max(run.start, start - margin)
            block = _Block(series, run, grid.spool.read(first, min(run.stop, stop + margin)))
            table, chosen = _tabulate(block, plan)
            step = np.diff(block.t, append=block.t[-1] if run is grid.runs[-1] else np.inf)
            own = slice(start - first, stop - first)
            table, chosen, step = table[own], chosen[own], step[own]

            present = np.isfinite(table[:, :width])
            in_range = (settings.start <= table[:, 0]) & (table[:, 0] <= settings.end)
            chosen = chosen & in_range
            usable = chosen & present.all(axis=1)
            tally += np.column_stack([present, in_range, chosen, usable]).sum(axis=0)
            table[~chosen, 1:] = np.nan

            breaks = np.flatnonzero(step > grid.gap)
            gaps += int(np.isfinite(step[breaks]).sum())
            table = np.insert(table, breaks + 1, np.nan, axis=0)
            table[breaks + 1 + np.arange(len(breaks)), 0] = block.t[start - first + breaks] + min(
                grid.period, grid.gap / 2
            )
            observer.progress(stop / grid.spool.rows)
            yield _samples(table, plan)
    _remark(grid, plan, tally, gaps, observer)


def _tabulate(block: _Block, plan: Plan) -> tuple[Array, np.ndarray]:
    """Return the columns t, x, u_h, u_a and the flags, and the rows where the condition holds."""
    columns = [block.t]
    for formulas, rule in (
        (plan.states, Signal.interpolated),
        (plan.inputs, Signal.averaged),
        (plan.flags, Signal.held),
    ):
        columns += [block.evaluate(formula, rule, {}) for formula in formulas]
    chosen = np.ones(len(block.t), bool)
    if plan.where:
        known = {name: columns[index] for name, index in plan.borrowed.items()}
        chosen = np.abs(block.evaluate(plan.where, Signal.held, known)) > 0
    return np.column_stack(columns), chosen


def _samples(table: Array, plan: Plan) -> Samples:
    n, m = len(plan.states), len(plan.inputs) // 2
    x, u_h, u_a, flags = np.split(table[:, 1:], [n, n + m, n + 2 * m], axis=1)
    return Samples(table[:, 0], x, u_h, u_a, *(flags.T > 0))


def _remark(grid: Series, plan: Plan, tally: np.ndarray, gaps: int, observer: Observer) -> None:
    rows, *present, in_range, chosen, usable = tally.tolist()
    if gaps:
        observer.notes.append(
            f'there are no rows for over {grid.gap:.3g} s, {counted(gaps, "time")}'
        )
    if len(grid.runs) > 1:
        observer.notes.append(f'the clock jumps back {counted(len(grid.runs) - 1, "time")}')
    if grid.late:
        observer.warn(f'{counted(grid.late, "row")} out of order left out')
    fewest = int(np.argmin(present))
    if not in_range and rows:
        first, last = (grid.spool.read(i, i + 1)[0, grid.key] for i in (0, rows - 1))
        observer.warn(
            f'no row lies between log.start and log.end: its times run from {first:g} to {last:g} s'
        )
    elif present[fewest] < rows / 2:
        observer.warn(
            f'{(*plan.states, *plan.inputs)[fewest].text} has a value in only {present[fewest]} '
            f'of {rows} rows (if it is sent only when it changes, raise log.max_gap)'
        )
    elif plan.where and not chosen:
        observer.warn(f'log.where ({plan.where.text}) holds in no row')
    observer.notes.append(f'{usable} of {counted(rows, "row")} are usable')
