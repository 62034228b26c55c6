"""Samples from a bag or a table."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from slqr_ros.core.errors import InputError
from slqr_ros.core.samples import Samples
from slqr_ros.logs.aligning import align
from slqr_ros.logs.drive import READING, WHOLE, Drive, Share, break_after
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import make_plan, without_standstills
from slqr_ros.logs.signatures import is_bag
from slqr_ros.scenario import Scenario


def read_samples(
    path: str | Path, scenario: Scenario, observer: Observer | None = None
) -> Iterator[Samples]:
    """Yield a log's rows in chunks, in memory that does not grow with its length.

    Rows that the scenario leaves out keep their time and are NaN otherwise, and a row of NaN stands
    between two drives. Calendar times become seconds since the log's start. Warnings go to
    `observer`.
    """
    path, observer = Path(path).expanduser(), observer or Observer()
    last = None
    with naming(path):
        for drive in read_drives(path, scenario, observer):
            if last:
                yield break_after(last)
            for last in samples_of(drive, observer):
                yield last
    observer.close()


def read_drives(
    path: Path, scenario: Scenario, observer: Observer, share: Share = WHOLE
) -> Iterator[Drive]:
    """Yield the drives in a log. `observer` is told what concerns no single one."""
    if not is_bag(path):
        from slqr_ros.logs.tables.source import table_drives

        yield from table_drives(path, scenario, share, observer)
    elif share.takes(0):
        from slqr_ros.logs.bags.bag import Bag
        from slqr_ros.logs.bags.source import BagSource

        if scenario.log.group:
            observer.warn('log.group is for tables, so the bag is one drive')
        with closing(Bag(path, observer)) as bag:
            topics = BagSource(bag, scenario)
            plan = without_standstills(make_plan(scenario, topics, observer))
            streams = topics.load(plan, observer.part(0, READING))
        observer.progress(READING)
        yield Drive(partial(align, streams, plan, scenario.log))


def samples_of(drive: Drive, observer: Observer) -> Iterator[Samples]:
    """Yield the rows of one drive among a log's, with its name on any warning or fault."""
    stage = replace(observer.part(*drive.span), drive=drive.name)
    try:
        yield from drive.samples(stage)
    except InputError as error:
        raise InputError(f'{drive.name}: {error}'.removeprefix(': ')) from error


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Refuse a path that is no log, and put its name to every fault met while reading it."""
    try:
        if not (path.is_file() or path.is_dir()):
            raise InputError('it is not a regular file' if path.exists() else 'no such file')
        yield
    except InputError as error:
        raise InputError(f'{path}: {error}') from error
    except OSError as error:
        cause = error.strerror or str(error)
        if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            cause = f'no room for temporary files in {tempfile.gettempdir()} (TMPDIR moves them)'
        raise InputError(f'{path}: {cause}') from error
