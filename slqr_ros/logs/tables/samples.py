"""One group's rows as samples."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.samples import Samples
from slqr_ros.logs.aligning import align
from slqr_ros.logs.drive import break_after
from slqr_ros.logs.ledger import BETWEEN, UNNEEDED
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import Plan
from slqr_ros.logs.repair import repair
from slqr_ros.logs.series import choose_grid
from slqr_ros.logs.stream import TIME, VALUES, Stream, pace
from slqr_ros.logs.tables.request import Request
from slqr_ros.logs.tables.rows import Group
from slqr_ros.scenario import Scenario
from slqr_ros.signals.formula import split_text

DENSE = 0.95
"""A column that is filled less than this has a rate of its own, and is aligned like a topic."""

_SHORT = 20
"""A group with fewer rows is too short for its times to be judged."""


def vehicle_samples(
    groups: list[Group], plan: Plan, scenario: Scenario, observer: Observer
) -> Iterator[Samples]:
    """Yield the vehicles that log.where picks, one after the other."""
    last = None
    for group in groups:
        for samples in group_samples(group, True, plan, scenario, observer):
            if np.isfinite(samples.x).any():
                last = samples
                yield samples
            elif last:
                yield break_after(last)
                last = None
        if last:
            yield break_after(last)
            last = None


def group_samples(
    group: Group, grouped: bool, plan: Plan, scenario: Scenario, observer: Observer
) -> Iterator[Samples]:
    """Yield a drive's rows. If it is `grouped` with others, it may be empty or very short."""
    if group.fault:
        raise InputError(group.fault)
    observer.ledger.leave_out(group.unneeded, UNNEEDED)
    filled = {stream: _filled(stream) for _, stream in group.streams}
    counts = {n: count for s in filled for n, count in zip(s.names, filled[s], strict=True)}
    for name in plan.names:
        if not counts.get(name):
            if not grouped:
                raise InputError(f'the column {split_text(name)[0]} holds no numbers')
            rows = sum(stream.spool.rows for stream in filled)
            observer.ledger.leave_out(rows, f'without a value of {split_text(name)[0]}')
            return
    origins: dict[Stream, tuple[Request, Stream]] = {}
    for request, stream in group.streams:
        for part in (
            [stream] if filled[stream].min() >= DENSE * stream.spool.rows else stream.by_rate()
        ):
            repaired = repair(part, plan.uses, observer) if scenario.log.repair else [part]
            origins |= dict.fromkeys(repaired, (request, stream))
    grid = choose_grid(list(origins), plan.state_names)
    request, whole = origins[grid]
    if request.times and (whole.spool.rows >= _SHORT or not grouped):
        request.times.check(whole.spool.sketch()[:, TIME])
    _count_between(whole, grid, scenario.log.max_gap, observer)
    others = [
        replace(s, source='') if origins[s][1] is whole else s for s in origins if s is not grid
    ]
    yield from align([grid, *others], plan, scenario.log, observer)


def _filled(stream: Stream) -> np.ndarray:
    counts = ((~np.isnan(block[:, VALUES:])).sum(axis=0) for block in stream.spool.blocks())
    return sum(counts, np.zeros(len(stream.names), int))


def _count_between(whole: Stream, grid: Stream, max_gap: float, observer: Observer) -> None:
    """Count a table's rows that the grid lacks: they are lost in its gaps, and else merged."""
    if whole.spool.rows == grid.spool.rows:
        return
    column = VALUES + whole.names.index(grid.names[0])
    gap, latest, lost = pace(grid.spool.sketch()[:, TIME], max_gap)[1], -np.inf, 0
    for block in whole.spool.blocks():
        t, blank = np.append(latest, block[:, TIME]), np.isnan(block[:, column])
        known = np.maximum.accumulate(np.where(blank, 0, np.arange(1, len(t))))
        lost += int((blank & (t[1:] - t[known] > gap)).sum())
        latest = t[known[-1]]
    observer.ledger.leave_out(lost, f'without a value of {grid.names[0]}')
    observer.ledger.leave_out(whole.spool.rows - grid.spool.rows - lost, BETWEEN)
