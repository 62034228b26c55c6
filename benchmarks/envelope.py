"""The envelope in manoeuvres, behind real leaders, and under random sequences. It needs no ROS.

python benchmarks/envelope.py [manoeuvres] [leaders] [sequences] [--first SEED] [--count N]

`leaders` reads the folder that SLQR_DATA names.
"""

import argparse
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / 'test'))

from envelope_sequences import violation
from manoeuvres import GAINS, MANOEUVRES, PERIOD, drive, follow, real_leaders
from parts import run_parts

SEEDS = 5


def manoeuvres(asked: argparse.Namespace) -> None:
    """Print the least gap of each manoeuvre with each gain, in the worst of a few seeds."""
    print(f'| Least gap (m) | {" | ".join(GAINS)} | Full braking |\n{"|---" * (len(GAINS) + 2)}|')
    seeds, everything = range(asked.first, asked.first + SEEDS), []
    for manoeuvre in MANOEUVRES:
        runs = [[drive(manoeuvre, gain, seed) for seed in seeds] for gain in GAINS]
        everything += (results := [result for row in runs for result in row])
        cells = [min(result.least_gap for result in row) for row in runs]
        cells.append(min(result.best_gap for result in results))
        words = (f'{gap:.1f}' if gap > 0 else 'hit' for gap in cells)
        print(f'| {manoeuvre.name} | {" | ".join(words)} |')
    avoidable = sum(result.least_gap <= 0 < result.best_gap for result in everything)
    print(f'\n{avoidable} of {len(everything)} runs hit where full braking would not have.')
    print(f'Most over the top speed: {max(result.overspeed for result in everything):+.2%}')


def leaders(asked: argparse.Namespace) -> None:
    """Follow each recorded leader in takeover, with the good gain."""
    if not os.environ.get('SLQR_DATA'):
        sys.exit('leaders needs SLQR_DATA')
    print('| Leader | Seconds | Acts | Named in the reason | Least gap (m) |\n' + '|---' * 5 + '|')
    for name, speeds in real_leaders(Path(os.environ['SLQR_DATA'])):
        acting, named, gap = follow(speeds, asked.first)
        print(f'| `{name}` | {len(speeds) * PERIOD:.0f} | {acting:.2%} | {named:.2%} | {gap:.1f} |')


def sequences(asked: argparse.Namespace) -> None:
    """Count the rules that are broken. One sequence in a hundred is a long one."""
    broken = tested = 0
    for seed in range(asked.first, asked.first + asked.count):
        rule, cut = violation(seed, 24 if seed % 100 else 300)
        tested += cut
        if rule:
            broken += 1
            print(f'Seed {seed}: {rule}', flush=True)
    print(f'{asked.count:,} sequences, {broken} violations.')
    print(f'In {tested:,}, the envelope acted and had to keep the gap to the end.')


if __name__ == '__main__':
    run_parts((manoeuvres, leaders, sequences), __doc__, 1_000_000)
