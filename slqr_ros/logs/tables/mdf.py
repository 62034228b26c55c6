"""The channel groups of an MDF file, each with its own clock, which asammdf reads in pieces."""

import gc
import logging
import sys
import weakref
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.logs.extras import library
from slqr_ros.logs.tables.table import Cells, Opener, Table, fold

T = TypeVar('T')

FINISHED, UNFINISHED = b'MDF     ', b'UnFinMF '

_PIECE_BYTES = 4 << 20
"""A compressed block is as large, and is unpacked again for each piece that it has a part in."""
_PIECE_ROWS = 1 << 16
_TIME = 1
"""The sync type of a master that counts seconds, and not an angle or a distance."""
_BYTE_ARRAY = 10
"""The first of version 4's data types that are neither a number nor text."""


def groups(path: Path) -> dict[str, Opener]:
    """Return a table for each channel group that has records, by its name or as group_N."""
    file = _File(path)
    filled = {i: g for i, g in enumerate(file.mdf.groups) if g.channel_group.cycles_nr}
    if filled and all(_is_raw_bus(group) for group in filled.values()):
        raise InputError(
            "it holds a bus's raw frames: decode them with asammdf's extract_bus_logging first"
        )
    titles = [getattr(group.channel_group, 'acq_name', '') or '' for group in filled.values()]
    counts = Counter(map(fold, titles))
    return {
        title if fold(title) and counts[fold(title)] == 1 else f'group_{i}': partial(file.table, i)
        for i, title in zip(filled, titles, strict=True)
    }


def _is_raw_bus(group: Any) -> bool:
    return any(channel.name.endswith('Frame.ID') for channel in group.channels)


def _attempt(work: Callable[[], T]) -> T:
    """Turn a failure into one line. asammdf prints as it fails, and again as it is collected."""
    with redirect_stdout(None):
        try:
            return work()
        except Exception as error:  # It passes on whatever its parsers raise.
            cause, hook, sys.unraisablehook = str(error), sys.unraisablehook, lambda _: None
        gc.collect()
        sys.unraisablehook = hook
    raise InputError(f'the MDF file is damaged or cut off: {cause:.100}')


class _File:
    """Stays open while a table needs it, since opening reads every channel's description."""

    def __init__(self, path: Path) -> None:
        asammdf, stack = library('asammdf', 'mdf', 'An MDF file'), ExitStack()
        logging.getLogger('asammdf').setLevel(logging.CRITICAL)
        weakref.finalize(self, stack.close)
        binary = stack.enter_context(path.open('rb'))
        # Given a path it maps the file, so memory would grow. But it mends only what it can copy.
        source = path if binary.read(8) == UNFINISHED else binary
        self.mdf = _attempt(
            lambda: asammdf.MDF(source, process_bus_logging=False, use_display_names=False)
        )
        stack.callback(self.mdf.close)

    def table(self, number: int) -> Table:
        group, master = self.mdf.groups[number], self.mdf.masters_db.get(number)
        columns: dict[str, tuple[int | None, bool]] = {}
        if master is not None and getattr(group.channels[master], 'sync_type', _TIME) == _TIME:
            columns['t'] = None, False
        counts = Counter([*columns, *(channel.name for channel in group.channels)])
        for index, channel in enumerate(group.channels):
            whole = group.channel_dependencies[index]  # Its members are channels too.
            bytewise = self.mdf.version >= '4' and channel.data_type >= _BYTE_ARRAY
            if whole or bytewise or (index == master and columns):
                continue
            name = channel.name if counts[channel.name] == 1 else f'{channel.name}_{index}'
            columns[name] = index, False
            if _names_values(channel.conversion):
                columns[f'{name}.raw'] = index, True
        places, about = list(columns.values()), group.channel_group
        size = min(max(_PIECE_BYTES // max(about.samples_byte_nr, 1), 1024), _PIECE_ROWS)

        def cells(column: int, start: int, count: int) -> Cells:
            found = _attempt(lambda: self._cells(number, *places[column], start, count))
            if len(found) != count:
                raise InputError('the MDF file is damaged or cut off: records are missing')
            return found

        return Table.of_columns(list(columns), cells, about.cycles_nr, size, 'MDF')

    def _cells(self, group: int, index: int | None, raw: bool, start: int, count: int) -> Cells:
        rows = {'record_offset': start, 'record_count': count}
        if index is None:
            return np.array(self.mdf.get_master(group, **rows))
        values, invalid = self.mdf.get(
            None, group, index, samples_only=True, raw=True, ignore_invalidation_bits=True, **rows
        )
        invalid = np.zeros(len(values), bool) if invalid is None else np.asarray(invalid)
        conversion = None if raw else self.mdf.groups[group].channels[index].conversion
        found = conversion.convert(values) if conversion else values
        if _names_values(conversion) or values.dtype.kind == 'S':
            texts = (it.decode(errors='replace') if isinstance(it, bytes) else it for it in found)
            return ['' if bad else str(text) for text, bad in zip(texts, invalid, strict=True)]
        if found.dtype.kind not in 'biuf':  # A number, but for texts such as 'not available'.
            found = np.array([np.nan if isinstance(it, bytes) else it for it in found])
        return np.where(invalid, np.nan, found)


def _names_values(conversion: Any) -> bool:
    """Return whether a conversion turns every value into a text."""
    blocks = getattr(conversion, 'referenced_blocks', None) or {}
    return bool(blocks) and all(isinstance(block, bytes) for block in blocks.values())
