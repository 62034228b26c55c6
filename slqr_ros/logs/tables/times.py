"""A table's time as seconds."""

import re
from collections.abc import Sequence
from datetime import datetime, timezone

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.stream import CALENDAR, pace
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.columns import Column, seconds
from slqr_ros.logs.tables.table import Chunk, Table, fold
from slqr_ros.signals.formula import Formula

SLOWEST = 5.0
"""Seconds. A longer step between rows means that the time is in another unit."""
TIME_NAMES = (
    *('t', '_time', 'time', 'timestamp', 'timestamps', 'time_stamp', 'stamp', 'datetime'),
    *('date_time', 'tout', 'receive_time', 'header/stamp', 'log_time', 'elapsed_time'),
)

_DIGITS = 9 if np.finfo(np.longdouble).eps < 1e-18 else 6
"""Decimals of a calendar time that are sound. Windows and Apple's chips have no long doubles."""
_UNITS = {'s': 1, 'sec': 1, 'secs': 1, 'seconds': 1, 'ms': 1e3, 'us': 1e6, 'μs': 1e6, 'ns': 1e9}
_UNIT = re.compile(rf'(.*?)(?:[_/(]+({"|".join(_UNITS)})\)?)?')
_FRACTION = re.compile(r'(.*?)(?:nano|n)(secs?)')


def time_columns(table: Table) -> list[int]:
    """Return the index of the column of time, or those of a stamp's seconds and nanoseconds."""
    if (index := table.find('t')) is not None and table.columns[index] == 't':
        return [index]
    names = [fold(name) for name in table.columns]
    pairs = [
        [names.index(match[1] + match[2]), i]
        for i, match in enumerate(map(_FRACTION.fullmatch, names))
        if match and match[1] + match[2] in names
    ]
    stems = [_split_unit(name)[0] for name in names]
    order = [name for name in TIME_NAMES if name in stems]
    if order[:1] == ['t'] and len(order) > 1 and table.columns[stems.index('t')] == 'T':
        order.pop(0)  # Beside a column of time, a capital T is a temperature or a torque.
    single = [stems.index(name) for name in order[:1]]
    return next((pair for pair in pairs if pair[:1] == single or not single), single)


def _split_unit(name: str) -> tuple[str, str | None]:
    match = _UNIT.fullmatch(fold(name))
    return (match[1], match[2]) if match else (name, None)


class Times:
    """Reads seconds, dates, or a calendar time in s, ms, µs or ns. Other text gives NaN."""

    def __init__(
        self, table: Table, indices: Sequence[int], decimal: str, formula: Formula | None = None
    ) -> None:
        """`indices` are as from `time_columns`, or those of the names in `formula`."""
        self.columns = [Column(table, index, decimal) for index in indices]
        self.name = self.columns[0].name
        self._formula = (
            formula if formula and formula.text.strip('` ') != formula.names[0] else None
        )
        first = table.head.column(indices[0])
        self._dates = (
            isinstance(first, list)
            and sum(map(cells.is_date, first[:40])) > min(len(first), 40) / 4
        )
        in_seconds = self._dates or self._formula or len(indices) > 1
        self._per_second = 1 if in_seconds else _UNITS.get(_split_unit(self.name)[1] or '')
        self.origin: np.longdouble | None = None
        """The calendar time that counts as 0, or 0 for times of another kind."""
        self.read(table.head)

    def read(self, chunk: Chunk) -> Array:
        """Return seconds. A calendar time counts from `origin`."""
        times = self._in_their_unit(chunk)
        if self.origin is None and len(known := times[np.isfinite(times)]):
            usual = float(np.sort(known)[len(known) // 2])
            calendar = [unit for unit in (1, 1e3, 1e6, 1e9) if 9e8 < usual / unit < 5e9]
            self._per_second = self._per_second or (calendar or [1])[0]
            dates = known[known > CALENDAR * self._per_second] / self._per_second
            self.origin = (
                dates[0] if CALENDAR < usual / self._per_second < 1e11 else np.longdouble(0)
            )
        with np.errstate(all='ignore'):
            elapsed = (times / (self._per_second or 1) - (self.origin or 0)).astype(float)
            return np.round(elapsed, _DIGITS) if self.origin else elapsed

    def check(self, times: Array) -> None:
        """Refuse times that are out of order, or are unlikely to be seconds."""
        steps, name, period = np.diff(times), self.name, pace(times)[0]
        if (steps < 0).sum() > max(3, 0.5 * (steps > 0).sum()):
            raise InputError(
                f'the times in the column {name} often run backwards: sort the rows by time'
            )
        if len(times) > 1 and not period:
            raise InputError(f'the time in the column {name} never advances')
        if self._formula:
            return
        if 2e4 < times[0] < 1e5 and 0 < np.nanquantile([0, *steps], 0.99) < 5e-5:
            raise InputError(
                f'the column {name} seems to count days, as spreadsheets do: '
                f'set signals.t to `{name}` * 86400'
            )
        if period >= SLOWEST:
            raise InputError(
                f'the column {name} advances by {period:g} a row, which is unlikely to be seconds: '
                f'give its unit in signals.t, such as `{name}` / 1000 (or * 1 for seconds)'
            )

    def _in_their_unit(self, chunk: Chunk) -> np.ndarray:
        if self._formula:
            values = [column.read(chunk)[0] for column in self.columns]
            return self._formula.evaluate(dict(zip(self._formula.names, values, strict=True)))
        whole, *fraction = (self._exact(column, chunk) for column in self.columns)
        return whole + fraction[0] / 10**9 if fraction else whole

    def _exact(self, column: Column, chunk: Chunk) -> np.ndarray:
        found = chunk.column(column.index)
        if isinstance(found, list):
            return (
                cells.dates(found)
                if self._dates
                else cells.exact_numbers(found, column.mark(found))
            )
        if found.dtype.kind in 'mM':
            self._per_second = 1
            return seconds(found)
        return found.astype(np.longdouble)


def share_origin(clocks: Sequence[Times], observer: Observer) -> None:
    """Make the calendar times of several tables count from the first among them."""
    if dated := [times for times in clocks if times.origin]:
        origin = min(np.longdouble(times.origin) for times in dated)
        for times in dated:
            times.origin = origin
        date = datetime.fromtimestamp(min(float(origin), 1e11), timezone.utc)
        observer.note(f'calendar times count from {date:%Y-%m-%d %H:%M:%S.%f} UTC')
