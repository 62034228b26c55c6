"""A table's columns as numbers."""

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array, Mask
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.table import Cells, Chunk, Table
from slqr_ros.signals.formula import same_text


class Column:
    """Reads one column. Its decimal mark is settled by the first cell that shows it."""

    def __init__(self, table: Table, index: int, decimal: str, text: str | None = None) -> None:
        """`decimal` is the setting log.decimal. With `text`, a cell is 1 if it reads so, else 0."""
        self.index, self.name = index, table.columns[index]
        self._table, self._text = table, text
        self._mark = {'point': '.', 'comma': ','}.get(decimal, '')

    def mark(self, texts: list[str]) -> str:
        """Return the decimal mark for these cells of the column."""
        self._mark = self._mark or cells.decimal_mark(texts)
        if self._mark or not any('.' in text or ',' in text for text in texts):
            return self._mark or '.'
        columns = map(self._table.head.column, range(len(self._table.columns)))
        everywhere = [cell for column in columns if isinstance(column, list) for cell in column]
        mark = cells.decimal_mark(everywhere)
        if not mark and (cell := cells.doubtful_comma([*texts, *everywhere])):
            raise InputError(
                f'the comma in {cell.strip()} may mark decimals or thousands: '
                'set log.decimal to comma or point'
            )
        return mark or '.'

    def read(self, chunk: Chunk) -> tuple[Array, list[int]]:
        """Return the numbers, with NaN for blank cells, and the rows whose cells are text."""
        column = chunk.column(self.index)
        if self._text is not None:
            labels = cells.labels(column)
            truths = {label: same_text(label, self._text) for label in set(labels)}
            blank = np.nan if self._text.strip() else 1.0
            return np.array([truths[label] if label else blank for label in labels], float), []
        if isinstance(column, list):
            return cells.numbers(column, self.mark(column))
        return (seconds(column) if column.dtype.kind in 'mM' else column).astype(float), []

    def fault(self, chunk: Chunk, row: int) -> str:
        """Say that a cell is no number."""
        cell = chunk.column(self.index)[row]
        hint = ' with the same decimal mark as the rest' if cells.is_value(cell) else ''
        return (
            f'line {chunk.lines[row]} has {cell!r:.40} in the column {self.name}, '
            f'which is no number{hint}'
        )


def seconds(times: np.ndarray) -> np.ndarray:
    """Return NumPy's dates or durations as long doubles, which keep their nanoseconds."""
    nanoseconds = times.astype(f'{times.dtype.kind}8[ns]').astype(np.int64)
    return np.where(np.isnat(times), np.nan, nanoseconds.astype(np.longdouble) / 10**9)


def written(column: Cells) -> Mask:
    """Return which cells are not empty. NaN is how a container with types stores an empty one."""
    if isinstance(column, list):
        return np.array([bool(cell.strip()) for cell in column], bool)
    return ~np.isnan(column)


def has_value(column: Cells) -> Mask:
    """Return which cells hold a number or a time."""
    if isinstance(column, list):
        return np.array([cells.is_value(cell) for cell in column], bool)
    return written(column)
