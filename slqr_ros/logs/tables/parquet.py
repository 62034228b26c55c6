"""A Parquet file, which pyarrow streams a batch at a time."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, reduce
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.logs.extras import library
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.tables.table import CHUNK_CELLS, HEAD_ROWS, Cells, Chunk, Table

MAX_ELEMENTS = 1000
"""Of one column's lists and structs. Those beyond are not read."""

_Path = tuple[str | int, ...]


def parquet_table(path: Path) -> Table:
    """Return the table. A struct's fields become columns such as `pose.x`, and a list's `x[0]`."""
    parquet = library('pyarrow.parquet', 'parquet', 'Parquet')
    import pyarrow

    def batches(rows: int, observer: Observer) -> Iterator[tuple[Any, int]]:
        try:
            with path.open('rb') as binary:
                file, done = parquet.ParquetFile(binary, buffer_size=1 << 16, pre_buffer=False), 0
                for batch in file.iter_batches(rows, use_threads=False):
                    yield _with_index(batch, done, file.metadata.num_rows), done
                    done += len(batch)
                    observer.progress(done / file.metadata.num_rows)
        except (pyarrow.ArrowException, OSError) as error:
            raise InputError(f'the Parquet file is damaged or cut off: {error!s:.100}') from error

    def chunks(observer: Observer) -> Iterator[Chunk]:
        rows = max(1024, CHUNK_CELLS // max(len(names), 1))
        return (_chunk(batch, paths, done) for batch, done in batches(rows, observer))

    first, _ = next(batches(HEAD_ROWS, Observer()), (None, 0))
    if first is None:
        raise InputError('it is empty')
    leaves = [
        leaf
        for at, name in enumerate(first.schema.names)
        for leaf in islice(_leaves(name.strip(), (at,), first.column(at)), MAX_ELEMENTS)
    ]
    names, paths = [name for name, _ in leaves], [path for _, path in leaves]
    if '__index_level_0__' in names and 'time' not in names:  # pandas's index, if it has no name.
        at = names.index('__index_level_0__')
        dated = pyarrow.types.is_temporal(first.schema.types[int(paths[at][0])])
        names[at] = 'time' if dated else names[at]
    return Table(names, _chunk(first, paths, 0), chunks, {'format': 'Parquet'})


def _with_index(batch: Any, done: int, rows: int) -> Any:
    """Add an evenly spaced index, which pandas keeps in the metadata alone."""
    import pyarrow

    columns, names = batch.columns, batch.schema.names
    with suppress(ValueError, LookupError, TypeError):
        (index,) = batch.schema.pandas_metadata['index_columns']
        whole = range(index['start'], index['stop'], index['step'])
        if index['name'] and index['name'] not in names and len(whole) == rows:
            columns.append(pyarrow.array(whole[done : done + len(batch)]))
            names.append(str(index['name']))
    return pyarrow.RecordBatch.from_arrays(columns, names)


def _leaves(name: str, path: _Path, column: Any) -> Iterator[tuple[str, _Path]]:
    """A list has as many columns as its longest among the first rows."""
    from pyarrow import compute, types

    kind, keys = column.type, {}
    if types.is_struct(kind):
        keys = {f'{name}.{field.name}': field.name for field in kind}
    elif types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        longest = compute.max(compute.list_value_length(column)).as_py() or 0
        keys = {f'{name}[{i}]': i for i in range(min(longest, MAX_ELEMENTS))}
    else:
        yield name, path
    for inner, key in keys.items():
        yield from _leaves(inner, (*path, key), _part(column, key))


def _part(column: Any, key: str | int) -> Any:
    """Return a field or an element, which is null in a list that is too short."""
    import pyarrow
    from pyarrow import compute

    if isinstance(key, str):
        return compute.struct_field(column, [key])
    sizes = compute.list_value_length(column).fill_null(0).to_numpy()
    return column.flatten().take(pyarrow.array(np.cumsum(sizes) - sizes + key, mask=sizes <= key))


def _chunk(batch: Any, paths: list[_Path], done: int) -> Chunk:
    column = cache(lambda index: _cells(batch, paths[index]))
    return Chunk(column, np.arange(done, done + len(batch)) + 1)


def _cells(batch: Any, path: _Path) -> Cells:
    import pyarrow
    from pyarrow import types

    column = reduce(_part, path[1:], batch.column(path[0]))
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if types.is_decimal(kind) or types.is_boolean(kind):
        column = column.cast(pyarrow.float64())
    elif not any(
        test(kind)
        for test in (types.is_integer, types.is_floating, types.is_timestamp, types.is_duration)
    ):
        return ['' if value is None else str(value) for value in column.to_pylist()]
    return np.asarray(column.to_numpy(zero_copy_only=False))
