"""The sheets of an xlsx workbook, which openpyxl streams a row at a time."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from slqr_ros.core.errors import InputError
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.tables.header import Row, table_of
from slqr_ros.logs.tables.packed import check_size
from slqr_ros.logs.tables.table import HEAD_ROWS, Opener, Table, Wanted

MAX_BYTES = 512 << 20
MAX_TEXTS = 32 << 20
"""Bytes in the table of texts, which openpyxl holds in memory."""
MAX_ELEMENT = 4 << 20
"""Bytes in one row or in the styles, each of which it parses whole."""

_MAX_ROWS = 1 << 20
"""A sheet has no more."""


def sheets(path: Path, wanted: Wanted) -> dict[str, Opener]:
    """Return the sheets that are not hidden."""
    with _faults(), ZipFile(path) as archive:
        _check_sizes(archive, path.stat().st_size)
        if b'purl.oclc.org/ooxml' in archive.read('_rels/.rels'):
            raise InputError('it is a Strict Open XML workbook: save it as ordinary xlsx or CSV')
    with _workbook(path) as book:
        names = [sheet.title for sheet in book.worksheets if sheet.sheet_state == 'visible']
    return {name: partial(_table, path, name, wanted) for name in names}


def _check_sizes(archive: ZipFile, packed: int) -> None:
    parts = [part for part in archive.infolist() if part.filename.endswith(('.xml', '.rels'))]
    check_size(sum(part.file_size for part in parts), packed, MAX_BYTES)
    for part in parts:
        name = part.filename.lower()
        if 'sharedstrings' in name:
            check_size(part.file_size, packed, MAX_TEXTS)
        elif 'sheets/' not in name:
            if any(word in name for word in ('styles', 'workbook', 'content_types', '_rels/.')):
                check_size(part.file_size, packed, MAX_ELEMENT)
        else:
            with archive.open(part) as file:
                rowless = 0
                while piece := file.read(1 << 18):
                    rowless = 0 if b'row>' in piece or b'row ' in piece else rowless + len(piece)
                    if rowless > MAX_ELEMENT:
                        raise InputError(
                            f'a row is larger than the limit of {MAX_ELEMENT >> 20} MiB'
                        )


@contextmanager
def _faults() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(f'the workbook is damaged: {error!s:.100}') from error


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    warnings.filterwarnings('ignore', module='openpyxl')  # Of formats that it would not write back.
    with (
        path.open('rb') as file,
        _faults(),
        closing(openpyxl.load_workbook(file, True, data_only=True, keep_links=False)) as book,
    ):
        yield book


def _table(path: Path, name: str, wanted: Wanted) -> Table:
    def read(skip: int, width: int | None, observer: Observer) -> Iterator[Row]:
        with _workbook(path) as book:
            sheet = book[name]
            stated = sheet.max_row or _MAX_ROWS
            sheet.reset_dimensions()  # Writers state them wrongly, which would drop rows.
            rows = islice(sheet.iter_rows(max_col=width, values_only=True), skip, _MAX_ROWS)
            for line, values in enumerate(rows, skip + 1):
                if not line % 1024:
                    observer.progress(min(1, line / stated))
                row = list(map(_text, values))
                while row and not row[-1]:
                    row.pop()
                if row:
                    yield line, row

    sample = list(islice(read(0, None, Observer()), HEAD_ROWS))
    if not sample:
        raise InputError('it is empty')
    return table_of(sample, wanted, read, {'format': 'xlsx'})


def _text(value: Any) -> str:
    """A number is written with no decimal mark, since cells of text beside it may have either."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if not isinstance(value, float):
        return '' if value is None else str(value)
    if value.is_integer():
        return str(int(value))
    digits, _, power = repr(value).partition('e')
    whole, _, fraction = digits.partition('.')
    return f'{whole}{fraction}e{int(power or 0) - len(fraction)}'
