"""Figures from the closed loop, with the learner, the controller's law and the guard in it."""

import math
from collections.abc import Iterator

import numpy as np
from offline import DELAYS, Judge, Row, noisy_car

from slqr_ros.core.policy import POLICIES, Gains
from slqr_ros.learning.paper.kleinman import distance
from slqr_ros.scenario import load_scenario
from slqr_ros.sim.loop import Run, simulate
from slqr_ros.sim.reference import optimum

CHANGES = {
    "The human's gain halves": 'human_gain=[0, 0.5, -0.5]',
    'The human loses sight of their speed': 'human_gain=[0, 1, 0]',
    'The drag doubles': 'A=[-2, 0, 0, 1, 0, -1, 0, 0, -2]',
}


def clean_changes(seeds: range) -> Iterator[Row]:
    """With no noise: the longest time until both gains stay within 1 %."""
    algorithms = ('off_policy', 'on_policy')
    yield (f'Worst of {len(seeds)} runs', *algorithms)
    endless = ('sim.human.leaves_at=1e9', 'sim.leader.until=1e9')
    for name, change in {'From the start': '', **CHANGES}.items():
        at, cells = 10 if change else 0, []
        for algorithm in algorithms:
            times = []
            for seed in seeds:
                overrides = (
                    *endless,
                    *_seeded(seed, at, change),
                    f'learning.algorithm={algorithm}',
                )
                scenario = load_scenario('car_following', overrides)
                times.append(_settled(simulate(scenario, at + 20), optimum(scenario, at)) - at)
            cells.append(f'{max(times):.1f} s')
        yield (name, *cells)


def noisy_changes(seeds: range) -> Iterator[Row]:
    """The noisy car, changed after 300 s: the share of the assist in force 600 s later."""
    yield (
        f'{len(seeds)} runs',
        'Noticed',
        'After, median',
        'Median share',
        'Worst',
        'If not learned again',
    )
    for name, change in CHANGES.items():
        waits, shares, stale = [], [], []
        for seed in seeds:
            scenario = noisy_car(DELAYS[seed % 2], *_seeded(seed, 300, change))
            run, judge = simulate(scenario, 900), Judge(scenario, 300)
            waits.append(min((t - 300 for t in _alarms(run) if t > 300), default=math.inf))
            for found, t in ((shares, 900), (stale, 300)):
                found.append(judge.assist.share(getattr(run.gains_at(t), 'assist', None)))
        figures = (f'{value:.3f}' for value in (np.median(shares), min(shares), np.median(stale)))
        wait = f'{np.median(waits):.0f} s' if np.isfinite(np.median(waits)) else 'never'
        yield (name, np.isfinite(waits).sum(), wait, *figures)


def hours(seeds: range) -> Iterator[Row]:
    """An hour of the noisy car in which nothing changes."""
    yield (
        'Delay',
        'False alarms',
        'First assist',
        'Nudges',
        'Share at 600 s',
        'At 3,600 s',
        'Worst',
    )
    for seed in seeds:
        delay = DELAYS[seed % 3]
        scenario = noisy_car(delay, *_seeded(seed))
        run, cost = simulate(scenario, 3600), Judge(scenario).assist
        assists = [
            (t, said.gains.assist) for t, said in run.advice if said.gains and said.gains.assist
        ]
        shares = [cost.share(getattr(run.gains_at(t), 'assist', None)) for t in (600, 3600)]
        shares.append(min((cost.share(policy) for _, policy in assists), default=0))
        start = f'{assists[0][0]:.0f} s' if assists else 'never'
        nudges = sum(bool(said.nudge) for _, said in run.advice)
        yield (f'{delay:g} s', len(_alarms(run)), start, nudges, *(f'{s:.3f}' for s in shares))


def scenarios(seeds: range) -> Iterator[Row]:
    """The other shipped scenarios: the gains in force when the human leaves."""
    yield (f'{len(seeds)} runs', 'Median share', 'Worst', 'Takeovers', 'Over optimum, worst')
    for name in ('lane_keeping', 'balancing'):
        judge, shares, costs = Judge(load_scenario(name)), [], []
        for seed in seeds:
            scenario = load_scenario(name, _seeded(seed))
            gains = simulate(scenario, scenario.sim.human.leaves_at).gains_at(math.inf)
            shares.append(judge.assist.share(gains and gains.assist))
            if gains and gains.takeover:
                costs.append(judge.takeover.of(gains.takeover) / judge.takeover.best - 1)
        worst = f'{max(costs, default=math.nan):.1%}'
        yield (f'`{name}`', f'{np.median(shares):.3f}', f'{min(shares):.3f}', len(costs), worst)


def _seeded(seed: int, at: float = 0, change: str = '') -> tuple[str, ...]:
    changed = (f'sim.changes.it.at={at}', f'sim.changes.it.{change}') if change else ()
    return (f'sim.seed={seed}', f'learning.nudge.seed={seed}', *changed)


def _alarms(run: Run) -> list[float]:
    return [t for t, event in run.events if 'accepted.' not in event]


def _settled(run: Run, best: Gains) -> float:
    since = math.inf
    for t, said in run.advice:
        if said.gains:
            pairs = [(getattr(said.gains, name), getattr(best, name)) for name in POLICIES]
            near = all(ours and distance(ours.K, theirs.K) < 0.01 for ours, theirs in pairs)
            since = min(since, t) if near else math.inf
    return since
