"""Times `slqr learn` on long bags, beside a plain rosbags loop. Prints a Markdown table.

This process stays small, because a child's peak memory is never reported below its parent's.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import astuple, dataclass
from pathlib import Path
from statistics import median

PLAIN_LOOP = """
import sys
from pathlib import Path
from rosbags.highlevel import AnyReader
with AnyReader([Path(sys.argv[1])]) as reader:
    for connection, _, data in reader.messages():
        reader.deserialize(data, connection.msgtype)
"""
SCENARIO = """
/**:
  ros__parameters:
    states: [lead_speed, gap, speed]
    inputs: [force]
    B: [0.0, 0.0, 1.0]
    cost: {Q: [5.0, 5.0, 5.0], M: [1.0], R: [10.0]}
    signals:
      lead_speed: "`/odom.twist.twist.linear.y`"
      gap: "`/odom.pose.pose.position.x`"
      speed: "`/odom.twist.twist.linear.x`"
      u_h_force: "`/cmd_vel.linear.x`"
      u_a_force: "`/cmd_vel.linear.y`"
"""


@dataclass(frozen=True)
class Cost:
    """Of one whole process."""

    seconds: float
    megabytes: float
    processor: float
    """Seconds of CPU time, which other load on the machine changes little."""


def run(*words: object, expected: int = 0) -> Cost:
    """Run Python with these arguments. It must end with the `expected` code."""
    start = time.perf_counter()
    with tempfile.TemporaryFile('w+') as said:
        command = [sys.executable, *map(str, words)]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
        if (code := os.waitstatus_to_exitcode(status)) != expected:
            said.seek(0)
            raise SystemExit(f'{said.read()[-2000:]}{words[:5]} ended with code {code}')
    return Cost(
        time.perf_counter() - start, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime
    )


def compare(repeats: int, *commands: tuple[object, ...]) -> list[Cost]:
    """Return each command's median cost. They take turns, so that other load falls on all alike."""
    rounds = [[run(*command) for command in commands] for _ in range(repeats)]
    each = (map(astuple, costs) for costs in zip(*rounds, strict=True))
    return [Cost(*map(median, zip(*costs, strict=True))) for costs in each]


def row(what: str, first: float, second: float, unit: str, aim: str) -> None:
    """Print two figures and their ratio."""
    figures = f'{first:.2f} {unit} | {second:.2f} {unit} | {first / second:.2f}'
    print(f'| {what} | {figures} | {aim} |', flush=True)


def measure(folder: Path, minutes: float, repeats: int, cores: bool) -> None:
    """Write the logs into `folder`, and print the table."""
    (folder / 'scenario.yaml').write_text(SCENARIO)
    own, robot, long = (folder / name for name in ('own', 'robot', 'long'))
    mdf, long_mdf = folder / 'short.mf4', folder / 'long.mf4'
    for arguments in (
        ('mdf', minutes, mdf),
        ('mdf', 10 * minutes, long_mdf),
        ('own', minutes, own),
        ('robot', minutes, robot),
        ('own', 10 * minutes, long),
    ):
        run(Path(__file__).with_name('logs_bags.py'), *arguments)

    def learn(*words: object) -> tuple[object, ...]:
        options = '--config', folder / 'scenario.yaml', '--out', folder / 'out'
        return '-m', 'slqr_ros', 'learn', *words, *options

    print(
        f'{minutes:g} min at 100 Hz, {os.cpu_count()} cores. Median of {repeats}; tenfold, of 1.\n'
    )
    print('| A against B | A | B | A / B | Aim |\n|---|---|---|---|---|')
    for name, bag in (('`/applied`, MCAP', own), ('`/odom` and `/cmd_vel`, sqlite3', robot)):
        ours, plain = compare(repeats, learn(bag), ('-c', PLAIN_LOOP, bag))
        what = f'CPU time, {name}: the command, the plain loop'
        row(what, ours.processor, plain.processor, 's', '≤ 0.65')
    for name, logs in (('MDF', (mdf, long_mdf)), ('`/applied`', (own, long))):
        short, tenfold = compare(1, *map(learn, logs))
        row(f'CPU time, {name}: tenfold, single', tenfold.processor, short.processor, 's', '≤ 11')
        row(f'Memory, {name}: tenfold, single', tenfold.megabytes, short.megabytes, 'MB', '≤ 1.3')
    report = (folder / 'out' / 'report.html').stat().st_size / 1e6
    for name, bag in (('`/applied`', own), ('robot', robot), ('tenfold', long)) if cores else ():
        pair = bag, shutil.copytree(bag, f'{bag}_copy')
        rounds = 1 if bag is long else repeats
        one, two = compare(rounds, learn(*pair, '--jobs', 1), learn(*pair, '--jobs', 2))
        row(f'Two {name} bags: one core, two', one.seconds, two.seconds, 's', '≥ 1.6')
    print(f'\nThe report on the tenfold bag takes {report:.2f} MB (aim: under 10).')


if __name__ == '__main__':
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--minutes', type=float, default=60, help='the length of the short bags')
    parser.add_argument('--repeats', type=int, default=3)
    parser.add_argument('--one-core', action='store_true', help='skip what needs two idle cores')
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix='slqr_benchmark_') as scratch:
        measure(Path(scratch), options.minutes, options.repeats, not options.one_core)
