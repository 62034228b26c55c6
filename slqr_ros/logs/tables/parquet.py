"""A Parquet file, which pyarrow streams a batch at a time."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.logs.extras import library
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.tables.table import CHUNK_CELLS, HEAD_ROWS, Cells, Chunk, Table


def parquet_table(path: Path) -> Table:
    """Return the table. The fields of a struct become columns such as `pose.x`."""
    parquet = library('pyarrow.parquet', 'parquet', 'Parquet')
    import pyarrow

    def batches(rows: int, observer: Observer) -> Iterator[tuple[Any, int]]:
        try:
            with path.open('rb') as binary:
                file, done = parquet.ParquetFile(binary, buffer_size=1 << 16, pre_buffer=False), 0
                for batch in file.iter_batches(rows, use_threads=False):
                    table = pyarrow.Table.from_batches([batch])
                    while any(map(pyarrow.types.is_struct, table.schema.types)):
                        table = table.flatten()
                    yield table, done
                    done += len(table)
                    observer.progress(done / file.metadata.num_rows)
        except (pyarrow.ArrowException, OSError) as error:
            raise InputError(f'the Parquet file is damaged or cut off: {error!s:.100}') from error

    def chunks(observer: Observer) -> Iterator[Chunk]:
        rows = max(1024, CHUNK_CELLS // len(names))
        return (_chunk(table, done) for table, done in batches(rows, observer))

    first, _ = next(batches(HEAD_ROWS, Observer()), (None, 0))
    if first is None:
        raise InputError('it is empty')
    names = [name.strip() for name in first.column_names]
    if '__index_level_0__' in names and 'time' not in names:  # pandas's index, if it has no name.
        at = names.index('__index_level_0__')
        names[at] = 'time' if pyarrow.types.is_temporal(first.schema.types[at]) else names[at]
    return Table(names, _chunk(first, 0), chunks, {'format': 'Parquet'})


def _chunk(table: Any, done: int) -> Chunk:
    return Chunk(cache(partial(_cells, table)), np.arange(done, done + len(table)) + 1)


def _cells(table: Any, index: int) -> Cells:
    import pyarrow
    from pyarrow import types

    column = table.column(index).combine_chunks()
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
