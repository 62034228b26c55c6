"""Evaluating a plan's formulas over several streams, on the times of one of them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from slqr_ros.core.angles import reversed_quaternion
from slqr_ros.core.errors import counted
from slqr_ros.core.problem import Array, Mask
from slqr_ros.core.samples import Samples
from slqr_ros.logs.ledger import OUTSIDE, STANDING, UNCHOSEN, Ledger
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import Plan
from slqr_ros.logs.resampling import SAME, Signal, slope
from slqr_ros.logs.series import Run, Series, is_latched
from slqr_ros.logs.spool import BLOCK
from slqr_ros.logs.stream import GAP_PERIODS, Stream
from slqr_ros.logs.unwrapping import about_point
from slqr_ros.settings.logs import LogSettings
from slqr_ros.signals.formula import Formula, split_text

_Rule = Callable[[Signal, Array], Array]


class _Block:
    """Consecutive rows of the grid, and the other series at their times."""

    def __init__(self, series: Sequence[Series], run: Run, rows: Array) -> None:
        self._grid, self._rows = series[0], rows
        self.t = rows[:, self._grid.key]
        self.absent: dict[str, Mask] = {}
        """Where each name that was looked up has no value."""
        self._wraps = {name: wrap for one in series for name, wrap in one.wraps.items()}
        self._others: dict[str, tuple[Series, Array, list[Array]]] = {}
        for other in series[1:]:
            at = np.maximum.accumulate(rows[:, other.key])
            windows = [other.window(partner, at[0], at[-1]) for partner in other.beside(run)]
            self._others |= dict.fromkeys(other.names, (other, at, windows))

    def evaluate(self, formula: Formula, rule: _Rule, known: dict[str, Array]) -> Array:
        """Return a formula's values. An input's derivative holds until the next row."""
        forward, tests = rule is Signal.averaged, rule is Signal.held or formula.has_choice
        rule = Signal.interpolated if formula.has_derivative else rule
        values = dict(known)
        for name in (name for name in formula.names if name not in known):
            parts = max((it for it in formula.directions if name in it), key=len, default=())
            values[name] = self._values(name, rule, parts)
            self.absent[name] = self.absent.get(name, False) | ~np.isfinite(values[name])
            if tests and name in self._wraps:  # A condition is meant for the recorded range.
                turn, middle = self._wraps[name]
                values[name] = values[name] - turn * np.floor((values[name] - middle) / turn + 0.5)
        result = formula.evaluate(
            values,
            lambda _, inner: slope(
                self.t, inner, self._grid.gap, forward=forward, angle=formula.wraps
            ),
        )
        return np.broadcast_to(result, self.t.shape)

    def state(self, formula: Formula, point: float) -> Array:
        """Return a state's values, and those of an angle on the turn of its operating point."""
        values = self.evaluate(formula, Signal.interpolated, {})
        turn = formula.turn({name: turn for name, (turn, _) in self._wraps.items()})
        return about_point(values, point, turn) if turn else values

    def _values(self, name: str, rule: _Rule, parts: tuple[str, ...]) -> Array:
        """`parts` may be those of a quaternion, whose changes of sign must not be smoothed over."""
        if name in self._grid.names:
            return self._rows[:, self._grid.names[name]]
        series, at, windows = self._others[name]
        values = np.full(len(at), np.nan)
        for index, rows in enumerate(windows):
            t, signs = rows[:, series.key], self._signs(parts, index, rows[:, series.key])
            signal = Signal(t, rows[:, series.names[name]] * signs, series.period, series.gap)
            with np.errstate(all='ignore'):
                found = rule(signal, at)
            if (signs < 0).any():
                found *= signs[np.maximum(np.searchsorted(t, at + SAME, 'right') - 1, 0)]
            values = np.where(np.isnan(values), found, values)
        return values

    def _signs(self, parts: tuple[str, ...], window: int, t: Array) -> Array:
        columns = []
        for name in parts if self._others.keys() >= set(parts) else ():
            series, _, windows = self._others[name]
            if len(windows) > window and np.array_equal(windows[window][:, series.key], t):
                columns.append(windows[window][:, series.names[name]])
        if len(columns) < max(len(parts), 2):
            return np.ones(len(t))
        rows = np.column_stack(columns)
        return np.cumprod(np.append(1, np.where(reversed_quaternion(rows[:-1], rows[1:]), -1, 1)))


