"""What is to be read from one table: its time, and the columns behind some names."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from slqr_ros.logs.tables.catalogue import TableLayout
from slqr_ros.logs.tables.columns import Column
from slqr_ros.logs.tables.times import Times
from slqr_ros.settings.logs import LogSettings
from slqr_ros.signals.formula import Formula, split_text

NO_TIME = 'name the column of time in signals.t, or give the seconds between rows in log.period'


@dataclass(frozen=True, eq=False)
class Request:
    """What is needed from one table."""

    layout: TableLayout
    times: Times | None
    """None counts the rows instead."""
    columns: Mapping[str, Column]
    """By the names in formulas."""
    signals: Mapping[str, str]
    """In a long table, the signal behind each of those names."""
    measured: Collection[str]
    """The names that would jump from row to row if vehicles were mixed."""
    period: float = 0.0
    """The seconds from one counted row to the next, if known."""

    @property
    def timed(self) -> bool:
        """Whether the rows' times are known."""
        return bool(self.times or self.period)

    @property
    def bundles(self) -> list[list[str]]:
        """The names that share their rows."""
        return [[name] for name in self.columns] if self.layout.keys else [list(self.columns)]


def request_of(
    layout: TableLayout,
    signals: Mapping[str, int],
    measured: Collection[str],
    settings: LogSettings,
    t: Formula | None,
) -> Request:
    """Return the request for some of a table's signals, given by the names in formulas.

    In a long table, the index ~i stands for the column i, as it is in the rows of the first signal.
    """
    table, time, decimal = layout.table, layout.time, settings.decimal
    if t and None not in (found := [table.find(name) for name in t.names]):
        time = [index or 0 for index in found]
    else:
        t = None
    columns = {
        name: Column(table, _column(layout, index), decimal, split_text(name)[1])
        for name, index in signals.items()
    }
    first = next((index for index in signals.values() if index >= 0), 0)
    labels = {n: layout.signals[i if i >= 0 else first] for n, i in signals.items() if layout.keys}
    times = Times(table, time, decimal, t) if time and not settings.period else None
    return Request(layout, times, columns, labels, measured, settings.period)


def _column(layout: TableLayout, index: int) -> int:
    return ~index if index < 0 else layout.value if layout.keys else index
