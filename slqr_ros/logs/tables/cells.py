"""Numbers and times, as they are written in a table's cells."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from datetime import datetime, timezone
from functools import lru_cache

import numpy as np

from slqr_ros.core.problem import Array

_BLANKS = {
    '',
    'na',
    'n/a',
    '#n/a',
    'nan',
    '-nan',
    'null',
    'none',
    'nil',
    '-',
    '--',
    '?',
    '.',
    '–',
    '—',
}
_ERRORS = re.compile(r'#[\w/ ]+[!?]|#nv|-?1\.#\w+')
_TRUTHS = {'true': '1', 'false': '0', 'wahr': '1', 'falsch': '0', 'vrai': '1', 'faux': '0'}
_LOOKALIKES = str.maketrans({'−': '-', '\u200b': '', '\ufeff': '', '\x1a': '', '\0': ''})
_LOOKALIKES |= {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1B)}  # Full-width digits.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}\s'’]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, group in ('.,', ',.')
}
_PLAIN = re.compile(r'[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|infinity)')
_NEGATED = re.compile(r"\((\d[\d.,'’\s]*)\)|(\d[\d.,'’\s]*)-")
"""How spreadsheets and accounts write a negative number."""
_DOUBTFUL = re.compile(r'[-+(]?[1-9]\d{0,2}[.,]\d{3}[-)]?')
_DAY_FIRST = re.compile(r'^(\d\d?)\.(\d\d?)\.(\d{4})')
_DATE = re.compile(
    r'(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)[t\s/_]+)?(\d+):(\d\d)(?::(\d\d))?(?:[.,](\d+))?'
    r'\s*(z|utc|[-+]\d\d(?::?\d\d)?)?'
)


def _tidy(cell: str) -> str:
    return cell.translate(_LOOKALIKES).strip().strip('"\'').strip().lower()


def number_text(cell: str, mark: str) -> str | None:
    """Return a cell as Python writes numbers, 'nan' if it is blank, or None if it is neither."""
    text = _tidy(cell)
    if text in _BLANKS or _ERRORS.fullmatch(text):
        return 'nan'
    if negated := _NEGATED.fullmatch(text):
        text = '-' + (negated[1] or negated[2]).strip()
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf'[^-\d{mark}]', '', text)
    elif mark == ',' and '.' in text:
        return None
    text = _TRUTHS.get(text, text).replace(mark, '.')
    return text if text.isascii() and _PLAIN.fullmatch(text) else None


def labels(cells: Sequence[str] | np.ndarray) -> list[str]:
    """Return cells as names, so that 7, 7.0 and ' 7' are one. A blank is ''."""
    texts = list(map(str, cells.tolist())) if isinstance(cells, np.ndarray) else cells
    tidy = {text: _label(text) for text in set(texts)}
    return [tidy[text] for text in texts]


def _label(text: str) -> str:
    text = unicodedata.normalize('NFC', text).strip()
    if re.fullmatch(r'-?\d+e-\d+', text):
        return repr(float(text))
    return (
        ''
        if text.lower() in ('nan', 'n/a', '#n/a', 'null')
        else re.sub(r'^(-?\d+)[.,]0$', r'\1', text)
    )


def is_value(cell: str) -> bool:
    """Return whether a cell holds a number or a time, in any spelling."""
    return any(number_text(cell, mark) not in (None, 'nan') for mark in '.,') or is_date(cell)


def is_date(cell: str) -> bool:
    """Return whether a cell holds a date with a time, or a time of day."""
    return bool(_match_date(cell))


def _match_date(cell: str) -> re.Match[str] | None:
    return _DATE.fullmatch(_DAY_FIRST.sub(r'\3-\2-\1', _tidy(cell)))


def decimal_mark(cells: Sequence[str]) -> str:
    """Return the mark of the first cell that can be read one way only, or '' if none can."""
    for cell in cells:
        if '.' in cell or ',' in cell:
            marks = [mark for mark in '.,' if number_text(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return ''


def doubtful_comma(cells: Sequence[str]) -> str:
    """Return a cell such as 1,234, which may be about one or about a thousand, or ''."""
    return next((cell for cell in cells if ',' in cell and _DOUBTFUL.fullmatch(_tidy(cell))), '')


def numbers(cells: Sequence[str], mark: str) -> tuple[Array, list[int]]:
    """Return the cells as numbers, with NaN for a blank, and the indices of those that are text."""
    try:
        joined = '\n'.join(cells)
        if '_' not in joined and ('.' if mark == ',' else ',') not in joined:
            plain = cells if mark == '.' else [cell.replace(',', '.') for cell in cells]
            return np.array([float(cell or 'nan') for cell in plain]), []
    except ValueError:
        pass
    texts = {cell: number_text(cell, mark) for cell in set(cells)}
    values = np.array([float(texts[cell] or 'nan') for cell in cells])
    return values, [index for index, cell in enumerate(cells) if texts[cell] is None]


def exact_numbers(cells: Sequence[str], mark: str) -> np.ndarray:
    """Return long doubles, which hold a calendar time to the nanosecond. NaN for any other text."""
    with warnings.catch_warnings():
        warnings.simplefilter('ignore')  # Of a number that overflows.
        try:
            if mark == '.':
                return np.array(cells, dtype=np.longdouble)
        except ValueError:
            pass
        return np.array([number_text(cell, mark) or 'nan' for cell in cells], dtype=np.longdouble)


def dates(cells: Sequence[str]) -> np.ndarray:
    """Return seconds since 1970, or since midnight if there is no date. NaN for any other text."""
    whole, fraction = np.full(len(cells), np.nan, np.longdouble), np.zeros(len(cells))
    for row, cell in enumerate(cells):
        if match := _match_date(cell):
            year, month, day, hour, minute, second, digits, zone = match.groups()
            if second is None:  # Spreadsheets write minutes and seconds as 12:34.5.
                hour, minute, second = (hour, minute, 0) if year else (0, hour, minute)
            of_day = int(hour) * 3600 + int(minute) * 60 + int(second)
            whole[row] = _midnight(year, month, day, zone) + of_day
            fraction[row] = float(f'0.{digits or 0}')
    return whole + fraction


@lru_cache(maxsize=16)
def _midnight(year: str | None, month: str, day: str, zone: str | None) -> float:
    ahead = 0
    if zone and zone[0] in '+-':
        digits = zone[1:].replace(':', '').ljust(4, '0')
        ahead = int(zone[0] + '1') * (int(digits[:2]) * 3600 + int(digits[2:]) * 60)
    if year is None:
        return -ahead
    try:
        return datetime(int(year), int(month), int(day), tzinfo=timezone.utc).timestamp() - ahead
    except ValueError:
        return np.nan
