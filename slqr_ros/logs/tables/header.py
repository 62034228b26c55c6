"""Finding the header among rows of text, and making the rows below it a table."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from statistics import median_low

from slqr_ros.core.errors import InputError, counted
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.table import CHUNK_CELLS, HEAD_ROWS, Chunk, Table, Wanted, fold

Row = tuple[int, list[str]]
"""With the number of its last line."""

TYPICAL = 20
"""The last rows of a sample are taken to be data."""


def usual_width(rows: list[Row]) -> int:
    """Return the number of cells in a row of data."""
    return median_low([len(row) for _, row in rows[-TYPICAL:]] or [0])


def texts(row: list[str]) -> set[str]:
    """Return a row's cells that could be names, folded."""
    return {fold(cell) for cell in row if cell.strip() and not cells.is_value(cell)} - {''}


def table_of(
    sample: list[Row],
    wanted: Wanted,
    read: Callable[[int, int, Observer], Iterable[Row]],
    about: dict[str, str],
) -> Table:
    """Return the table that begins with `sample`.

    `read` is given the header's line and width, and yields the rows below it, none of them wider.
    """
    width, values = usual_width(sample), median_low(_values(r) for _, r in sample[-TYPICAL:])
    header, warning = _header(sample, wanted.names, width, values), ''
    if header and (not wanted.columns or abs(len(header[1]) - width) <= 1):
        line, names = header
    elif values:
        first = next(i for i, (_, row) in enumerate(sample) if _is_data(row, width, values))
        line, header = sample[first - 1][0] if first else 0, None
        names = _made_up([row for _, row in sample[first:]], width)
    else:
        raise InputError('no header with the names of the columns was found')
    names = [name.replace('\ufeff', '').strip() for name in names]
    body = [row for row in sample if row[0] > line]
    named = max((i + 1 for i, name in enumerate(names) if name), default=0)
    if wanted.columns:
        given = f'log.columns has {counted(len(wanted.columns), "name")}'
        if len(wanted.columns) > max(width, len(names)):
            raise InputError(f'{given}, but the rows have {counted(width, "cell")}')
        if len(wanted.columns) < min(width, named):
            warning = f'{given} for {width} columns, so the last are not read'
        names = [*wanted.columns, *[''] * (max(width, len(names)) - len(wanted.columns))]
    elif body and named > (widest := max(len(row) for _, row in body)):
        mismatch = f'the header has {named} names, but the rows have {counted(widest, "cell")}'
        if about.get('delimiter') == ' ':
            raise InputError(f'{mismatch}: name the columns in log.columns')
        warning = (
            f'{mismatch}, so the last columns are taken as empty' if 'delimiter' in about else ''
        )

    def chunks(observer: Observer) -> Iterator[Chunk]:
        return _chunked(read(line, len(names), observer), len(names), CHUNK_CELLS)

    head = next(_chunked(body, len(names), len(body) * len(names)), Chunk.of_rows([], []))
    return Table(names, head, chunks, about, '', bool(header or wanted.columns), warning)


def named_table(
    names: list[str], read: Callable[[Observer], Iterable[Row]], about: dict[str, str]
) -> Table:
    """Return a table whose columns are known, and whose rows are all data."""
    first = list(islice(read(Observer()), HEAD_ROWS))
    head = Chunk.of_rows([row for _, row in first], [line for line, _ in first])
    return Table(
        names, head, lambda observer: _chunked(read(observer), len(names), CHUNK_CELLS), about
    )


def _values(row: list[str]) -> int:
    return sum(map(cells.is_value, row))


def _is_data(row: list[str], width: int, values: int) -> bool:
    return (count := _values(row)) >= values or (len(row) == width and count > values / 2)


def _header(sample: list[Row], expected: frozenset[str], width: int, values: int) -> Row | None:
    """Return the row with most of the expected names, or else the fitting one with most names."""
    best, rank, data = None, (False, 0, False, 0), 0
    for line, row in sample:
        count = _values(row)
        if count and count >= values:
            data += 1
            if rank[0] and data > TYPICAL:
                break
            continue
        names = {text for text in texts(row) if cells.number_text(text, '.') is None}
        hits, fits = len(names & expected), abs(len(row) - width) <= 1
        mine = (fits and hits > 0, hits, fits, len(names))
        if len(names) > 1 and (hits or count <= values / 2) and mine > rank:
            best, rank = (line, row), mine
    return best


def _made_up(rows: list[list[str]], width: int) -> list[str]:
    """Return column_1 and so on. `ros2 topic echo --csv` begins with the two parts of a stamp."""
    names = [f'column_{i + 1}' for i in range(width)]
    pairs = [row[:2] for row in rows if len(row) == width]
    if width > 2 and all(cell.isdecimal() and len(cell) < 11 for pair in pairs for cell in pair):
        stamps = [(int(sec), int(nanosec)) for sec, nanosec in pairs]
        if 1e8 <= max(nanosec for _, nanosec in stamps) < 1e9 and stamps[0] < stamps[-1]:
            names[:2] = 'sec', 'nanosec'
    return names


def _chunked(rows: Iterable[Row], width: int, size: int) -> Iterator[Chunk]:
    kept, lines, most = [], [], max(1, size // width)
    for line, row in rows:
        kept.append(row if len(row) >= width else row + [''] * (width - len(row)))
        lines.append(line)
        if len(kept) >= most:
            yield Chunk.of_rows(kept, lines)
            kept, lines = [], []
    if kept:
        yield Chunk.of_rows(kept, lines)
