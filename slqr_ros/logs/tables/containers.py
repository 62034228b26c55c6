"""The tables in a file or a folder, told apart by their first bytes."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

from slqr_ros.core.errors import InputError, did_you_mean
from slqr_ros.logs.tables import matlab, mdf, packed, workbook
from slqr_ros.logs.tables.parquet import parquet_table
from slqr_ros.logs.tables.table import Opener, Table, Wanted, fold
from slqr_ros.logs.tables.text import text_table

_SUFFIX = re.compile(
    r'\.(?:(?:csv|tsv|txt|dat|lvm)(?:\.(?:gz|bz2|xz|zstd?|lz4|zip))?|parquet|pq|xls[xm]|mat|mf4|mdf)$',
    re.IGNORECASE,
)
_FOREIGN = {
    b'ULog\x01\x12\x35': (
        'a ULog file: pip install pyulog, convert it with `ulog2csv -o FOLDER FILE`, and give the '
        "folder with --set 'signals.t=timestamp / 1e6'"
    ),
    b'\xd0\xcf\x11\xe0': 'an old or encrypted Excel workbook: save it as xlsx or CSV',
    b'\x89HDF': 'an HDF5 file: save the table as Parquet or CSV',
    b'ARROW1': 'an Arrow file: save the table as Parquet or CSV',
    b'\x93NUMPY': 'a NumPy array: save it with numpy.savetxt',
    b'7z\xbc\xaf': 'a 7z archive: unpack it first',
    b'Rar!\x1a': 'a RAR archive: unpack it first',
}
_ZIP, _PARQUET, _MDF = b'PK\x03\x04', b'PAR1', (mdf.FINISHED, mdf.UNFINISHED)
_SEEKING = (_ZIP, _PARQUET, *_MDF, *packed.CODECS, b'\x89MCAP', b'SQLite format', b'#ROSBAG')
"""These cannot be read while they are being unpacked."""


def stem(name: str) -> str:
    """Return a file's name without the endings that tell its format."""
    return _SUFFIX.sub('', name) if _SUFFIX.search(name) else name


def tables_in(path: Path, wanted: Wanted, sheet: str = '') -> dict[str, Opener]:
    """Return what opens each table of a log, by its name. `sheet` is the setting log.sheet."""
    tables = _folder(path, wanted, sheet) if path.is_dir() else _file(path, wanted)
    chosen = {name: opener for name, opener in tables.items() if fold(stem(name)) == fold(sheet)}
    if sheet and not chosen and len(tables) > 1 and not path.is_dir():
        hint = did_you_mean(sheet, tables) or f'; there are {", ".join(tables):.200}'
        raise InputError(f'log.sheet: there is no table {sheet}{hint}')
    tables = chosen if sheet and chosen else tables
    if not tables:
        raise InputError('it holds no table')
    if len(tables) == 1 and not path.is_dir():
        return {'': next(iter(tables.values()))}
    return {name: partial(_named, name, opener) for name, opener in tables.items()}


def _named(name: str, opener: Opener) -> Table:
    return replace(opener(), name=name)


def _is_table(name: str) -> bool:
    """Leave out hidden files, and those that Excel and macOS put beside the real ones."""
    hidden = any(part.startswith(('.', '~$', '__MACOSX')) for part in name.split('/'))
    return bool(_SUFFIX.search(name)) and not hidden


def _folder(path: Path, wanted: Wanted, sheet: str) -> dict[str, Opener]:
    files = [file for file in sorted(path.iterdir()) if _is_table(file.name) and file.is_file()]
    if not files:
        raise InputError(
            'the folder holds no .mcap, .db3 or .bag file and no table; name each log in it'
        )
    return {file.name: partial(_only_table, file, wanted, sheet) for file in files}


def _only_table(path: Path, wanted: Wanted, sheet: str) -> Table:
    try:
        first, *others = tables_in(path, wanted, sheet).values()
        if others:
            raise InputError('it holds several tables: give it by itself, or set log.sheet')
        return first()
    except OSError as error:
        raise InputError(error.strerror or str(error)) from error


def _file(path: Path, wanted: Wanted) -> dict[str, Opener]:
    with path.open('rb') as file:
        start = file.read(512)
    _refuse_foreign(start)
    if start.startswith(_ZIP):
        return _archive(path, wanted)
    if start.startswith(_MDF):
        return mdf.groups(path)
    if matlab.is_matlab(start):
        return matlab.variables(path, wanted)
    if start.startswith(_PARQUET):
        return {'': partial(parquet_table, path)}
    for magic, codec in packed.CODECS.items():
        if start.startswith(magic):
            return {'': partial(_unpacked, partial(codec, path), path.stat().st_size, wanted)}
    return {'': partial(text_table, lambda: path.open('rb'), path.stat().st_size, wanted)}


def _refuse_foreign(start: bytes) -> None:
    for magic, kind in _FOREIGN.items():
        if start.startswith(magic):
            raise InputError(f'it is {kind}')
    if start[257:262] == b'ustar':
        raise InputError('it is a tar archive: unpack it first')


def _archive(path: Path, wanted: Wanted) -> dict[str, Opener]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = {part.filename: part for part in archive.infolist() if not part.is_dir()}
    except (*packed.DAMAGE, ValueError) as error:
        raise InputError('it is a workbook or zip archive that is damaged or cut off') from error
    if 'content.xml' in members or 'xl/workbook.bin' in members:
        raise InputError('it is a workbook of another kind: save it as xlsx or CSV')
    if '[Content_Types].xml' in members:
        return workbook.sheets(path, wanted)
    names = sorted(filter(_is_table, members)) or list(members) * (len(members) == 1)
    packed.check_size(sum(members[name].file_size for name in names), path.stat().st_size)

    def unpack(name: str) -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:  # The member keeps the file open.
            return archive.open(name)

    return {n: partial(_unpacked, partial(unpack, n), path.stat().st_size, wanted) for n in names}


def _unpacked(unpack: Callable[[], Any], size: int, wanted: Wanted) -> Table:
    size, cut = packed.measure(unpack, size)
    with packed.first_bytes(unpack(), size) as file:
        start = file.read(512)
    _refuse_foreign(start)
    if start.startswith(_SEEKING) or matlab.is_matlab(start):
        raise InputError('what is compressed in it is not a table in text: unpack it first')
    table = text_table(lambda: packed.first_bytes(unpack(), size), size, wanted)
    return replace(table, warning='it is cut off, so only its start is read') if cut else table
