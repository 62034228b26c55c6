"""Warnings and progress. Both go to standard error, which keeps JSON output clean."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from slqr_ros.core.errors import one_line

_DELAY, _INTERVAL, _WIDTH = 0.5, 0.1, 30


def printable(text: str) -> str:
    """Return `text` as one line that the terminal can show, whatever names it quotes."""
    encoding = sys.stdout.encoding or 'utf-8'
    return one_line(text).encode(encoding, 'backslashreplace').decode(encoding)


def warn(warnings: Iterable[str]) -> None:
    """Print each warning on a line."""
    for warning in warnings:
        print(f'slqr: warning: {printable(warning)}', file=sys.stderr)


@contextmanager
def progress_line(label: str) -> Iterator[Callable[[float], None]]:
    """Give a function that shows the share that is done, on a terminal, if the work is long."""
    due, shown = time.monotonic() + _DELAY, False

    def show(share: float) -> None:
        nonlocal due, shown
        if time.monotonic() >= due and sys.stderr.isatty():
            due, shown = time.monotonic() + _INTERVAL, True
            bar = '#' * round(share * _WIDTH)
            print(f'\r{label} [{bar:{_WIDTH}}] {share:4.0%}', end='', file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print('\r\033[K', end='', file=sys.stderr, flush=True)
