"""The variables of a MATLAB file, as tables of the vectors that have one length."""

import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.logs.extras import library
from slqr_ros.logs.tables.packed import check_size
from slqr_ros.logs.tables.table import CHUNK_CELLS, Cells, Opener, Table, Wanted, fold
from slqr_ros.logs.tables.times import TIME_NAMES

MAX_BYTES = 256 << 20
"""Of all the variables, which are loaded at once."""
MAX_COLUMNS = 1000

_HEADER = 128
_COMPRESSED = 15
_DEPTH = 8


def is_matlab(start: bytes) -> bool:
    """Return whether a file begins so. Version 4 has only its first matrix's header to show."""
    for order in '<>' if len(start) > 20 else ():
        kind, _, _, imaginary, length = struct.unpack(f'{order}5I', start[:20])
        if kind < 1053 and imaginary < 2 and re.fullmatch(rb'[A-Za-z]\w*\0', start[20:][:length]):
            return True
    return start.startswith((b'MATLAB 5.0 MAT', b'MATLAB 7.3 MAT'))


def variables(path: Path, wanted: Wanted) -> dict[str, Opener]:
    """Return a table for each struct that has a time of its own, and for each length of vector."""
    with path.open('rb') as file:
        header = file.read(_HEADER)
    try:
        tree = _load_hdf5(path) if header.startswith(b'MATLAB 7.3') else _load(path, header)
    except InputError:
        raise
    except Exception as error:  # Both libraries raise many kinds for a damaged file.
        raise InputError(f'the MATLAB file is damaged or cut off: {error!s:.100}') from error
    while len(tree) == 1 and isinstance(inner := next(iter(tree.values())), dict):
        tree = inner
    tables: dict[str, Opener] = {}
    for name, columns in _structs('', tree):
        lengths = {len(cells) for cells in columns.values()} - {0, 1}
        for length in sorted(lengths, reverse=True):
            own = {key: cells for key, cells in columns.items() if len(cells) in (1, length)}
            first = next(key for key, cells in own.items() if len(cells) == length)
            timed = any(fold(key) in TIME_NAMES and len(own[key]) == length for key in own)
            title = name if name and timed and name not in tables else f'{name}.{first}'.lstrip('.')
            tables[title] = partial(_table, own, length, wanted)
    if not tables:
        raise InputError(
            'it holds no vectors of numbers: save a table or timetable with parquetwrite or '
            "writetable, or after table2struct(T, 'ToScalar', true)"
        )
    return tables


def _load(path: Path, header: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    order, size = '<' if header.endswith(b'IM') else '>', 0
    with path.open('rb') as file:
        if not header.startswith(b'MATLAB'):  # Version 4 is never packed.
            check_size(size := path.stat().st_size, size, MAX_BYTES)
        at = file.seek(size or _HEADER)
        while len(tag := file.read(8)) == 8:  # Each variable begins with its size, even if packed.
            kind, stored = struct.unpack(f'{order}II', tag)
            if kind == _COMPRESSED:
                tag = zlib.decompressobj().decompress(file.read(min(stored, 4096)), 8)
            size += struct.unpack(f'{order}II', tag)[1]
            check_size(size, path.stat().st_size, MAX_BYTES)
            at = file.seek(at + 8 + stored)
        file.seek(0)
        with warnings.catch_warnings():
            warnings.simplefilter('ignore')
            loaded = loadmat(file, simplify_cells=True)
    return {name: value for name, value in loaded.items() if not name.startswith('__')}


def _load_hdf5(path: Path) -> dict[str, Any]:
    h5py = library('h5py', 'matlab', 'A MATLAB file of version 7.3')
    size = 0

    def is_spread(field: Any) -> bool:
        """An array of structs has a list of references for each field. A cell array has a class."""
        listed = isinstance(field, h5py.Dataset) and h5py.check_ref_dtype(field.dtype)
        return bool(listed) and 'MATLAB_class' not in field.attrs

    def load(node: Any, depth: int) -> Any:
        nonlocal size
        if depth > _DEPTH or 'MATLAB_object_decode' in node.attrs or 'MATLAB_empty' in node.attrs:
            return None
        if isinstance(node, h5py.Group):
            own = {key: node[key] for key in node if not key.startswith('#')}
            fields = {key: load(field, depth + 1) for key, field in own.items()}
            if not (depth and own and all(map(is_spread, own.values()))):
                return fields
            rows = [dict(zip(own, row, strict=True)) for row in zip(*fields.values(), strict=True)]
            return rows[0] if len(rows) == 1 else rows
        size += node.size * node.dtype.itemsize
        check_size(size, path.stat().st_size, MAX_BYTES)
        value = np.asarray(node).T
        if h5py.check_ref_dtype(node.dtype):
            return [load(node.file[reference], depth + 1) for reference in value.ravel()]
        if node.attrs.get('MATLAB_class') in (b'char', 'char'):
            value = np.array([''.join(map(chr, row)) for row in value.tolist()])
        return value.squeeze()[()]

    with h5py.File(path, 'r') as file:
        return dict(load(file, 0))


def _structs(name: str, tree: dict[str, Any]) -> Iterator[tuple[str, dict[str, Cells]]]:
    """Yield the columns of `tree`, and those of each struct inside that has its own time."""
    columns: dict[str, Cells] = {}
    pending = list(tree.items())
    for key, value in pending:
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            if all(cell is None or np.isscalar(cell) for cell in value[0].values()):
                # One struct for each row.
                pending += [(f'{key}.{field}', [row[field] for row in value]) for field in value[0]]
            else:
                pending += [(f'{key}[{i}]', item) for i, item in enumerate(value)]
        elif not isinstance(value, dict):
            columns |= _columns(key, value)
        elif any(fold(field) in TIME_NAMES for field in value):
            yield from _structs(f'{name}.{key}'.lstrip('.'), value)
        else:
            pending += [(f'{key}.{field}', item) for field, item in value.items()]
    yield name, columns


def _columns(name: str, value: Any) -> dict[str, Cells]:
    items = value if isinstance(value, list) else np.atleast_1d(value)
    if isinstance(items, list) or items.dtype.kind in 'OU':
        texts = [np.ravel(item) for item in items]
        plain = all(text.size <= 1 and text.dtype.kind in 'Ubiuf' for text in texts)
        return {name: [str(text[0]) if text.size else '' for text in texts]} if plain else {}
    if items.dtype.kind not in 'biuf' or items.ndim > 2:
        return {}
    if items.ndim == 1:
        return {name: items}
    rows = items if len(items) < items.shape[1] else items.T
    return {f'{name}[{i}]': row for i, row in enumerate(rows[:MAX_COLUMNS])}


def _table(columns: dict[str, Cells], length: int, wanted: Wanted) -> Table:
    names, cells = list(columns), list(columns.values())
    vectors = [i for i, column in enumerate(cells) if len(column) == length]
    if wanted.columns and len(wanted.columns) != len(vectors):
        raise InputError(f'log.columns has {len(wanted.columns)} names, for {len(vectors)} columns')
    for index, name in zip(vectors, wanted.columns, strict=False):
        names[index] = name

    def piece(index: int, start: int, count: int) -> Cells:
        one = cells[index]
        if len(one) == length:
            return one[start : start + count]
        return one * count if isinstance(one, list) else one.repeat(count)

    table = Table.of_columns(names, piece, length, max(1024, CHUNK_CELLS // len(names)), 'MATLAB')
    return replace(table, wide=not any(isinstance(cells[index], list) for index in vectors))
