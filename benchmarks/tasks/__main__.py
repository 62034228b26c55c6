"""Four tasks, with one set of learner defaults and the guard on. It needs the extra `tasks`.

python benchmarks/tasks [--quick] [--tuning] [--each] [--count N] [TASK ...]
"""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')
sys.path.append(str(Path(__file__).resolve().parents[1] / 'learning'))

import numpy as np
from parallel import each
from trial import Result, Trial

TASKS = ('following', 'steering', 'balancing', 'crane')
FIRST_REPORTED_SEED = 2_000_000
"""The learner and the tasks were worked on with seeds below this."""
PEOPLE, QUICK_PEOPLE = 24, 9
HEADINGS = (
    *('Task', 'People', 'Refused', 'Benefit', 'Best', 'Share', 'Harmed', 'Worst', 'Interval holds'),
    *('Falls alone, assisted', 'Takeovers', 'Lost', 'Error', 'Error alone'),
)


def run(case: tuple[str, int]) -> Result:
    """Return the result for a task's name and a seed."""
    return Trial(import_module(case[0]).TASK, case[1]).run()


def row(name: str, results: Sequence[Result], unit: str) -> tuple[object, ...]:
    """Return medians and counts. A refused assist counts as no benefit."""
    benefit, best, low, high, error, alone = np.array(
        [(it.benefit, it.best, *it.stated, it.error, it.error_alone) for it in results]
    ).T
    assisted, taken = ~np.isnan(low), ~np.isnan(error)
    return (
        name,
        len(results),
        np.sum(~assisted),
        f'{np.median(benefit):.0%}',
        f'{np.median(best):.0%}',
        f'{np.median(benefit / np.maximum(best, 1e-9)):.2f}',
        np.sum(benefit < 0),
        f'{benefit.min():.0%}',
        f'{np.sum((low <= benefit) & (benefit <= high))} of {assisted.sum()}',
        ', '.join(map(str, np.sum([it.falls for it in results], axis=0))),
        taken.sum(),
        sum(it.lost for it in results),
        f'{np.median(error[taken]):.2g} {unit}' if taken.any() else '',
        f'{np.median(alone):.2g} {unit}',
    )


def main() -> None:
    """Print a row for each task, and in a full run for each kind of person."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('tasks', nargs='*', metavar='TASK', help=', '.join(TASKS))
    parser.add_argument('--quick', action='store_true', help='take about five minutes')
    parser.add_argument('--tuning', action='store_true', help='use the seeds meant for tuning')
    parser.add_argument('--each', action='store_true', help="print each person's result")
    parser.add_argument('--count', type=int, help='people in each task')
    asked = parser.parse_args()
    if unknown := set(asked.tasks) - set(TASKS):
        parser.error(f'no task {unknown.pop()}; choose from {", ".join(TASKS)}')
    usual = QUICK_PEOPLE if asked.quick else PEOPLE
    count = usual if asked.count is None else asked.count
    if count < 1:
        parser.error('--count must be 1 or more')
    try:
        tasks = [import_module(name).TASK for name in asked.tasks or TASKS]
    except ModuleNotFoundError as error:
        parser.error(f"{error.name} is missing: pip install '.[tasks]'")
    first = 0 if asked.tuning else FIRST_REPORTED_SEED
    print(f'| {" | ".join(HEADINGS)} |\n{"|---" * len(HEADINGS)}|')
    for task in tasks:
        results = each(run, [(task.name, seed) for seed in range(first, first + count)])
        groups = {f'**{task.name}**': results}
        if not asked.quick:
            groups |= {kind: [it for it in results if it.kind == kind] for kind in task.kinds}
        for name, some in groups.items():
            if some:
                print(f'| {" | ".join(map(str, row(name, some, task.unit)))} |', flush=True)
        for seed, result in enumerate(results if asked.each else (), first):
            print(seed, result, file=sys.stderr)


if __name__ == '__main__':
    main()
