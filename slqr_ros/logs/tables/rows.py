"""One pass over a log's tables, which sorts their rows by drive."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from slqr_ros.core.errors import InputError, counted
from slqr_ros.core.problem import Array, Mask
from slqr_ros.logs.drive import Share
from slqr_ros.logs.ledger import NO_NUMBERS
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.spool import Spool
from slqr_ros.logs.stream import RECEIVED, TIME, VALUES, Stream
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.catalogue import lack_of_column, signals_of
from slqr_ros.logs.tables.columns import has_value, written
from slqr_ros.logs.tables.mixing import separating_columns
from slqr_ros.logs.tables.request import Request
from slqr_ros.logs.tables.table import Chunk
from slqr_ros.signals.formula import gist

MAX_GROUPS = 20_000


class MixedError(InputError):
    """The rows take turns between vehicles, which each of `columns` tells apart."""

    def __init__(self, columns: list[str], group: Sequence[str]) -> None:
        """`group` is the setting log.group."""
        super().__init__(
            f'the rows take turns between several vehicles, which the column {columns[0]} tells '
            f'apart: set log.group to [{", ".join([*group, columns[0]])}], '
            'or pick one with log.where'
        )
        self.columns = columns


@dataclass(eq=False)
class Group:
    """The rows that have the same cells in the columns of log.group."""

    number: int
    streams: list[tuple[Request, Stream]] = field(default_factory=list)
    unneeded: int = 0
    fault: str = ''
    """The first cell that is no number."""


def sort_rows(
    requests: Sequence[Request], names: Sequence[str], share: Share, observer: Observer
) -> dict[tuple[str, ...], Group]:
    """Return this share's groups by their cells in the columns `names`, or the one group ()."""
    groups: dict[tuple[str, ...], Group] = {}
    common: list[tuple[Request, Stream]] = []
    keyed = [all(r.layout.table.find(name) is not None for name in names) for r in requests]
    if not any(keyed):
        table = requests[0].layout.table
        name = next(name for name in names if table.find(name) is None)
        raise InputError(f'log.group: {lack_of_column(table, name)}')
    for index, request in enumerate(requests):
        stage = observer.part(index / len(requests), (index + 1) / len(requests))
        if keyed[index]:
            _Pass(request, names, groups, share, stage).run()
        else:  # Such as a leader whom all the drivers follow.
            whole: dict[tuple[str, ...], Group] = {}
            _Pass(request, (), whole, Share(), stage).run()
            if whole[()].fault:
                raise InputError(whole[()].fault)
            common += whole[()].streams
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}
    for key, group in groups.items():
        group.streams += common
        if (first := spellings.setdefault(tuple(map(gist, key)), key)) != key:
            observer.warn(f'{" ".join(first)} and {" ".join(key)} are taken as two drives')
    return {key: group for key, group in groups.items() if share.takes(group.number)}


