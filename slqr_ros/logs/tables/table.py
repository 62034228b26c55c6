"""A table's encoding, delimiter and header, and its rows as text."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import compress, islice
from pathlib import Path
from statistics import median_low
from textwrap import shorten

from slqr_ros.core.errors import InputError, counted, did_you_mean
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.tables import cells

SAMPLE_BYTES = 1 << 20
SAMPLE_ROWS = 300
"""The header must lie within this many rows, and the first mebibyte."""
MAX_LINE = SAMPLE_BYTES
CHUNK_CELLS = 100_000

_MARKS = (
    (codecs.BOM_UTF32_LE, 'utf-32'),
    (codecs.BOM_UTF32_BE, 'utf-32'),
    (codecs.BOM_UTF16_LE, 'utf-16'),
    (codecs.BOM_UTF16_BE, 'utf-16'),
    (codecs.BOM_UTF8, 'utf-8-sig'),
)
_CODE_PAGES = (
    'cp1252',
    'cp1250',
    'cp1251',
    'cp1253',
    'cp850',
    'mac_roman',
    'cp932',
    'gbk',
    'cp949',
)
_DELIMITERS = '\t;,| '
_NOT_TEXT = {
    b'PK\x03\x04': 'a workbook or a zip archive: save the table as CSV',
    b'\xd0\xcf\x11\xe0': 'an Excel workbook: save the table as CSV',
    b'\x1f\x8b': 'compressed with gzip: unpack it first',
    b'PAR1': 'a Parquet file: save the table as CSV',
}


@dataclass(frozen=True)
class Chunk:
    """Rows of a table, each as wide as the header."""

    rows: list[list[str]]
    lines: list[int]

    def column(self, index: int) -> list[str]:
        """Return one column's cells."""
        return [row[index] for row in self.rows]

    def select(self, keep: list[bool]) -> 'Chunk':
        """Return some of the rows."""
        return Chunk(list(compress(self.rows, keep)), list(compress(self.lines, keep)))


def fold(name: str) -> str:
    """Return a name without what may differ by chance: case, spaces, and how a path is written."""
    name = unicodedata.normalize('NFKC', name).casefold()
    name = re.sub(r'[\u200b\ufeff"\]]', '', name).strip().lstrip('#%').strip()
    return re.sub(r'[\s_-]+', '_', re.sub(r'[./\[]+', '/', name)).strip('/')


class Table:
    """A delimited text file."""

    def __init__(self, path: Path, encoding: str = '', expected: Collection[str] = ()) -> None:
        """Find the layout. The `expected` names help to tell the header and the code page."""
        self.path = path
        with path.open('rb') as file:
            sample = file.read(SAMPLE_BYTES)
        for magic, kind in _NOT_TEXT.items():
            if sample.startswith(magic):
                raise InputError(f'it is {kind}')
        self.encoding, self.guessed = _encoding(sample, encoding, expected)
        text = sample.decode(self.encoding, errors='replace').rstrip('\0')
        if not text.strip():
            raise InputError('it is empty')
        if text.count('\0') > 10 or text.count('\ufffd') > len(text) / 10:
            raise InputError('it is neither a bag nor a table in text')
        lines = io.StringIO(text, newline=None).readlines()
        lines = lines[:-1] if len(sample) == SAMPLE_BYTES else lines
        self.delimiter = max(_DELIMITERS, key=lambda mark: _tabularity(_sample(lines, mark)))
        rows = _sample(lines, self.delimiter)
        self._header_line, header = _header(rows, {fold(name) for name in expected})
        self.columns = [name.replace('\ufeff', '').strip() for name in header]
        self.sample = [row for line, row in rows if line > self._header_line]
        self._folded = [fold(name) for name in self.columns]

    def find(self, name: str) -> int | None:
        """Return the index of a column. Its exact name wins over other spellings."""
        for names, key in ((self.columns, name), (self._folded, fold(name))):
            found = [index for index, column in enumerate(names) if column == key]
            if len(found) > 1:
                places = ' and '.join(str(index + 1) for index in found[:5])
                raise InputError(f'the columns {places} are each called {name}')
            if found:
                return found[0]
        return None

    def lack(self, name: str) -> str:
        """Say that there is no column `name`."""
        hint = did_you_mean(name, self.columns) or (
            f'; there are {shorten(", ".join(self.columns), 120, placeholder=" ...")}'
        )
        if self.guessed and not name.isascii():
            hint += f' (read as {self.encoding}: log.encoding sets another)'
        return f'there is no column {name}{hint}'

    def chunks(self, observer: Observer) -> Iterator[Chunk]:
        """Yield the rows below the header, without the empty ones."""
        width, size = len(self.columns), self.path.stat().st_size
        chunk = Chunk([], [])
        with (
            self.path.open('rb') as binary,
            io.TextIOWrapper(binary, self.encoding, errors='replace') as file,
        ):
            last = ['']
            lines = _lines(lambda: file.readline(MAX_LINE), last)
            for line, row in _parse(lines, self.delimiter, self._header_line):
                if len(row) < width and not last[0].endswith('\n'):
                    observer.warn(f'the last line, {line}, is cut off and left out')
                    break
                if len(row) > width and any(map(str.strip, row[width:])):
                    raise InputError(
                        f'line {line} has {counted(len(row), "cell")}, but the header has {width}'
                        + (' (decimal commas need quotes)' if self.delimiter == ',' else '')
                    )
                chunk.rows.append(row if len(row) >= width else row + [''] * (width - len(row)))
                chunk.lines.append(line)
                if len(chunk.rows) * width >= CHUNK_CELLS:
                    observer.progress(binary.tell() / size)
                    yield chunk
                    chunk = Chunk([], [])
        if chunk.rows:
            yield chunk


