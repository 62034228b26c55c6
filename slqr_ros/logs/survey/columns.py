"""The signals in a log of tables."""

from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array
from slqr_ros.logs.drive import WHOLE
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import Uses
from slqr_ros.logs.repair import repair
from slqr_ros.logs.stream import TIME, Stream
from slqr_ros.logs.survey.extent import Timing, widen
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.catalogue import TableLayout, wanted_of
from slqr_ros.logs.tables.columns import Column
from slqr_ros.logs.tables.containers import tables_in
from slqr_ros.logs.tables.request import NO_TIME, Request, request_of
from slqr_ros.logs.tables.rows import Group, MixedError, sort_rows
from slqr_ros.logs.tables.table import Chunk
from slqr_ros.logs.tables.times import share_origin
from slqr_ros.settings.logs import LogSettings
from slqr_ros.signals.formula import Formula

_TEXTS = 8


class _AnyColumn(Column):
    """Takes text for a value that is there but has no size, and keeps a few examples."""

    texts: tuple[str, ...] = ()

    def read(self, chunk: Chunk) -> tuple[Array, list[int]]:
        column = chunk.column(self.index)
        try:
            values, rows = super().read(chunk)
        except InputError:
            values = np.full(len(column), np.nan)
            rows = [row for row, cell in enumerate(column) if cell.strip()]
        values[rows] = np.inf
        if rows and len(self.texts) < _TEXTS:
            found = cells.labels([column[row] for row in rows])
            self.texts = tuple(dict.fromkeys([*self.texts, *found]))[:_TEXTS]
        return values, []


def survey_tables(
    path: Path, settings: LogSettings, observer: Observer, t: Formula | None
) -> dict[str, Any]:
    """Return the JSON form of the columns. Many tables with the same ones are told as one."""
    requests = _requests(path, settings, observer, t)
    layouts = [request.layout for request in requests]
    alike = len(layouts[0].signals) > 3 and all(it.signals == layouts[0].signals for it in layouts)
    share_origin([request.times for request in requests if request.times], observer)
    tally, group, drives = _Tally(settings, observer), settings.group, []
    for index, request in enumerate(requests):
        stage = observer.part(index / len(requests), (index + 1) / len(requests))
        table = request.layout.table
        names = [n for n in settings.group if len(requests) == 1 or table.find(n) is not None]
        try:
            groups, names = _groups(request, names, stage)
        except InputError as error:
            if len(requests) == 1:
                raise
            observer.warn(f'{table.name}: {error}, so it is not read')
            continue
        group = group if len(group) >= len(names) else tuple(names)
        drives.append(len(groups))
        for part in groups.values():
            tally.rows += part.unneeded
            for _, stream in part.streams:
                tally.add(request, stream, qualified=not alike)
    first = next((request for request in requests if request.times), requests[0])
    if not first.layout.table.headed:
        observer.warn('there is no header: log.columns names the columns')
    return {
        'kind': 'table',
        'encoding': None,
        'delimiter': None,
        **first.layout.table.about,
        'tables': [layout.table.name for layout in layouts if layout.table.name],
        'header': first.layout.table.headed,
        'time': first.times.name if first.times else None,
        'group': list(group),
        'drives': sum(drives) if alike else max(drives, default=0),
        'count': tally.rows,
        'columns': tally.plain(),
    }


def _groups(
    request: Request, names: list[str], observer: Observer
) -> tuple[dict[tuple[str, ...], Group], list[str]]:
    """Return a table's drives, and the columns that tell them apart."""
    trial = Observer(observer.progress)
    try:
        groups = sort_rows([request], names, WHOLE, trial)
    except MixedError as error:
        observer.warn(str(error))
        return _groups(request, [*names, error.columns[0]], observer)
    observer.absorb(trial)
    return groups, names


def _requests(
    path: Path, settings: LogSettings, observer: Observer, t: Formula | None
) -> list[Request]:
    wanted, requests, faults = wanted_of(t.names if t else (), settings), [], []
    for name, opener in tables_in(path, wanted, settings.sheet).items():
        try:
            layout = TableLayout.of(opener(), (), observer)
        except InputError as error:
            faults.append(f'{name}: {error}'.lstrip(': '))
            continue
        signals = {signal: index for index, signal in enumerate(layout.signals) if signal}
        request = request_of(layout, signals, signals.keys(), settings, t)
        columns = {
            signal: _AnyColumn(layout.table, column.index, settings.decimal)
            for signal, column in request.columns.items()
        }
        if not request.timed:
            observer.warn(
                f'{name}: no column is called t or time, so rates are unknown: {NO_TIME}'.lstrip(
                    ': '
                )
            )
        measured = [
            signal for signal in signals if layout.keys or signals[signal] not in layout.time
        ]
        requests.append(replace(request, columns=columns, measured=measured))
    if not requests:
        raise InputError(faults[0])
    for fault in faults:
        observer.warn(f'{fault}, so it is not read')
    return requests


class _Tally:
    def __init__(self, settings: LogSettings, observer: Observer) -> None:
        self._settings, self._observer = settings, observer
        self.rows = 0
        self._counts: Counter[str] = Counter()
        self._timings: dict[str, Timing] = defaultdict(Timing)
        self._bounds: dict[str, list[float]] = {}
        self._texts: dict[str, tuple[str, ...]] = {}
        self._clocks: set[str] = set()
        self._turns: dict[str, float] = {}

    def add(self, request: Request, stream: Stream, *, qualified: bool) -> None:
        names = [request.layout.full_name(name) if qualified else name for name in stream.names]
        clocks = [column.index for column in request.times.columns] if request.times else []
        for name, own in zip(names, stream.names, strict=True):
            column = request.columns[own]
            self._counts[name] += 0
            self._texts[name] = self._texts.get(name) or getattr(column, 'texts', ())
            self._clocks |= {name} if column.index in clocks else set()
        stream, remarks = replace(stream, names=names), Observer()
        self.rows += stream.spool.rows
        if request.times and stream.spool.rows > 1:
            try:
                request.times.check(stream.spool.sketch()[:, TIME])
            except InputError as error:
                self._observer.warn(str(error))
        for whole in stream.by_rate():
            self._counts.update(dict.fromkeys(whole.names, whole.spool.rows))
            numbers = [n for n in whole.names if not self._texts[n] and n not in self._clocks]
            mend = self._settings.repair and request.timed
            for part in repair(whole, Uses(numbers), remarks) if mend else [whole]:
                widen(self._bounds, part)
                self._turns |= part.turns
                timing = Timing.of(part, self._settings.max_gap) if request.timed else Timing()
                for name in part.names:
                    self._timings[name].add(timing)
        for text in (*remarks.warnings, *remarks.notes):
            self._observer.note(f'if used in a state, {text}')

    def plain(self) -> dict[str, Any]:
        return {name: self._entry(name) for name in self._counts}

    def _entry(self, name: str) -> dict[str, Any]:
        texts = () if name in self._clocks else self._texts[name]
        return {
            'type': 'text' if texts else 'number',
            'count': self._counts[name],
            **self._timings[name].plain(),
            'range': self._bounds.get(name),
            'wraps': self._turns.get(name, 0.0),
            'texts': list(texts),
            'is_time': name in self._clocks,
        }
