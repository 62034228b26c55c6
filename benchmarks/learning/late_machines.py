"""Figures on machines with lag, delay, noise and slow disturbances."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import nan

import numpy as np
from machines import World, lagging_cart, noisy_speed, random_world
from offline import LENGTHS, Row, learn
from parallel import each


@dataclass(frozen=True)
class Trial:
    """How one outcome does on the true loop. A figure is NaN where the gain was refused."""

    excess: float
    """Takeover's cost as K alone over that of the best static gain, less 1."""
    bound: float
    """What the learner stated for that."""
    filtered: float
    """Its cost with any filter over the LQG optimum, less 1."""
    share: float
    outside: int
    """Predictions that lie outside their own interval."""


def _trial(world: World, seconds: float, seed: int, nudge: float = 0.5) -> Trial:
    outcome = learn(world.drive(seconds, seed, nudge), world.problem)
    excess = bound = filtered = share = nan
    if policy := outcome.takeover.policy:
        excess = world.cost_of('takeover', policy) / world.best('takeover', policy.K) - 1
        excess, bound = np.nan_to_num(excess, nan=np.inf, posinf=np.inf), policy.evidence['regret']
        filtered = world.cost_of('takeover', policy, filtered=True) / world.lqg() - 1
    if policy := outcome.assist.policy:
        alone = world.cost('assist', None)
        share = (alone - world.cost_of('assist', policy)) / (alone - world.best('assist', policy.K))
    stated = filter(None, (outcome.assist.benefit, outcome.takeover.benefit))
    return Trial(
        excess, bound, filtered, share, sum(not e.low <= e.value <= e.high for e in stated)
    )


def _cart(seed: int) -> Trial:
    return _trial(lagging_cart(seed), 600, seed)


def _speed(seed: int) -> Trial:
    return _trial(noisy_speed(seed), 600, seed)


def _random(seed: int) -> Trial:
    return _trial(random_world(seed), LENGTHS[seed % 5], seed, 0.5 * (seed // 5 % 2))


def _columns(trials: list[Trial]) -> np.ndarray:
    return np.array([list(vars(trial).values()) for trial in trials]).T


def carts(seeds: range) -> Iterator[Row]:
    """Takeover after 600 s with nudges: its cost over the optimum, median and worst."""
    yield ('Machine', 'Accepted', 'K alone, over the best static gain', 'With its filter, over LQG')
    for name, trial, own in (('Lagging cart', _cart, seeds), ('Noisy speed', _speed, seeds[::4])):
        excess, _, filtered, *_ = _columns(each(trial, own))
        figures = (f'{np.nanmedian(v):.1%}, {np.nanmax(v):.1%}' for v in (excess, filtered))
        yield (name, f'{np.sum(~np.isnan(excess))} of {len(own)}', *figures)


def random_machines(seeds: range) -> Iterator[Row]:
    """Random plants, each with a seed of its own. Half of the drives have nudges."""
    yield (
        'Drive',
        'Runs',
        'Takeovers',
        'Over optimum, median',
        'Bound holds',
        'Assists',
        'Median share',
        'Harmful',
        'Unstable',
        'Outside interval',
    )
    columns, places = _columns(each(_random, seeds)), np.array(seeds)
    groups = {f'{seconds} s': places % 5 == i for i, seconds in enumerate(LENGTHS)}
    groups |= {
        'No nudges': places // 5 % 2 == 0,
        'Nudges': places // 5 % 2 == 1,
        'All': places >= 0,
    }
    for name, picked in groups.items():
        excess, bound, filtered, share, outside = columns[:, picked]
        takeovers, assists = ~np.isnan(excess), ~np.isnan(share)
        yield (
            name,
            picked.sum(),
            takeovers.sum(),
            f'{np.median(excess[takeovers]):.1%}',
            f'{np.mean((excess <= bound)[takeovers]):.0%}',
            assists.sum(),
            f'{np.median(share[assists]):.2f}',
            np.sum(share < 0),
            np.sum(np.isinf(excess) | np.isinf(filtered) | np.isinf(share)),
            int(outside.sum()),
        )
