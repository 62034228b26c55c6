"""Measures the learner, and prints the tables of docs/benchmarks-learning.md.

python benchmarks/learning [--quick] [--tuning] [--first N] [--count N] [TABLE ...]
"""

import os

os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')

import drivers
import late_machines
import live
import offline
import ranging
import sumo_drivers
import tables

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

if __name__ == '__main__':
    tables.main(__doc__, TABLES)
