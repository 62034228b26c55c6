"""The command line of the benchmarks that draw people by seed, and their tables in Markdown."""

import argparse
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

FIRST_REPORTED_SEED = 7_000_000
"""The learner and the tasks were worked on with seeds below this."""

Rows = Iterable[Sequence[object]]


def parser_for(doc: str, names: Collection[str]) -> argparse.ArgumentParser:
    """Return a parser that takes some of these names, and the flags for the seeds."""

    def name(text: str) -> str:
        if text not in names:
            raise argparse.ArgumentTypeError(f'no {text}; choose from {", ".join(names)}')
        return text

    def count(text: str) -> int:
        if int(text) < 1:
            raise argparse.ArgumentTypeError('it must be 1 or more')
        return int(text)

    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument('names', nargs='*', type=name, metavar='NAME', help=', '.join(names))
    parser.add_argument('--quick', action='store_true', help='use few seeds')
    parser.add_argument('--tuning', action='store_true', help='use the seeds meant for tuning')
    parser.add_argument('--first', type=int, default=FIRST_REPORTED_SEED, help='the first seed')
    parser.add_argument('--count', type=count, help='use so many seeds')
    return parser


def seeds_of(asked: argparse.Namespace, full: int, quick: int) -> range:
    """Return those that were asked for, given their number in a full run and in a quick one."""
    start = 0 if asked.tuning else asked.first
    return range(start, start + (asked.count or (quick if asked.quick else full)))


def show(rows: Rows) -> None:
    """Print them as they come. The first holds the headings."""
    for i, row in enumerate(rows):
        print(f'| {" | ".join(map(str, row))} |', flush=True)
        if not i:
            print('|---' * len(row) + '|')


def main(doc: str, tables: Mapping[str, tuple[Callable[[range], Rows], int, int]]) -> None:
    """Print the tables that are asked for, or all. Each comes with its two numbers of seeds."""
    asked = parser_for(doc, tables).parse_args()
    for name in asked.names or tables:
        table, full, quick = tables[name]
        print(f'\n## {name}\n\n{table.__doc__}\n')
        show(table(seeds_of(asked, full, quick)))
