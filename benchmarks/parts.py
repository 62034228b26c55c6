"""The command line of a benchmark that has several seeded parts."""

import argparse
from collections.abc import Callable, Sequence


def run_parts(parts: Sequence[Callable[[argparse.Namespace], None]], doc: str, count: int) -> None:
    """Run the parts that are named, or all. The default seeds are not those of the tests."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument('parts', nargs='*', metavar='PART', help=', '.join(named))
    parser.add_argument('--first', type=int, default=100_000, help='the first seed')
    parser.add_argument('--count', type=int, default=count, help='how many sequences')
    asked = parser.parse_args()
    if unknown := set(asked.parts) - set(named):
        parser.error(f'there is no part {unknown.pop()}')
    for name in asked.parts or named:
        named[name](asked)
        print()
