"""The drives in a log of tables."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.samples import Samples
from slqr_ros.logs.drive import READING, WHOLE, Drive, Share
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import Plan, make_plan, parse_formulas
from slqr_ros.logs.tables.catalogue import Catalogue, TableLayout, lack_of_column, wanted_of
from slqr_ros.logs.tables.containers import stem, tables_in
from slqr_ros.logs.tables.request import NO_TIME, request_of
from slqr_ros.logs.tables.rows import Group, MixedError, sort_rows
from slqr_ros.logs.tables.samples import group_samples, vehicle_samples
from slqr_ros.logs.tables.table import Opener, fold
from slqr_ros.logs.tables.times import share_origin
from slqr_ros.scenario import Scenario
from slqr_ros.signals.formula import split_text


def table_drives(
    path: Path, scenario: Scenario, share: Share, observer: Observer
) -> Iterator[Drive]:
    """Yield this share's drives.

    Several tables are joined by their times, unless one holds all that is needed and another has
    some of the same. The groups of an MDF file are always of one drive.
    """
    used = [
        split_text(n)[0] for formula in parse_formulas(scenario).values() for n in formula.names
    ]
    used += [*scenario.problem.columns, *scenario.log.group]
    openers = tables_in(path, wanted_of(used, scenario.log), scenario.log.sheet)
    layouts, faults = [], []
    whole: Plan | None = None
    for name, opener in openers.items():
        observer.progress(0)
        try:
            layouts.append(TableLayout.of(opener(), used, observer))
        except InputError as error:
            faults.append(f'{name}: {error}'.lstrip(': '))
            continue
        if len(openers) > 1 and not whole and layouts[-1].table.about['format'] != 'MDF':
            with suppress(InputError):
                whole = make_plan(scenario, _catalogue(layouts[-1:], scenario), Observer())
        if whole and sum(_has_any(layout, whole.state_names) for layout in layouts) > 1:
            observer.note('several of its tables have the same signals, so each is a drive')
            yield from _separate(openers, used, scenario, share, observer)
            return
    if not layouts:
        raise InputError(faults[0])
    try:
        for fault in faults:
            observer.warn(f'{fault}, so it is not read')
        yield from _joined(layouts, scenario, share, observer)
    except InputError as error:
        raise InputError(f'{error} (not read: {faults[0]})' if faults else str(error)) from None


def _has_any(layout: TableLayout, names: Collection[str]) -> bool:
    try:
        return any(map(Catalogue([layout]).has, names))
    except InputError:  # It has a name twice, which is told when it is read.
        return True


def _catalogue(layouts: Sequence[TableLayout], scenario: Scenario) -> Catalogue:
    formulas = parse_formulas(scenario)
    timing = set(formulas.pop('signals.t').names if 't' in scenario.signals else ())
    return Catalogue(layouts, timing - {name for f in formulas.values() for name in f.names})


def _separate(
    openers: dict[str, Opener],
    used: list[str],
    scenario: Scenario,
    share: Share,
    observer: Observer,
) -> Iterator[Drive]:
    for number, (name, opener) in enumerate(openers.items()):
        if not share.takes(number):
            continue
        start, end = number / len(openers), (number + 1) / len(openers)
        stage = observer.part(start, end)
        own = replace(stage, drive=name) if scenario.log.group else Observer(stage.progress)
        try:
            drives = list(_joined([TableLayout.of(opener(), used, own)], scenario, WHOLE, own))
        except InputError as error:
            drives = [Drive(partial(_refuse, error))]
            if re.match(r'read_?me|licen[cs]e|notes?\b', name, re.IGNORECASE):
                observer.note(f'{name} is not read')
                continue
        for drive in drives:
            samples = drive.samples if scenario.log.group else partial(_after, own, drive)
            title = f'{stem(name)} {drive.name}'.strip()
            yield Drive(samples, title, (number, drive.place[1]), (end, end))


def _refuse(error: InputError, observer: Observer) -> Iterator[Samples]:
    raise error


def _after(earlier: Observer, drive: Drive, observer: Observer) -> Iterator[Samples]:
    observer.absorb(earlier)
    return drive.samples(observer)


def _joined(
    layouts: Sequence[TableLayout], scenario: Scenario, share: Share, observer: Observer
) -> Iterator[Drive]:
    settings, catalogue = scenario.log, _catalogue(layouts, scenario)
    if share.number and not settings.group:
        return
    plan = make_plan(scenario, catalogue, observer)
    _warn_of_unused_input(layouts, scenario, plan, observer)
    places = {name: catalogue.find(name) for name in plan.names}
    requests = []
    for layout in layouts:
        if own := {name: at[1] for name, at in places.items() if at and at[0] is layout}:
            requests.append(request_of(layout, own, plan.uses.measured, settings, plan.t))
            if not requests[-1].timed:
                lack = lack_of_column(layout.table, 't')
                raise InputError(f'{lack} ({NO_TIME})')
    share_origin([request.times for request in requests if request.times], observer)
    reading = observer.part(0, READING)
    try:
        trial = Observer(reading.progress)
        groups = sort_rows(requests, settings.group, share, trial)
        if share.takes(0):  # Every share sees the rows that are in no group.
            observer.absorb(trial)
    except MixedError as error:
        signals = {name for formula in (*plan.states, *plan.inputs) for name in formula.names}
        labels = {fold(split_text(name)[0]) for name in plan.names if name not in signals}
        if not labels:  # Then log.where cannot be picking a vehicle.
            raise
        if not share.takes(0):
            return
        column = min(error.columns, key=lambda name: fold(name) not in labels)
        observer.note(f'the rows take turns between vehicles, and are taken apart by {column}')
        groups = sort_rows(requests, [*settings.group, column], WHOLE, reading)
        vehicles: dict[tuple[str, ...], list[Group]] = {}
        for key, group in groups.items():
            vehicles.setdefault(key[:-1], []).append(group)
        work = {key: (its[0], partial(vehicle_samples, its)) for key, its in vehicles.items()}
    else:
        work = {
            key: (group, partial(group_samples, group, bool(key))) for key, group in groups.items()
        }
    edges = np.linspace(READING, 1, len(work) + 1).tolist()
    for (key, (group, samples)), span in zip(work.items(), pairwise(edges), strict=True):
        name = ' '.join(
            f'{column} {cell}' for column, cell in zip(settings.group, key, strict=True)
        )
        yield Drive(partial(samples, plan, scenario), name, (0, group.number), span)


def _warn_of_unused_input(
    layouts: Sequence[TableLayout], scenario: Scenario, plan: Plan, observer: Observer
) -> None:
    used = {fold(name) for name in plan.names}
    missing = [n for n in scenario.problem.columns[-scenario.problem.m :] if fold(n) not in used]
    if missing and not any('u_a' in name for name in used):
        for signal in (signal for layout in layouts for signal in layout.signals):
            if fold(signal).startswith('u_a'):
                observer.warn(f'the column {signal} is not used, and {missing[0]} is taken as 0')
