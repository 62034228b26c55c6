"""Noticing that a table's rows take turns between several vehicles."""

import re
from collections.abc import Iterable

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.table import Chunk

_FRACTION = re.compile(r'-?\d*[.,]\d+')
"""A held command may tell vehicles apart for a while, but it is no id."""


def separating_columns(
    chunk: Chunk, t: Array, values: Array, candidates: Iterable[int]
) -> list[int]:
    """Return the columns by which the rows fall into drives, likeliest first.

    Taken apart by such a column, the time is steady and `values` move far less between rows.
    """
    values = np.where(np.abs(values) < 1e100, values, np.nan)
    mixed = _movement(values, np.ones(max(len(t) - 1, 0), bool))
    found = {}
    for index in candidates if (mixed > 0).any() else ():
        column = chunk.column(index)
        if not 1 < len(set(column if isinstance(column, list) else column.tolist())) <= len(t) / 3:
            continue
        numbers: dict[str, int] = {}
        codes = np.array([numbers.setdefault(it, len(numbers)) for it in cells.labels(column)])
        order = np.argsort(codes, kind='stable')
        same = np.diff(codes[order]) == 0
        steps = np.diff(t[order])[same]
        steady = np.mean(np.abs(steps - np.median(steps)) < np.median(steps) / 2)
        with np.errstate(all='ignore'):
            left = np.median((_movement(values[order], same) / mixed)[mixed > 0])
        if np.count_nonzero(np.diff(codes)) > 2 * len(numbers) and steady > 0.8 and left < 0.5:
            found[index] = any(map(_FRACTION.fullmatch, numbers)), len(numbers), left
    return sorted(found, key=found.__getitem__)


def _movement(values: Array, counted: np.ndarray) -> Array:
    steps = np.abs(np.diff(values, axis=0))[counted]
    return np.nansum(steps, axis=0) / np.maximum(np.isfinite(steps).sum(axis=0), 1)
