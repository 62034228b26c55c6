"""Figures with simulated drivers who choose their own gap."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import other_followers
from offline import Row, learn
from parallel import each
from people import KINDS, Driver, best_costs, drive, law_of
from poor_logs import FAULTS

from slqr_ros import api
from slqr_ros.core.problem import Array
from slqr_ros.sharing.giving_way import GIVES_WAY
from slqr_ros.sim.follower import Follower
from slqr_ros.sim.loop import simulate

SECONDS = 600
HEADINGS = (
    'People',
    'Count',
    'Assists',
    'Benefit',
    'Best static',
    'Share',
    'Harmed',
    'Worst',
    'Opposed',
)


def scenario_of(driver: Driver, *overrides: str) -> api.Scenario:
    """Return `real_driver` with this person in it."""
    habits = {**driver.habits, 'driver': driver.kind, 'log': driver.log, 'start': driver.start(0)}
    own = (
        f'sim.human.delay={driver.delay}',
        f'sim.seed={driver.seed}',
        f'learning.nudge.seed={driver.seed}',
    )
    road = (f'sim.road.{key}={value}' for key, value in habits.items())
    return api.load_scenario('real_driver', (*road, *own, *overrides))


def _offline(log: api.Samples) -> api.Policy | None:
    return learn(log, api.load_scenario('real_driver').problem).assist.policy


def _judged(
    drivers: list[Driver], policies: list[api.Policy | None], best: Array, **how: bool
) -> Array:
    """Return the benefit, the best one and the opposed time, behind a leader not seen before."""
    laws = np.array([[law_of(None), law_of(policy)] for policy in policies])
    result = drive(drivers, SECONDS, 1, laws, **how)
    alone, ours = result.cost.T
    return np.array([1 - ours / alone, 1 - best / alone, result.opposed[:, 1]])


def _row(name: str, figures: Array, assists: Array) -> Row:
    benefit, best, opposed = figures
    medians = (
        f'{np.median(benefit):.0%}',
        f'{np.median(best):.0%}',
        f'{np.median(benefit / np.maximum(best, 1e-9)):.2f}',
    )
    harm = (np.sum(benefit < -0.05), f'{benefit.min():.0%}')
    return (name, len(benefit), assists.sum(), *medians, *harm, f'{np.median(opposed):.0%}')


def _people(
    seeds: range, model: type[Follower] = Follower
) -> tuple[list[Driver], list[api.Samples], Array]:
    drivers = [replace(Driver.of(seed), model=model) for seed in seeds]
    logs = drive(drivers, SECONDS, 0, np.zeros((len(drivers), 1, 4))).logs
    return drivers, logs, best_costs(drivers, logs, SECONDS)


def people(seeds: range) -> Iterator[Row]:
    """Learning from 600 s with no nudges. Figures are medians, and a refusal counts as 0."""
    yield (*HEADINGS, 'Interval holds', 'Width')
    drivers, logs, best = _people(seeds)
    policies, keys = each(_offline, logs), ('benefit_low', 'benefit_high')
    low, high = np.array([[p.evidence[k] if p else np.nan for k in keys] for p in policies]).T
    figures, kinds = _judged(drivers, policies, best), np.array([one.kind for one in drivers])
    groups = [(kind.capitalize(), figures, kinds == kind) for kind in KINDS]
    best = best_costs(drivers, logs, SECONDS, relaxing=True)
    relaxed = _judged(drivers, policies, best, relaxing=True)
    for name, some, picked in (
        *groups,
        ('All', figures, kinds != ''),
        ('All, halving their gain when assisted', relaxed, kinds != ''),
    ):
        assists, holds = ~np.isnan(low[picked]), ((low <= some[0]) & (some[0] <= high))[picked]
        yield (
            *_row(name, some[:, picked], assists),
            f'{holds.sum() / assists.sum():.0%}',
            f'{100 * np.nanmedian((high - low)[picked]):.0f}',
        )


def other_people(seeds: range) -> Iterator[Row]:
    """The same, for drivers who pursue their aims in other ways."""
    yield HEADINGS
    for model in other_followers.KINDS:
        drivers, logs, best = _people(seeds, model)
        policies = each(_offline, logs)
        accepted = np.array([bool(policy) for policy in policies])
        yield _row(model.__name__, _judged(drivers, policies, best), accepted)


def poor_logs(seeds: range) -> Iterator[Row]:
    """The same people, from logs that are coarse, filtered, short or full of cut-ins."""
    yield ('Log', *HEADINGS[1:])
    drivers, logs, best = _people(seeds)
    cases = {name: list(map(fault, logs)) for name, fault in FAULTS.items()}
    alone = np.zeros((len(drivers), 1, 4))
    cases['A new leader every minute'] = drive(drivers, SECONDS, 0, alone, cut_ins=True).logs
    for name, poor in cases.items():
        policies = each(_offline, poor)
        accepted = np.array([bool(policy) for policy in policies])
        yield _row(name, _judged(drivers, policies, best), accepted)


def _live(driver: Driver) -> tuple[api.Policy | None, int, float, float]:
    """Return the last assist, the false alarms, the multiple of real time and the time faded."""
    scenario, spent, faded = scenario_of(driver), 0.0, list[bool]()
    step = api.Copilot.step

    def timed(*arguments: object) -> api.Step:
        nonlocal spent
        start = time.process_time()
        result = step(*arguments)
        spent += time.process_time() - start
        faded.append(GIVES_WAY in result.reason)
        return result

    api.Copilot.step = timed
    try:
        run = simulate(scenario, 900)
    finally:
        api.Copilot.step = step
    alarms = sum('accepted.' not in event for _, event in run.events)
    return getattr(run.gains_at(900), 'assist', None), alarms, 900 / spent, np.mean(faded)


def live_people(seeds: range) -> Iterator[Row]:
    """Learning live from the start: the assist in force after 15 minutes."""
    yield (*HEADINGS, 'Giving way', 'False alarms an hour', 'Times real time, median and least')
    drivers, _, best = _people(seeds)
    policies, alarms, speeds, faded = zip(*each(_live, drivers), strict=True)
    row = _row('All', _judged(drivers, list(policies), best), np.array([bool(p) for p in policies]))
    yield (
        *row,
        f'{np.mean(faded):.0%}',
        f'{4 * np.mean(alarms):.2f}',
        f'{np.median(speeds):.0f}, {min(speeds):.0f}',
    )


def _fought(case: tuple[Driver, float, bool]) -> float:
    """Return the opposed time after two minutes, under a gain for a gap so far from theirs."""
    driver, offset, give_way = case
    scenario = scenario_of(driver, f'sharing.give_way={give_way}')
    speed = driver.leader(0).speed(np.arange(SECONDS)).mean()
    own, K = (driver.habits['time_gap'] - 1.5) * speed, np.array([[0.1, 0.3, 0.2]])
    policy = api.Policy(K, np.eye(3), np.array([own + offset, 0, 0]), np.zeros(1))
    gains = api.Gains(scenario.states, scenario.inputs, policy)
    log = simulate(scenario, SECONDS, gains, learn=False).samples
    against = (log.u_h * log.u_a < 0) & (np.minimum(np.abs(log.u_h), np.abs(log.u_a)) > 0.1)
    return float(against[log.t > 120].mean())


def fighting(seeds: range) -> Iterator[Row]:
    """The opposed time from 2 to 10 minutes, under a gain that holds a gap 12 m from theirs."""
    yield (f'{len(seeds)} people', 'Median', 'Worst')
    for give_way in (False, True):
        shares = each(_fought, [(Driver.of(s), 12 - 24 * (s // 6 % 2), give_way) for s in seeds])
        yield (
            f'`sharing.give_way: {give_way}`'.lower(),
            f'{np.median(shares):.0%}',
            f'{max(shares):.0%}',
        )
