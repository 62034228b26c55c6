"""Runs independent trials on every core."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

T = TypeVar('T')


def each(trial: Callable[[Any], T], cases: Iterable[Any]) -> list[T]:
    """Return each case's result, in order. `JOBS` sets the number of processes."""
    with ProcessPoolExecutor(int(os.environ.get('JOBS', 0)) or None) as pool:
        return list(pool.map(trial, cases))
