"""Measures the learner, and prints the tables of docs/benchmarks-learning.md.

python benchmarks/learning [--quick] [--tuning] [--count N] [TABLE ...]
"""

import argparse
import os

os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')

import drivers
import late_machines
import live
import offline
import ranging
import sumo_drivers

FIRST_REPORTED_SEED = 2_000_000
"""The learner's constants were chosen on seeds below this."""

TABLES = {
    'people': (drivers.people, 210, 12),
    'other_people': (drivers.other_people, 48, 4),
    'poor_logs': (drivers.poor_logs, 60, 6),
    'live_people': (drivers.live_people, 36, 3),
    'fighting': (drivers.fighting, 48, 12),
    'sumo': (sumo_drivers.sumo, 8, 1),
    'carts': (late_machines.carts, 120, 8),
    'slopes': (ranging.slopes, 20, 3),
    'random_machines': (late_machines.random_machines, 3000, 50),
    'comparison': (offline.comparison, 8, 2),
    'shares': (offline.shares, 10, 3),
    'speed': (offline.speed, 1, 1),
    'clean_changes': (live.clean_changes, 3, 1),
    'noisy_changes': (live.noisy_changes, 6, 1),
    'hours': (live.hours, 3, 1),
    'scenarios': (live.scenarios, 12, 1),
}
"""Each table, with its number of seeds in a full run and in a quick one."""


def main() -> None:
    """Print the tables that were asked for, or all."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('tables', nargs='*', metavar='TABLE', help=', '.join(TABLES))
    parser.add_argument('--quick', action='store_true', help='use few seeds')
    parser.add_argument('--tuning', action='store_true', help='use the seeds meant for tuning')
    parser.add_argument('--count', type=int, help='use so many seeds')
    asked = parser.parse_args()
    if unknown := set(asked.tables) - set(TABLES):
        parser.error(f'no table {unknown.pop()}; choose from {", ".join(TABLES)}')
    start = 0 if asked.tuning else FIRST_REPORTED_SEED
    for name in asked.tables or TABLES:
        table, full, quick = TABLES[name]
        print(f'\n## {name}\n\n{table.__doc__}\n')
        for i, row in enumerate(
            table(range(start, start + (asked.count or (quick if asked.quick else full))))
        ):
            print(f'| {" | ".join(map(str, row))} |', flush=True)
            if not i:
                print('|---' * len(row) + '|')


if __name__ == '__main__':
    main()
