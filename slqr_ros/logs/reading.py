"""Samples from a bag or a table."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from slqr_ros.core.errors import InputError
from slqr_ros.core.samples import Samples
from slqr_ros.logs.aligning import align
from slqr_ros.logs.bags.bag import Bag, is_bag
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import Plan, make_plan
from slqr_ros.logs.series import Series
from slqr_ros.scenario import Scenario

_READING = 0.8
"""The share of the work that is done before the first samples come."""


def read_samples(
    path: str | Path, scenario: Scenario, observer: Observer | None = None
) -> Iterator[Samples]:
    """Yield a log's rows in chunks, in memory that does not grow with its length.

    Rows that the scenario leaves out keep their time and are NaN otherwise. Calendar times become
    seconds since the log's start. Warnings go to `observer`.
    """
    path, observer = Path(path).expanduser(), observer or Observer()
    with naming(path):
        plan, series = _load(path, scenario, observer.part(0, _READING))
        yield from align(series, plan, scenario.log, observer.part(_READING, 1))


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


def _load(path: Path, scenario: Scenario, observer: Observer) -> tuple[Plan, list[Series]]:
    if is_bag(path):
        from slqr_ros.logs.bags.source import BagSource

        with closing(Bag(path, observer)) as bag:
            topics = BagSource(bag, scenario)
            plan = make_plan(scenario, topics, observer)
            return plan, topics.load(plan, observer)
    from slqr_ros.logs.tables.source import TableSource

    table = TableSource(path, scenario)
    plan = make_plan(scenario, table, observer)
    return plan, table.load(plan, observer)