def align(
    streams: Sequence[Stream], plan: Plan, settings: LogSettings, observer: Observer
) -> Iterator[Samples]:
    """Yield samples at the times of the first stream. A row of NaN stands at each gap or jump."""
    series = [_ordered(stream, stream is streams[0], settings, observer) for stream in streams]
    grid, ledger = series[0], observer.ledger
    formulas = (*plan.states, *plan.inputs, *filter(None, [plan.where]))
    margin = 2 + 2 * max(formula.text.count('derivative') for formula in formulas)
    ledger.jumps += len(grid.runs[1:])
    for run in grid.runs:
        for start in range(run.start, run.stop, BLOCK):
            stop = min(start + BLOCK, run.stop)
            first = max(run.start, start - margin)
            block = _Block(series, run, grid.spool.read(first, min(run.stop, stop + margin)))
            table, condition = _tabulate(block, plan)
            step = np.diff(block.t, append=block.t[-1] if run is grid.runs[-1] else np.inf)
            own = slice(start - first, stop - first)

            in_range = (settings.start <= block.t) & (block.t <= settings.end)
            faults = {OUTSIDE: ~in_range, UNCHOSEN: condition == 0}
            if plan.pinned:
                faults[STANDING] = block.evaluate(plan.pinned, Signal.held, {}) == 1
            _count(ledger, faults | _absences(block, plan, table, condition), grid, block.t, own)
            table[np.any([*faults.values(), np.isnan(condition)], axis=0), 1:] = np.nan
            table, step = table[own], step[own]

            breaks = np.flatnonzero(step > grid.gap)
            after = table[breaks, 0] + min(grid.period, grid.gap / 2)
            table = np.insert(table, breaks + 1, np.nan, axis=0)
            table[breaks + 1 + np.arange(len(breaks)), 0] = after
            observer.progress(stop / grid.spool.rows)
            yield _samples(table, plan)


def _ordered(stream: Stream, is_grid: bool, settings: LogSettings, observer: Observer) -> Series:
    latched = not is_grid and is_latched(stream, settings.max_gap)
    series = Series(stream, settings.max_gap, latched=latched)
    if latched:
        names = ', '.join(dict.fromkeys(split_text(name)[0] for name in stream.names))
        observer.note(f'{names} came rarely, and is taken as a setting that holds until the next')
    place = f' in {stream.source}' if stream.source else ''
    if is_grid or place:
        observer.ledger.leave_out(series.untimed, f'without a time{place}')
        observer.ledger.leave_out(series.repeats, f'that repeat a time{place}')
        observer.ledger.leave_out(series.late, f'out of order{place}')
        if series.late:
            observer.warn(f'{counted(series.late, "row")} out of order{place} left out')
        if series.conflicts and not latched:
            observer.warn(
                f'{series.repeats} of {stream.spool.rows} rows{place} repeat a time and are left '
                'out: was the time saved with too few digits, or are several vehicles mixed?'
            )
    return series


def _tabulate(block: _Block, plan: Plan) -> tuple[Array, Array]:
    """Return the columns t, x, u_h, u_a and the flags, and the value of the condition."""
    columns = [block.t, *map(block.state, plan.states, plan.points)]
    for formulas, rule in ((plan.inputs, Signal.averaged), (plan.flags, Signal.held)):
        columns += [block.evaluate(formula, rule, {}) for formula in formulas]
    known = {name: columns[index] for name, index in plan.borrowed.items()}
    condition = block.evaluate(plan.where, Signal.held, known) if plan.where else 0 * block.t + 1
    return np.column_stack(columns), condition


def _absences(block: _Block, plan: Plan, table: Array, condition: Array) -> dict[str, Mask]:
    """Return the rows that lack something, by reason. A name is blamed before its formula."""
    results = dict(zip((*plan.states, *plan.inputs), table.T[1:], strict=False))
    results |= {plan.where: condition} if plan.where else {}
    lacking = ~np.isfinite(list(results.values())).all(axis=0)
    if not lacking.any():
        return {}
    faults: dict[str, Mask] = {}
    for name in plan.names:
        reason = f'without a value of {split_text(name)[0]}'
        faults[reason] = faults.get(reason, False) | (block.absent[name] & lacking)
    return faults | {f'where {f.text} is undefined': np.isnan(v) for f, v in results.items()}


def _count(ledger: Ledger, faults: dict[str, Mask], grid: Series, t: Array, own: slice) -> None:
    gap = min(grid.gap, (GAP_PERIODS + 0.5) * grid.period)  # No segment spans a longer step.
    usable, step = np.ones(len(t), bool), np.diff(t, append=np.nan)
    for reason, rows in faults.items():
        ledger.leave_out((usable & rows)[own].sum(), reason)
        usable &= ~rows
    joined = usable & np.append(usable[1:], False) & (step <= gap)
    ledger.usable += int(usable[own].sum())
    ledger.stretches += int((usable & ~joined)[own].sum())
    ledger.seconds += float(step[own][joined[own]].sum())
    ledger.gaps += int((step[own] > gap).sum())
    ledger.first, ledger.last = min(ledger.first, t[0]), max(ledger.last, t[-1])


def _samples(table: Array, plan: Plan) -> Samples:
    n, m = len(plan.states), len(plan.inputs) // 2
    x, u_h, u_a, flags = np.split(table[:, 1:], [n, n + m, n + 2 * m], axis=1)
    return Samples(table[:, 0], x, u_h, u_a, *(flags.T > 0))