class _Pass:
    def __init__(
        self,
        request: Request,
        names: Sequence[str],
        groups: dict[tuple[str, ...], Group],
        share: Share,
        observer: Observer,
    ) -> None:
        self._request, self._groups, self._share, self._observer = request, groups, share, observer
        self._table, self._names = request.layout.table, names
        self._bundles = request.bundles
        self._spool = Spool(VALUES + len(self._bundles[0]) + 1)
        self._counts: Counter[int] = Counter()
        """Rows by their last column: the group's number times the bundles, plus the bundle's."""
        self._seen: Counter[float] = Counter()
        self._timed = self._untimed = 0
        self._example = ''
        self._codes = {signal: i for i, signal in enumerate(request.signals.values())}
        self._checked = False

    def run(self) -> None:
        observer, place = self._observer, f' in {self._table.name}' if self._table.name else ''
        if self._table.warning:
            observer.warn(f'{self._table.name}: {self._table.warning}'.lstrip(': '))
        for chunk in self._table.chunks(observer):
            self._take(*self._with_time(chunk))
        if self._request.times and self._untimed > self._timed:
            raise InputError(
                f'{self._example} in the column {self._request.times.name}{place}, which is no '
                'time: write seconds, or dates as 2024-01-31 12:00:00.25'
            )
        if not self._timed:
            raise InputError(f'there are no rows of numbers below the header{place}')
        if self._untimed:
            rows = counted(self._untimed, 'row')
            observer.warn(f'{rows} without a time{place} left out: {self._example}')
            observer.ledger.leave_out(self._untimed, f'without a time{place}')
        groups, size = list(self._groups.values()), len(self._bundles)
        parts = self._spool.split([self._counts[i] for i in range(len(groups) * size)])
        apart = bool(self._table.name or self._request.layout.keys)
        for index, part in enumerate(parts):
            names = self._bundles[index % size]
            source = self._request.signals.get(names[0], self._table.name)
            stream = Stream(names, part, source, apart=apart)
            groups[index // size].streams.append((self._request, stream))

    def _with_time(self, chunk: Chunk) -> tuple[Chunk, Array]:
        times = self._request.times
        t = times.read(chunk) if times else chunk.lines.astype(float)
        timed = np.isfinite(t)
        if self._request.period:
            read = [column.read(chunk) for column in self._request.columns.values()]
            timed[[row for _, texts in read for row in texts]] = False
            timed |= np.any([~np.isnan(values) for values, _ in read], axis=0)
            self._observer.ledger.leave_out((~timed).sum(), NO_NUMBERS)
        if times and not timed.all():
            rest = chunk.select(~timed)
            indices = {column.index for column in self._request.columns.values()}
            lost = np.any([has_value(rest.column(index)) for index in indices], axis=0)
            self._untimed += int(lost.sum())
            self._observer.ledger.leave_out((~lost).sum(), NO_NUMBERS)
            if lost.any() and not self._example:
                cell = str(rest.column(times.columns[0].index)[int(lost.argmax())])
                self._example = f'line {rest.lines[lost.argmax()]} has {cell!r:.40}'
        self._timed += int(timed.sum())
        return chunk.select(timed), t[timed]

    def _take(self, chunk: Chunk, t: Array) -> None:
        numbers = self._numbers(chunk)
        self._check_mixing(chunk, t, numbers)
        ours = (numbers >= 0) & self._share.takes(numbers)
        chunk, t, numbers = chunk.select(ours), t[ours], numbers[ours]
        groups, keys = list(self._groups.values()), self._request.layout.keys
        signals = np.array(
            [self._codes.get(it, -1) for it in signals_of(chunk, keys)] if keys else []
        )
        needed = np.zeros(len(t), bool)
        for index, names in enumerate(self._bundles):
            mine = (
                signals == self._codes[self._request.signals[names[0]]]
                if keys
                else np.ones(len(t), bool)
            )
            part, columns = chunk.select(mine), []
            for name in names:
                values, faults = self._request.columns[name].read(part)
                columns.append(values)
                for row, number in zip(faults, numbers[mine][faults].tolist(), strict=True):
                    if not groups[number].fault:
                        groups[number].fault = self._request.columns[name].fault(part, row)
            rows = np.column_stack([t[mine], t[mine], part.lines, *columns, numbers[mine]])
            rows[:, -1] = rows[:, -1] * len(self._bundles) + index
            if self._request.period:
                rows[:, TIME] = rows[:, RECEIVED] = self._counted(rows[:, -1])
            keep = self._written(part, names, rows[:, VALUES:-1])
            needed[mine] |= keep
            self._spool.append(rows[keep])
            self._counts.update(rows[keep, -1].astype(int).tolist())
        for number, count in zip(*np.unique(numbers[~needed], return_counts=True), strict=True):
            groups[number].unneeded += int(count)

    def _counted(self, codes: Array) -> Array:
        """Return the times of rows that come at a fixed rate in each drive."""
        counts = np.empty(len(codes))
        for code in np.unique(codes).tolist():
            (own,) = np.nonzero(codes == code)
            counts[own] = self._seen[code] + np.arange(len(own))
            self._seen[code] += len(own)
        return np.round(counts * self._request.period, 9)

    def _numbers(self, chunk: Chunk) -> np.ndarray:
        """Return the number of each row's group, or -1 if it names none."""
        if not self._names:
            return np.full(len(chunk.lines), self._groups.setdefault((), Group(0)).number)
        indices = [self._table.find(name) or 0 for name in self._names]
        keys = list(zip(*(cells.labels(chunk.column(index)) for index in indices), strict=True))
        known = {}
        for key in dict.fromkeys(keys):
            if any(key) and key not in self._groups:
                self._groups[key] = Group(len(self._groups))
            known[key] = self._groups[key].number if any(key) else -1
        if len(self._groups) > MAX_GROUPS:
            raise InputError(f'log.group makes more than the limit of {MAX_GROUPS} drives')
        numbers = np.array([known[key] for key in keys], int)
        if (numbers < 0).any():
            reason = f'without a value of {" or ".join(self._names)}'
            self._observer.warn(f'rows {reason} belong to no drive, and are left out')
            self._observer.ledger.leave_out((numbers < 0).sum(), reason)
        return numbers

    def _written(self, chunk: Chunk, names: list[str], values: Array) -> Mask:
        """A written NaN is a break in the drive. Empty cells mean that the row is another's."""
        keep = np.asarray(~np.isnan(values).all(axis=1))
        rest = chunk.select(~keep)
        if len(rest.lines):
            columns = (rest.column(self._request.columns[name].index) for name in names)
            keep[~keep] = np.any([written(column) for column in columns], axis=0)
        return keep

    def _check_mixing(self, chunk: Chunk, t: Array, numbers: np.ndarray) -> None:
        """Look at one group's first rows, and again wherever rows share a time."""
        request, layout = self._request, self._request.layout
        names = [name for name in request.columns if name in request.measured]
        if not (names and request.times and len(t)):
            return
        mine = numbers == numbers[len(t) // 2]
        if layout.keys:
            names = names[:1]
            mine &= np.array(signals_of(chunk, layout.keys)) == request.signals[names[0]]
        if self._checked and np.diff(t[mine]).all():
            return
        chunk, t = chunk.select(mine), t[mine]
        values = np.column_stack([request.columns[name].read(chunk)[0] for name in names])
        if (filled := np.asarray(~np.isnan(values).all(axis=1))).any():
            self._checked = True
            taken = {*layout.time, *layout.keys}
            others = {
                i: name for i, name in enumerate(self._table.columns) if name and i not in taken
            }
            if found := separating_columns(chunk.select(filled), t[filled], values[filled], others):
                raise MixedError(found, self._names)
