"""Where each name of a formula lies among the tables of one log."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from textwrap import shorten

from slqr_ros.core.errors import InputError, did_you_mean
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.columns import has_value, written
from slqr_ros.logs.tables.containers import stem
from slqr_ros.logs.tables.table import Chunk, Table, Wanted, finder, fold
from slqr_ros.logs.tables.times import TIME_NAMES, time_columns
from slqr_ros.settings.logs import LogSettings
from slqr_ros.signals.formula import split_text

MAX_SIGNALS = 10_000

_KEYS = (
    'topic',
    'channel',
    'signal',
    'variable',
    'parameter',
    'metric',
    'tag',
    'name',
    'key',
    'field',
)
_VALUES = ('value', 'val', 'data', 'reading')


def wanted_of(names: Iterable[str], settings: LogSettings) -> Wanted:
    """Return what helps to open a log in which formulas use `names`."""
    likely = (*(split_text(name)[0] for name in names), *settings.group, *TIME_NAMES, _VALUES[0])
    return Wanted(frozenset(map(fold, likely)), settings.columns, settings.encoding)


@dataclass(frozen=True, eq=False)
class TableLayout:
    """A table's signals. A wide table has a column for each, a long one a row for each value."""

    table: Table
    signals: list[str]
    time: list[int]
    keys: tuple[int, ...] = ()
    """In a long table, the columns that name a row's signal."""
    value: int = 0

    @classmethod
    def of(cls, table: Table, used: Collection[str], observer: Observer) -> 'TableLayout':
        """Return a table's layout. It is wide if its column of values is `used` by name."""
        folded, used = [fold(name) for name in table.columns], {fold(name) for name in used}
        keys = tuple(folded.index(key) for key in _KEYS if key in folded and key not in used)
        keys = tuple(key for key in keys if not table.wide and _is_text(table.head, key))
        value = next((folded.index(name) for name in _VALUES if name in folded), None)
        if value is None or not keys or folded[value] in used:
            return cls(table, table.columns, time_columns(table))
        stamp = [folded.index('header/stamp')] if 'header/stamp' in folded else []
        signals: dict[str, None] = {}
        for chunk in table.chunks(Observer(observer.part(0, 0).progress)):
            signals |= dict.fromkeys(signals_of(chunk, keys))
            stamp = [index for index in stamp if written(chunk.column(index)).all()]
            if len(signals) > MAX_SIGNALS:
                raise InputError(f'it has more than the limit of {MAX_SIGNALS} signals')
        return cls(table, list(filter(None, signals)), stamp or time_columns(table), keys, value)

    @cached_property
    def find(self) -> Callable[[str], int | None]:
        """A function that returns the index of a signal."""
        return finder(self.signals)

    def full_name(self, signal: str) -> str:
        """Return a signal's name with its table's in front, if it has one."""
        return f'{stem(self.table.name)}.{signal}' if self.table.name else signal


def signals_of(chunk: Chunk, keys: Sequence[int]) -> list[str]:
    """Return the name of each row's signal in a long table."""
    columns = [cells.labels(chunk.column(key)) for key in keys]
    return (
        columns[0]
        if len(keys) == 1
        else ['.'.join(filter(None, row)) for row in zip(*columns, strict=True)]
    )


def lack_of_column(table: Table, name: str) -> str:
    """Say that a table has no such column, be it wide or long."""
    return Catalogue([TableLayout(table, table.columns, [])]).lack(name)


def _is_text(head: Chunk, index: int) -> bool:
    column = head.column(index)
    return bool(len(column) and has_value(column).mean() < 0.5 < written(column).mean())


def _own(column: str) -> str:
    """`rostopic echo -p` puts this before every field."""
    return column.removeprefix('field.')


def _words(name: str) -> str:
    return re.sub(r'[/_]+', '_', f'_{fold(name)}_')


class Catalogue:
    """Finds a signal by its own name, by its table's and its own, or by a shorter form."""

    def __init__(self, layouts: Sequence[TableLayout], timing: Collection[str] = ()) -> None:
        """Take the tables of one log. The names in `timing` are looked up in each by itself."""
        self.layouts, self._timing = layouts, timing

    def find(self, name: str) -> tuple[TableLayout, int] | None:
        """Return the table that has a name, and the index of its signal.

        ~i stands for the column i of a long table, such as a vehicle's id beside each value.
        """
        name = split_text(name)[0]
        for search in (self._by_own_name, self._by_table, self._by_short_form):
            found = search(name)
            if len(found) > 1 and not all(i in layout.time for layout, i in found):
                names = ' or '.join(layout.full_name(layout.signals[i]) for layout, i in found[:5])
                raise InputError(f'{name} could be {names}: write one of these, in backticks')
            if len(found) == 1:
                return found[0]
        for layout in self.layouts:
            column = layout.table.find(name) if layout.keys else None
            if column is not None and column not in (*layout.time, layout.value):
                return layout, ~column
        return None

    def has(self, name: str) -> bool:
        """Return whether there is such a signal, or such a column of time."""
        if name in self._timing:
            return any(layout.table.find(name) is not None for layout in self.layouts)
        return self.find(name) is not None

    def lack(self, name: str) -> str:
        """Say that there is not."""
        name, first = split_text(name)[0], self.layouts[0].table
        if not all(layout.table.headed for layout in self.layouts):
            return (
                f'there is no column {name}, since there is no header: '
                f'name the {len(first.columns)} columns in log.columns'
            )
        known = [layout.full_name(signal) for layout in self.layouts for signal in layout.signals]
        listed = shorten(', '.join(known), 120, placeholder=' ...')
        hint = did_you_mean(name, known) or f'; there are {listed}'
        encoding = first.about.get('encoding', 'utf')
        if not (encoding.startswith('utf') or name.isascii()):
            hint += f' (read as {encoding}: log.encoding sets another)'
        if first.about['format'] == 'MATLAB' and '[' in listed:
            hint += ' (log.columns names the columns of a matrix)'
        return f'there is no {"signal" if self.layouts[0].keys else "column"} {name}{hint}'

    def _by_own_name(self, name: str) -> list[tuple[TableLayout, int]]:
        found = ((layout, layout.find(name)) for layout in self.layouts)
        return [(layout, index) for layout, index in found if index is not None]

    def _by_table(self, name: str) -> list[tuple[TableLayout, int]]:
        """`odom.twist.linear.x` is a column of odom.csv, or else of run_3_odom_0.csv."""
        exact: list[tuple[TableLayout, int]] = []
        partly = exact.copy()
        for layout in self.layouts:
            words, table = _words(name), _words(stem(layout.table.name))
            for index, signal in enumerate(layout.signals) if layout.table.name else ():
                topic = words.removesuffix(_words(_own(signal))[1:])
                if topic not in (words, '_') and topic.endswith('_') and topic in table:
                    (exact if topic == table else partly).append((layout, index))
        return exact or partly

    def _by_short_form(self, name: str) -> list[tuple[TableLayout, int]]:
        """`spacing` is `/spacing.data`, and in a long table also `/radar.spacing`."""
        key, found = fold(name), []
        for layout in self.layouts:
            for index, signal in enumerate(layout.signals):
                full = fold(layout.full_name(_own(signal)))
                bare = re.sub(r'/(data|value)$', '', full)
                by_field = layout.keys and any(f'/{it}'.endswith(f'/{key}') for it in (full, bare))
                if key in (bare, re.sub(r'/(data|value)$', '', fold(signal))) or by_field:
                    found.append((layout, index))
        return found
