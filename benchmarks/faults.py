"""The guard's rules in closed loop: sequences of faults, comfort, and gains that diverge. No ROS.

python benchmarks/faults.py [stories] [ghosts] [comfort] [divergence] [--first SEED] [--count N]
"""

import argparse
import math
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / 'test'))

from fault_sequences import lost_to_ghosts, run, story
from held_plants import judge
from manoeuvres import GAINS, meet_a_standing_car
from parts import run_parts

SECONDS, SEEDS = 8.0, 10


def stories(asked: argparse.Namespace) -> None:
    """Count the broken rules and the hits."""
    steps, met, hits = 0, Counter(), Counter()
    for seed in range(asked.first, asked.first + asked.count):
        result = run(told := story(seed, SECONDS))
        steps, met = steps + len(result.speeds), met + result.met
        met['broken'], met['avoidable'] = (
            met['broken'] + bool(result.broken),
            met['avoidable'] + result.avoidable,
        )
        met['eased'] += result.eased_by_the_person
        if result.hit:
            hits[told.mode if told.mode in ('manual', 'assist') else 'takeover'] += 1
        if result.broken or result.avoidable:
            print(f'Seed {seed}: {result.broken or "an avoidable hit"}', flush=True)
    print(f'{asked.count:,} sequences, {steps:,} steps, {met.pop("broken", 0)} with a broken rule.')
    print(f'{met.pop("avoidable", 0)} hits that the braking in force would have avoided.')
    print(f'{met.pop("eased", 0)} more, after the person had answered with a lighter brake.')
    print(f'All hits, by how the sequence began: {dict(hits)}\nPut to the test: {dict(met)}')


def ghosts(asked: argparse.Namespace) -> None:
    """Compare each takeover with and without its ghosts and blinks, on the same noise."""
    told = [story(seed, SECONDS) for seed in range(asked.first, asked.first + asked.count // 10)]
    print('| Speed lost (km/h) | Sequences | Median | 99th percentile | Most | Over 2 |')
    print('|---' * 6 + '|')
    for name, confirm in (('As shipped', None), ('`sharing.confirm: 0`', 0.0)):
        lost = np.array([it for one in told if (it := lost_to_ghosts(one, confirm)) is not None])
        figures = ' | '.join(f'{it:.2f}' for it in np.quantile(lost, [0.5, 0.99, 1]))
        print(f'| {name} | {len(lost)} | {figures} | {(lost > 2).sum()} |')


def comfort(asked: argparse.Namespace) -> None:
    """Print the peak braking and jerk for a standing car at 150 m, in the worst of some seeds."""
    print(f'| From (m/s) | Need (m/s²) | {" | ".join(GAINS)} |\n{"|---" * (len(GAINS) + 2)}|')
    for speed in (15, 25, 28, 33):
        cells = []
        for gain in GAINS:
            rides = [meet_a_standing_car(gain, speed, asked.first + k) for k in range(SEEDS)]
            braking, jerk = (max(getattr(it, key) for it in rides) for key in ('braking', 'jerk'))
            cells.append(f'{braking:.1f}, {jerk:.1f}')
        print(f'| {speed} | {rides[0].need:.1f} | {" | ".join(cells)} |')


def divergence(asked: argparse.Namespace) -> None:
    """Steer and balance under random gains, and see which are dropped."""
    judged = [judge(seed, 120) for seed in range(asked.first, asked.first + asked.count // 20)]
    print(
        '| Loop | Loops | Dropped | Swings until then, median | 90th percentile |\n'
        + '|---' * 5
        + '|'
    )
    rows = {
        f'Stable, damping ratio {low} to {high}': [n for it, _, n in judged if low < it <= high]
        for low, high in reversed(list(pairwise((0, 0.05, 0.15, 1))))
    }
    for low, high in pairwise((1, 1.15, 1.5, 3, math.inf)):
        rows[f'Grows {low} to {high} times a swing'] = [
            n for _, it, n in judged if low < it <= high
        ]
    rows['Runs away'] = [n for damping, it, n in judged if damping < 0 and math.isnan(it)]
    for name, all_swings in rows.items():
        swings = [n for n in all_swings if n < math.inf]
        times = np.quantile(swings, [0.5, 0.9]) if swings and name.startswith('Grows') else ()
        cells = ' | '.join([f'{it:.1f}' for it in times] or ['', ''])
        print(f'| {name} | {len(all_swings)} | {len(swings)} | {cells} |')


if __name__ == '__main__':
    run_parts((stories, ghosts, comfort, divergence), __doc__, 20_000)
