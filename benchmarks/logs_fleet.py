"""Times `slqr learn` on many drivers, on a Dask cluster and on oversized files. Prints Markdown."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from logs import Cost, row, run

EACH_ROWS = 1200
WAIT_FOR_WORKERS = """
import sys, distributed
with distributed.Client(sys.argv[1]) as client:
    client.wait_for_workers(int(sys.argv[2]), timeout=60)
"""


def tables(kind: str, folder: Path, *sizes: int) -> Path:
    """Write some tables into a new folder."""
    run(Path(__file__).with_name('logs_tables.py'), kind, folder, *sizes)
    return folder


def learn(out: Path, *words: object, expected: int = 0) -> Cost:
    """Run the command."""
    options = '--config', 'time_gap', '--out', out
    return run('-m', 'slqr_ros', 'learn', *words, *options, expected=expected)


def groups(folder: Path, drivers: int, each: int, rows: int, jobs: int) -> None:
    """Compare one table with separate files, and with a table ten times as long."""
    out, by_id = folder / 'out', ('--set', 'log.group=id')
    for count, length, words in ((each, EACH_ROWS, ['--each']), (drivers, rows, [])):
        how = '`--each`' if words else 'together'
        study = tables('both', folder / how, count, length)
        table = learn(out, study / 'all.csv', *by_id, *words, '--jobs', jobs)
        files = learn(out, *sorted(study.glob('driver_*')), *words, '--jobs', jobs)
        row(
            f'{count} drivers, {how}: one table, their files',
            table.seconds,
            files.seconds,
            's',
            '≤ 1.5',
        )
    tenfold = learn(
        out, tables('table', folder / 'tenfold', drivers, 10 * rows) / 'all.csv', *by_id
    )
    row('Time: ten times the rows, that table', tenfold.seconds, table.seconds, 's', '≤ 11')
    row('Memory: ten times the rows, that table', tenfold.megabytes, table.megabytes, 'MB', '≤ 1.3')


@contextmanager
def process(*words: object) -> Iterator[None]:
    """Keep one of Dask's programs running, on loopback."""
    command = [sys.executable, '-m', 'dask', *map(str, words), '--host', '127.0.0.1']
    command += ['--no-dashboard', '--dashboard-address', '127.0.0.1:0']
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as running:
        try:
            yield
        finally:
            running.terminate()


def cluster(folder: Path, count: int, rows: int) -> None:
    """Compare one worker with two. Each has imported the package before it is timed."""
    logs, about = (
        sorted(tables('long', folder / 'long', count, rows).iterdir()),
        folder / 'scheduler',
    )
    warm_up = sorted(tables('long', folder / 'short', 4, 3000).iterdir())
    seconds = []
    with ExitStack() as stack:
        stack.enter_context(process('scheduler', '--port', 0, '--scheduler-file', about))
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and not (about.exists() and about.stat().st_size):
            time.sleep(0.1)
        address = json.loads(about.read_text())['address']
        for workers in (1, 2):
            stack.enter_context(process('worker', address, '--nthreads', 1))
            run('-c', WAIT_FOR_WORKERS, address, workers)
            there = '--each', '--scheduler', address
            learn(folder / 'out', *warm_up, *there)
            seconds.append(learn(folder / 'out', *logs, *there).seconds)
    row(f'{count} logs of {rows:,} rows, `--each`: one Dask worker, two', *seconds, 's', '≥ 1.7')


def limits(folder: Path) -> None:
    """Compare the refusal of an oversized file with learning from five minutes."""
    files, out = tables('oversized', folder / 'oversized'), folder / 'out'
    small = learn(out, files / 'small.csv')
    for name, what in (('large.csv.gz', 'a gzip of 2 GB'), ('large.xlsx', 'a workbook of 520 MiB')):
        refusal = learn(out, files / name, expected=2)
        row(f'Time: refusing {what}, learning 5 minutes', refusal.seconds, small.seconds, 's', '')
        row('Memory: the same', refusal.megabytes, small.megabytes, 'MB', '≤ 1.3')


if __name__ == '__main__':
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        'parts',
        nargs='*',
        default=['groups', 'cluster', 'limits'],
        help='groups, cluster or limits',
    )
    add('--drivers', type=int, default=500)
    add('--each', type=int, default=40, help='drivers for --each, which solves for every one')
    add('--rows', type=int, default=300, help='of each driver, when they are learned together')
    add('--jobs', type=int, default=0)
    add('--logs', type=int, default=40)
    add('--long-rows', type=int, default=50_000)
    options = parser.parse_args()
    print(f'{os.cpu_count()} cores. One run each.\n\n| A against B | A | B | A / B | Aim |')
    print('|---|---|---|---|---|')
    with tempfile.TemporaryDirectory(prefix='slqr_benchmark_') as scratch:
        if 'groups' in options.parts:
            groups(Path(scratch), options.drivers, options.each, options.rows, options.jobs)
        if 'cluster' in options.parts:
            cluster(Path(scratch), options.logs, options.long_rows)
        if 'limits' in options.parts:
            limits(Path(scratch))
