"""Writes the tables for logs_fleet.py: people who follow a leader, measured with noise at 10 Hz."""

import argparse
import gzip
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import openpyxl

HEADER = 't,spacing,v_follower,v_leader,a_follower,a_leader'
STEP = 0.1


def frames(drivers: int, rows: int) -> Iterator[np.ndarray]:
    """Yield each moment's rows, one for each driver. Every driver has gains of their own."""
    rng = np.random.default_rng(0)
    on_gap, on_speed = rng.uniform((0.02, 0.15), (0.08, 0.5), (drivers, 2)).T
    spacing, speed, lead, push, remnant = np.outer([32.0, 20, 20, 0, 0], np.ones(drivers))
    for k in range(rows):
        remnant = 0.8 * remnant + rng.normal(0, 0.08, drivers)
        command = on_gap * (spacing - 1.5 * speed - 2) + on_speed * (lead - speed) + remnant
        noise = rng.normal(0, 0.02, (3, drivers))
        measured = np.array([spacing, speed, lead]) + noise
        yield np.column_stack([np.full(drivers, k * STEP), *measured, command, push])
        spacing = spacing + STEP * (lead - speed) + STEP**2 / 2 * (push - command)
        speed, lead = speed + STEP * command, lead + STEP * push
        push = 0.95 * push - 0.002 * (lead - 20) + rng.normal(0, 0.12, drivers)


def write(path: Path, rows: np.ndarray, header: str = HEADER) -> None:
    """Write rows as CSV."""
    np.savetxt(path, rows, '%.7g', ',', header=header, comments='')


def write_study(folder: Path, drivers: int, rows: int, *, files: bool) -> None:
    """Write all.csv, in which the drivers take turns, and if asked a file for each."""
    table = np.round(list(frames(drivers, rows)), 3)
    ids = np.tile(np.arange(drivers), rows)
    write(folder / 'all.csv', np.column_stack([table.reshape(-1, 6), ids]), f'{HEADER},id')
    for driver in range(drivers * files):
        write(folder / f'driver_{driver:04}.csv', table[:, driver])


def write_long(folder: Path, logs: int, rows: int) -> None:
    """Write copies of one long drive."""
    write(folder / '0.csv', np.round(np.vstack(list(frames(1, rows))), 3))
    for number in range(1, logs):
        shutil.copy(folder / '0.csv', folder / f'{number}.csv')


def write_oversized(folder: Path) -> None:
    """Write a gzip and a workbook that are past their limits, but compress like real data."""
    write(folder / 'small.csv', np.round(np.vstack(list(frames(1, 3000))), 3))
    text = (folder / 'small.csv').read_bytes()
    (folder / 'large.csv.gz').write_bytes(gzip.compress(text + text[-2000:] * 2000) * 500)
    openpyxl.Workbook().save(folder / 'large.xlsx')
    row = b''.join(b'<row><c><v>%d</v></c></row>' % k for k in range(1000)) * 40
    with (
        zipfile.ZipFile(folder / 'large.xlsx', 'a', zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open('xl/worksheets/sheet2.xml', 'w') as sheet,
    ):
        for _ in range(520 * 2**20 // len(row)):
            sheet.write(row)


if __name__ == '__main__':
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('kind', choices=('both', 'table', 'long', 'oversized'))
    parser.add_argument('folder', type=Path)
    parser.add_argument('sizes', type=int, nargs='*', help='drivers or logs, and rows of each')
    arguments = parser.parse_args()
    arguments.folder.mkdir()
    if arguments.kind == 'oversized':
        write_oversized(arguments.folder)
    elif arguments.kind == 'long':
        write_long(arguments.folder, *arguments.sizes)
    else:
        write_study(arguments.folder, *arguments.sizes, files=arguments.kind == 'both')
