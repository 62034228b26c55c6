"""Four tasks, with one set of learner defaults and the guard on. It needs the extra `tasks`.

python benchmarks/tasks [--quick] [--tuning] [--first N] [--count N] [--each] [--habit H] [TASK ...]
"""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from itertools import product
from pathlib import Path

os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')
sys.path.append(str(Path(__file__).resolve().parents[1] / 'learning'))

import numpy as np
from parallel import each
from tables import Rows, parser_for, seeds_of, show
from task import HABITS, Task
from trial import Result, Trial

TASKS = ('following', 'steering', 'balancing', 'crane')
PEOPLE, QUICK_PEOPLE = 24, 9
HARM = 0.05
"""Benefit by which a person must lose, to count as harmed."""
HEADINGS = (
    *('Task', 'People', 'Assisted', 'Benefit', 'Best', 'Share', 'Harmed', 'Worst'),
    *('Interval holds', 'Width', 'Falls alone, assisted', 'While learning', 'Effort found'),
    *('Restarts', 'Takeovers', 'Lost', 'Error', 'Error alone'),
)


def run(case: tuple[str, int, str]) -> Result:
    """Return the result for a task's name, a seed and a habit."""
    return Trial(import_module(case[0]).TASK, *case[1:]).run()


def row(name: str, results: Sequence[Result], unit: str) -> tuple[object, ...]:
    """Return medians and counts. A refused assist counts as no benefit."""
    benefit, best, low, high, error, alone, learning, reliance = np.array(
        [
            (it.benefit, it.best, *it.stated, it.error, it.error_alone, it.learning, it.reliance)
            for it in results
        ]
    ).T
    assisted, taken, worth_it = ~np.isnan(low), ~np.isnan(error), best >= 0.1
    return (
        name,
        len(results),
        f'{np.sum(assisted & worth_it)} of {worth_it.sum()}',
        f'{np.median(benefit):.0%}',
        f'{np.median(best):.0%}',
        f'{np.median(benefit / np.maximum(best, 1e-9)):.2f}',
        np.sum(benefit < -HARM),
        f'{benefit.min():.0%}',
        f'{np.sum((low <= benefit) & (benefit <= high))} of {assisted.sum()}',
        _median(100 * (high - low), '.0f'),
        ', '.join(map(str, np.sum([it.falls for it in results], axis=0))),
        f'{np.median(learning):.0%}, {learning.min():.0%}',
        _median(reliance, '.2f'),
        sum('learning again' in event for it in results for event in it.events),
        taken.sum(),
        sum(it.lost for it in results),
        f'{_median(error, ".2g")} {unit}',
        f'{np.median(alone):.2g} {unit}',
    )


def _median(values: np.ndarray, form: str) -> str:
    return '' if np.isnan(values).all() else format(np.nanmedian(values), form)


def rows(tasks: Sequence[Task], seeds: range, habits: Sequence[str], *, by_person: bool) -> Rows:
    """Yield the headings, and a row for each task and habit."""
    yield HEADINGS
    for task, habit in product(tasks, habits):
        results = each(run, [(task.name, seed, habit) for seed in seeds])
        yield row(f'{task.name}, {habit}', results, task.unit)
        for seed, result in enumerate(results if by_person else (), seeds.start):
            print(seed, result, file=sys.stderr)


def main() -> None:
    """Print a row for each task, and each way of taking to an assist."""
    parser = parser_for(__doc__, (*TASKS, 'roaming'))
    parser.add_argument('--each', action='store_true', help="print each person's result")
    parser.add_argument('--habit', choices=HABITS, action='append', help='only these people')
    asked = parser.parse_args()
    try:
        tasks = [import_module(name).TASK for name in asked.names or TASKS]
    except ModuleNotFoundError as error:
        parser.error(f"{error.name} is missing: pip install '.[tasks]'")
    seeds = seeds_of(asked, PEOPLE, QUICK_PEOPLE)
    show(rows(tasks, seeds, asked.habit or ['steady', 'halving'], by_person=asked.each))


if __name__ == '__main__':
    main()