def _encoding(sample: bytes, given: str, expected: Collection[str]) -> tuple[str, bool]:
    """Return the encoding, and whether it is a guess."""
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding, False
    if given:
        return given, False
    start = sample[:400]
    for zeros, encoding in ((start[1::2], 'utf-16-le'), (start[::2], 'utf-16-be')):
        if zeros.count(0) > len(zeros) / 2:
            return encoding, False
    try:
        codecs.getincrementaldecoder('utf-8')().decode(sample)
    except UnicodeDecodeError:
        names = [fold(name) for name in expected if not name.isascii()]
        texts = {page: fold(sample[:65536].decode(page, errors='replace')) for page in _CODE_PAGES}
        return max(_CODE_PAGES, key=lambda page: sum(name in texts[page] for name in names)), True
    return 'utf-8', False


def _lines(read: Callable[[], str], last: list[str]) -> Iterator[str]:
    while line := read():
        if len(line) == MAX_LINE and line.strip('\0'):
            raise InputError(f'a line is longer than the limit of {MAX_LINE} characters')
        last[0] = line
        yield line


def _parse(lines: Iterator[str], delimiter: str, skip: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not empty, with the number of its last line."""
    blanks = ' \t\n' if delimiter == ' ' else ''
    clean = (line.replace('\0', '').strip(blanks) for line in islice(lines, skip, None))
    reader = csv.reader(clean, delimiter=delimiter, skipinitialspace=True)
    first = skip + 1
    try:
        for row in reader:
            if skip + reader.line_num - first > 50:
                raise csv.Error('a quote is not closed')
            first = skip + reader.line_num + 1
            if any(row):
                yield first - 1, row
    except csv.Error as error:
        raise InputError(f'line {first} cannot be parsed: is a quote left open?') from error


def _sample(lines: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    rows, budget = [], 20_000
    try:
        for line, row in islice(_parse(iter(lines), delimiter), SAMPLE_ROWS):
            rows.append((line, row))
            budget -= len(row)
            if budget < 0 and len(rows) > 20:
                break
    except InputError:
        pass
    return rows


def _tabularity(rows: list[tuple[int, list[str]]]) -> tuple[float, int]:
    """Return how much of the last rows is values, with the width to settle a tie."""
    score = 0.0
    for _, row in rows[-20:]:
        filled = [cell for cell in row if cell.strip()]
        if len(row) > 1 and filled:
            score += sum(map(cells.is_value, filled)) / len(filled)
    widths = {len(row) for _, row in rows[-20:]}
    named = any(len(row) in widths and len(_texts(row)) > 1 for _, row in rows)
    return score * (1 if named else 0.1), max(widths, default=0)


def _texts(row: list[str]) -> set[str]:
    return {fold(cell) for cell in row if cell.strip() and not cells.is_value(cell)} - {''}


def _header(rows: list[tuple[int, list[str]]], expected: set[str]) -> tuple[int, list[str]]:
    """Return the row with most of the expected names, or else the fitting one with most names."""
    best, rank = None, (0, 0, 0)
    width = median_low([len(row) for _, row in rows[-20:]] or [0])
    for line, row in rows:
        texts = {text for text in _texts(row) if cells.number_text(text, '.') is None}
        if (
            len(texts) > 1
            and (mine := (len(texts & expected), abs(len(row) - width) <= 1, len(texts))) > rank
        ):
            best, rank = (line, row), mine
    if best is None:
        raise InputError('no header with the names of the columns was found')
    return best
