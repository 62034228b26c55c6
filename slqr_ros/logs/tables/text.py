"""A table in text: its encoding, its delimiter, and its lines as rows."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import IO

from slqr_ros.core.errors import InputError, counted
from slqr_ros.logs.ledger import NO_NUMBERS
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.tables import cells, labview, printed
from slqr_ros.logs.tables.header import Row, named_table, table_of, texts, usual_width
from slqr_ros.logs.tables.table import HEAD_ROWS, Table, Wanted, fold

SAMPLE_BYTES = 1 << 20
"""The header must lie within this many bytes."""
MAX_LINE = SAMPLE_BYTES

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
_FEWEST_LINES = 4
_DELIMITERS = '\t;,| :'
_COMMENT = re.compile(r'\s*(?:[#%!;]+|//)\s*')
_LABEL = re.compile(r'[\w ]+[:=]\s+')
_ASSIGNED = re.compile(r'^[\w ]+ = +(?=[^\W\d])')
_SPACE_BEFORE_UNIT = re.compile(r' +(?=[\[(][^\s]*[\])])')


def text_table(open_bytes: Callable[[], IO[bytes]], size: int, wanted: Wanted) -> Table:
    """Return the table in a file of `size` bytes."""
    with open_bytes() as file:
        sample = file.read(SAMPLE_BYTES)
    encoding = _encoding(sample, wanted.encoding, wanted.names)
    text = sample.decode(encoding, errors='replace').rstrip('\0')
    if not text.strip():
        raise InputError('it is empty')
    if text.count('\0') > 10 or text.count('\ufffd') > len(text) / 10:
        raise InputError('it is neither a bag nor a table in text')
    lines = io.StringIO(printed.COLOUR.sub('', text), newline=None).readlines()
    if len(sample) == SAMPLE_BYTES:
        if len(lines) <= _FEWEST_LINES:
            raise InputError(
                f'its lines are too long: the limit is {SAMPLE_BYTES >> 20} MiB for the first '
                f'{_FEWEST_LINES}. Save fewer columns, with a row for each moment'
            )
        lines.pop()

    def read_lines(observer: Observer) -> Iterator[str]:
        with open_bytes() as binary, io.TextIOWrapper(binary, encoding, errors='replace') as file:
            for number, line in enumerate(iter(partial(file.readline, MAX_LINE), ''), 1):
                if len(line) == MAX_LINE and line.strip('\0'):
                    raise InputError(f'a line is longer than the limit of {MAX_LINE} characters')
                if not number % 4096:
                    observer.progress(min(1, binary.tell() / size))
                yield printed.COLOUR.sub('', line) if '\x1b' in line else line

    about = {'format': 'text', 'encoding': encoding}
    if text.startswith(labview.SIGNATURE):
        about['format'] = 'LabVIEW'
        return named_table(
            labview.COLUMNS, lambda it: labview.values(read_lines(it), wanted.columns), about
        )
    if names := printed.labels_of(lines[:HEAD_ROWS]):
        about['format'] = 'labelled text'
        return named_table(names, lambda it: printed.labelled(read_lines(it), names), about)
    return _delimited(lines, read_lines, wanted, about)


def _delimited(
    lines: list[str],
    read_lines: Callable[[Observer], Iterator[str]],
    wanted: Wanted,
    about: dict[str, str],
) -> Table:
    """Split at the delimiter, and behind any prefix, that turns most of the cells into values."""
    start, prefixes = ''.join(lines[: 2 * HEAD_ROWS]), {None, printed.prefix_of(lines[:HEAD_ROWS])}
    samples = {
        (prefix, mark): _sample(_without(prefix, lines), mark)
        for prefix in sorted(prefixes, key=bool)
        for mark in _DELIMITERS
        if mark in start or mark == ','
    }
    prefix, delimiter = max(samples, key=lambda key: _tabularity(samples[key]))
    if not (sample := samples[prefix, delimiter]):
        raise InputError('no header with the names of the columns was found')
    usual, bare = usual_width(sample), list(_without(prefix, lines[: sample[-1][0]]))
    sample = [(at, _as_names(bare[at - 1], row, delimiter, usual)) for at, row in sample]

    def stamp(line: str) -> str:
        return printed.stamp_of(match[0]) if prefix and (match := prefix.match(line)) else ''

    if stamped := any(stamp(lines[at - 1]) for at, _ in sample):
        for at, row in sample:
            row.insert(0, stamp(lines[at - 1]) if any(map(cells.is_value, row)) else printed.STAMP)
        if 0 < len(wanted.columns) <= usual:
            wanted = replace(wanted, columns=(printed.STAMP, *wanted.columns))

    def read(skip: int, width: int, observer: Observer) -> Iterator[Row]:
        last = ''

        def remembered() -> Iterator[str]:
            nonlocal last
            for last in read_lines(observer):  # noqa: UP028
                yield last

        for line, row in _parse(_without(prefix, remembered()), delimiter, skip):
            if stamped:
                row.insert(0, stamp(last) if any(map(cells.is_value, row)) else '')
            if len(row) == width or _fits(line, row, last, width, delimiter, observer):
                yield line, row

    return table_of(sample, wanted, read, about | {'delimiter': delimiter})


def _without(prefix: re.Pattern[str] | None, lines: Iterable[str]) -> Iterable[str]:
    if prefix is None:
        return lines
    return (line[match.end() :] if (match := prefix.match(line)) else line for line in lines)


def _as_names(line: str, row: list[str], delimiter: str, width: int) -> list[str]:
    """Return a row as a header would be meant. NumPy writes one as a comment, in any delimiter."""
    comment = _COMMENT.match(line) if not line.lstrip().startswith(delimiter) else None
    if len(row) == width and not (comment and delimiter == ' '):
        first = _COMMENT.sub('', row[0], count=1) if comment else _ASSIGNED.sub('', row[0])
        return [first or row[0], *row[1:]]
    line = line[comment.end() :].lstrip(_DELIMITERS) if comment else line
    for mark in _DELIMITERS if comment else ' ' * (delimiter == ' '):
        for text in (line, _LABEL.sub('', line, count=1)):
            text = _SPACE_BEFORE_UNIT.sub('', text) if mark == ' ' else text
            for _, names in _sample([text], mark):
                if len(names) == width and not any(map(cells.is_value, names)):
                    return names
    return row


def _fits(
    line: int, row: list[str], text: str, width: int, delimiter: str, observer: Observer
) -> bool:
    """Return whether a row of another width can be used. One that cannot is counted or refused."""
    reason = ''
    if _COMMENT.match(row[0]) and cells.number_text(row[0], '.') is None:
        reason = NO_NUMBERS
    elif len(row) < width and not text.endswith('\n') and any(map(cells.is_value, row)):
        observer.warn(f'the last line, {line}, is cut off and left out')
        reason = 'cut off'
    elif len(row) < width and delimiter == ' ' and any(map(cells.is_value, row)):
        observer.warn('rows with too few cells are left out: spaces do not show which is missing')
        reason = 'with too few cells'
    elif any(map(str.strip, row[width:])):
        if any(map(cells.is_value, row)):
            raise InputError(
                f'line {line} has {counted(len(row), "cell")}, but the header has {width}'
                + (' (decimal commas need quotes)' if delimiter == ',' else '')
            )
        reason = NO_NUMBERS
    observer.ledger.leave_out(bool(reason), reason)
    return not reason


def _encoding(sample: bytes, given: str, expected: Collection[str]) -> str:
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    if given:
        return given
    start = sample[:400]
    for zeros, encoding in ((start[1::2], 'utf-16-le'), (start[::2], 'utf-16-be')):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    try:
        codecs.getincrementaldecoder('utf-8')().decode(sample)
    except UnicodeDecodeError:
        names = [name for name in expected if not name.isascii()]
        starts = {page: fold(sample[:65536].decode(page, errors='replace')) for page in _CODE_PAGES}
        return max(_CODE_PAGES, key=lambda page: sum(name in starts[page] for name in names))
    return 'utf-8'


def _parse(lines: Iterable[str], delimiter: str, skip: int = 0) -> Iterator[Row]:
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


def _sample(lines: Iterable[str], delimiter: str) -> list[Row]:
    rows, budget = [], 20_000
    try:
        for line, row in islice(_parse(lines, delimiter), HEAD_ROWS):
            rows.append((line, row))
            budget -= len(row)
            if budget < 0 and len(rows) > 20:
                break
    except InputError:
        pass
    return rows


def _tabularity(rows: list[Row]) -> tuple[float, int]:
    """Return how much of the last rows is values, with the width to settle a tie."""
    score = 0.0
    for _, row in rows[-20:]:
        filled = [cell for cell in row if cell.strip()]
        if len(row) > 1 and filled:
            score += sum(map(cells.is_value, filled)) / len(filled)
    widths = {len(row) for _, row in rows[-20:]}
    usual = max(1, min((len(texts(row)) for _, row in rows[-20:]), default=0))
    named = score and any(len(row) in widths and len(texts(row)) > usual for _, row in rows)
    return score * (1 if named else 0.1), max(widths, default=0)
