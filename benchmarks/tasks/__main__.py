"""Four tasks, with one set of learner defaults and the guard on. It needs the extra `tasks`.

python benchmarks/tasks [--quick] [--tuning] [--each] [--first N] [--count N] [TASK ...]
"""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')
sys.path.append(str(Path(__file__).resolve().parents[1] / 'learning'))

import numpy as np
from parallel import each
from tables import Rows, parser_for, seeds_of, show
from task import Task
from trial import Result, Trial

TASKS = ('following', 'steering', 'balancing', 'crane')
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


def rows(tasks: Sequence[Task], seeds: range, *, by_kind: bool, by_person: bool) -> Rows:
    """Yield the headings, and a row for each task."""
    yield HEADINGS
    for task in tasks:
        results = each(run, [(task.name, seed) for seed in seeds])
        yield row(f'**{task.name}**', results, task.unit)
        for kind in task.kinds * by_kind:
            if some := [it for it in results if it.kind == kind]:
                yield row(kind, some, task.unit)
        for seed, result in enumerate(results if by_person else (), seeds.start):
            print(seed, result, file=sys.stderr)


def main() -> None:
    """Print a row for each task, and in a full run for each kind of person."""
    parser = parser_for(__doc__, TASKS)
    parser.add_argument('--each', action='store_true', help="print each person's result")
    asked = parser.parse_args()
    try:
        tasks = [import_module(name).TASK for name in asked.names or TASKS]
    except ModuleNotFoundError as error:
        parser.error(f"{error.name} is missing: pip install '.[tasks]'")
    seeds = seeds_of(asked, PEOPLE, QUICK_PEOPLE)
    show(rows(tasks, seeds, by_kind=not asked.quick, by_person=asked.each))


if __name__ == '__main__':
    main()
