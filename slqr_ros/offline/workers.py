"""Running the work on each log, on this machine's cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, TypeVar

from slqr_ros.core.errors import InputError
from slqr_ros.logs.observer import Observer

T = TypeVar('T')
Progress = Callable[[float], None]
Job = Callable[[Progress], T]
"""Can be pickled, and gives the same result however often it is run."""

_MOST_ON_WINDOWS = 61
_NEEDED_LATER = ('slqr_ros.learning.solve', 'slqr_ros.report.page')
"""These take as long to import as a short bag takes to read, so that is done while workers read."""

_shared: Any = None
"""In a worker: each job's progress, and last a flag that tells the workers to stop."""


class Workers(Protocol):
    """The cores of this machine, or a cluster."""

    slots: int
    """How many jobs run at once."""

    def locate(self, path: Path) -> Path:
        """Return the path by which a worker finds a file."""

    def run(self, jobs: Sequence[Job[T]], progress: Progress) -> Iterator[T | InputError]:
        """Yield the results in order. A job that the workers failed at gives the reason."""


class Cores:
    """`Workers` in processes of this machine, or in this process if one is enough."""

    def __init__(self, count: int | None) -> None:
        """None takes every core."""
        own = len(os.sched_getaffinity(0)) if hasattr(os, 'sched_getaffinity') else os.cpu_count()
        self.slots = count or own or 1
        if sys.platform == 'win32':
            self.slots = min(self.slots, _MOST_ON_WINDOWS)

    def locate(self, path: Path) -> Path:
        """Return the path as it is."""
        return path

    def run(self, jobs: Sequence[Job[T]], progress: Progress) -> Iterator[T | InputError]:
        """Yield the results in order."""
        if (count := min(self.slots, len(jobs))) <= 1:
            for index, job in enumerate(jobs):
                yield job(
                    Observer(progress).part(index / len(jobs), (index + 1) / len(jobs)).progress
                )
            return
        context: Any = multiprocessing.get_context(_start_method())
        shared = context.RawArray('d', len(jobs) + 1)
        pool = ProcessPoolExecutor(count, context, _start_worker, (shared,))
        try:
            with _interrupts_held():
                futures = [pool.submit(_work, index, job) for index, job in enumerate(jobs)]
            for module in _NEEDED_LATER:
                import_module(module)
            while futures:
                while not wait(futures[:1], timeout=0.1).done:
                    progress(sum(shared[:-1]) / len(jobs))
                yield futures.pop(0).result()
        except BrokenProcessPool:
            raise InputError(
                'a reading process was killed; if memory ran out, try --jobs 1'
            ) from None
        finally:
            shared[-1] = 1
            pool.shutdown(cancel_futures=True)


def _start_method() -> str:
    """Return the program's choice, if it made one. Otherwise fork where that is safe.

    A fresh Python takes longer to start than most logs take to read.
    """
    safe = sys.platform == 'linux' and hasattr(os, 'fork')
    return multiprocessing.get_start_method(allow_none=True) or ('fork' if safe else 'spawn')


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Where signals can be blocked, workers inherit that, and so are deaf from their start."""
    mask = getattr(signal, 'pthread_sigmask', None)
    before = mask(signal.SIG_BLOCK, {signal.SIGINT}) if mask else ()
    try:
        yield
    finally:
        if mask:
            mask(signal.SIG_SETMASK, before)


def _start_worker(shared: Any) -> None:
    global _shared
    _shared = shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(index: int, job: Job[T]) -> T:
    def progress(share: float) -> None:
        if _shared[-1]:
            raise KeyboardInterrupt
        _shared[index] = share

    result = job(progress)
    _shared[index] = 1
    return result
