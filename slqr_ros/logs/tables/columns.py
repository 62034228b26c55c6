"""A table's columns as numbers, and its time as seconds."""

import re
from datetime import datetime, timezone

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array
from slqr_ros.logs.series import CALENDAR
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.table import Chunk, Table, fold

_UNITS = {'s': 1, 'sec': 1, 'secs': 1, 'seconds': 1, 'ms': 1e3, 'us': 1e6, 'μs': 1e6, 'ns': 1e9}
TIME_NAMES = ('t', '_time', 'time', 'timestamp', 'time_stamp', 'stamp', 'datetime', 'date_time')
_UNIT = re.compile(rf'(.*?)(?:[_/(]+({"|".join(_UNITS)})\)?)?')


def time_column(table: Table) -> int | None:
    """Return the index of the column that is called t, time, timestamp or the like."""
    if (index := table.find('t')) is not None and table.columns[index] == 't':
        return index
    stems = [_split_unit(name)[0] for name in table.columns]
    order = [name for name in TIME_NAMES if name in stems]
    if order[:1] == ['t'] and len(order) > 1 and table.columns[stems.index('t')] == 'T':
        order.pop(0)  # Beside a column of time, a capital T is a temperature or a torque.
    return stems.index(order[0]) if order else None


def _split_unit(name: str) -> tuple[str, str | None]:
    match = _UNIT.fullmatch(fold(name))
    return (match[1], match[2]) if match else (name, None)


class NumberColumn:
    """Reads one column. Its decimal mark is settled by the first cell that shows it."""

    def __init__(self, table: Table, index: int, decimal: str) -> None:
        """`decimal` is the setting log.decimal."""
        self.index, self.name = index, table.columns[index]
        self._table = table
        self._mark = {'point': '.', 'comma': ','}.get(decimal, '')

    def mark(self, texts: list[str]) -> str:
        """Return the decimal mark for these cells of the column."""
        self._mark = self._mark or cells.decimal_mark(texts)
        if self._mark:
            return self._mark
        everywhere = [cell for row in self._table.sample for cell in row]
        mark = cells.decimal_mark(everywhere)
        if not mark and (cell := cells.doubtful_comma([*texts, *everywhere])):
            raise InputError(
                f'the comma in {cell.strip()} may mark decimals or thousands: '
                'set log.decimal to comma or point'
            )
        return mark or '.'

    def read(self, chunk: Chunk) -> Array:
        """Return the column's numbers, with NaN for blank cells."""
        texts = chunk.column(self.index)
        mark = self.mark(texts)
        try:
            return cells.numbers(texts, mark)
        except cells.CellError as error:
            cell = texts[error.index]
            hint = ' with the same decimal mark as the rest' if cells.is_value(cell) else ''
            raise InputError(
                f'line {chunk.lines[error.index]} has {cell!r:.40} in the column {self.name}, '
                f'which is no number{hint}'
            ) from None


class TimeColumn:
    """Reads seconds, dates, or a calendar time in s, ms, µs or ns. Other text gives NaN."""

    def __init__(self, table: Table, index: int, decimal: str) -> None:
        """`decimal` is the setting log.decimal."""
        self._numbers = NumberColumn(table, index, decimal)
        self.index, self.name = index, table.columns[index]
        texts = [row[index] for row in table.sample if index < len(row)]
        self._dates = sum(map(cells.is_date, texts)) > len(texts) / 4
        self._per_second = 1 if self._dates else _UNITS.get(_split_unit(self.name)[1] or '')
        self._origin: np.longdouble | None = None
        self.note = ''

    def read(self, chunk: Chunk) -> Array:
        """Return seconds. A calendar time counts from the first row."""
        texts = chunk.column(self.index)
        if self._dates:
            return self.seconds(cells.dates(texts))
        return self.seconds(cells.exact_numbers(texts, self._numbers.mark(texts)))

    def seconds(self, times: np.ndarray, per_second: float | None = None) -> Array:
        """Return `times`, in this column's unit or the one given, as seconds."""
        known = times[np.isfinite(times)]
        if self._origin is None and len(known):
            usual = float(np.sort(known)[len(known) // 2])
            calendar = [unit for unit in (1, 1e3, 1e6, 1e9) if 9e8 < usual / unit < 5e9]
            self._per_second = per_second or self._per_second or (calendar or [1])[0]
            self._origin = np.longdouble(0)
            if CALENDAR < usual / self._per_second < 1e11:
                self._origin = known[known > CALENDAR * self._per_second][0]
                start = min(float(self._origin) / self._per_second, 1e11)
                date = datetime.fromtimestamp(start, timezone.utc)
                self.note = f'calendar times count from {date:%Y-%m-%d %H:%M:%S.%f} UTC'
        with np.errstate(all='ignore'):
            seconds = ((times - (self._origin or 0)) / (self._per_second or 1)).astype(float)
            return np.round(seconds, 9) if self._origin else seconds
