"""Noticing that a table's rows take turns between several vehicles."""

import re
from collections.abc import Mapping

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.table import Chunk
from slqr_ros.logs.tables.times import SLOWEST

_ID = re.compile(r'(\b|_)(?i:id)$|[a-z]I[Dd]$')
_FRACTION = re.compile(r'-?\d*[.,]\d+(e.*)?')


def separating_columns(
    chunk: Chunk, t: Array, values: Array, candidates: Mapping[int, str]
) -> list[str]:
    """Return the names of the columns by which the rows fall into drives, likeliest first.

    Taken apart by such a column, the time is steady and `values` move far less between rows.
    """
    values = np.where(np.abs(values) < 1e100, values, np.nan)
    mixed = _movement(values, np.ones(len(t) - 1, bool))
    found = {}
    for index, name in candidates.items() if (mixed > 0).any() else ():
        column = chunk.column(index)
        if not 1 < len(set(column if isinstance(column, list) else column.tolist())) <= len(t) / 3:
            continue
        numbers: dict[str, int] = {}
        codes = np.array([numbers.setdefault(it, len(numbers)) for it in cells.labels(column)])
        unnamed = not _ID.search(name)
        if unnamed and any(map(_FRACTION.fullmatch, numbers)):
            continue  # A held command may tell vehicles apart for a while, but it is no id.
        order = np.argsort(codes, kind='stable')
        same = np.diff(codes[order]) == 0
        steps = np.diff(t[order])[same]
        period = np.median(steps)
        steady = period < SLOWEST and np.mean(np.abs(steps - period) < period / 2) > 0.8
        left = np.median(_movement(values[order], same)[mixed > 0] / mixed[mixed > 0])
        if np.count_nonzero(np.diff(codes)) > 2 * len(numbers) and steady and left < 0.5:
            found[name] = unnamed, len(numbers), left
    return sorted(found, key=found.__getitem__)


def _movement(values: Array, counted: np.ndarray) -> Array:
    steps = np.abs(np.diff(values, axis=0))[counted]
    return np.nansum(steps, axis=0) / np.maximum(np.isfinite(steps).sum(axis=0), 1)
