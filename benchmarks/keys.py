"""Measures what the assist does for a driver who only presses keys, late and all or nothing.

    python benchmarks/keys.py [--seeds 50] [--first 1000] [--duration 200]

Each seed draws a driver and a leader for the scenario `drive`. The same pair is simulated twice,
once with the learner and once alone, and both costs are measured on the true state from the
moment the assist engages.
"""

import argparse
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.scenario import Scenario, load_scenario
from slqr_ros.sim.human import Human
from slqr_ros.sim.loop import Driver, Run, simulate

SHORTEST_PRESS = 0.2
"""Seconds. No finger is quicker."""


@dataclass(frozen=True)
class Trial:
    """One driver's result."""

    engaged_at: float
    """Seconds. Infinite if no assist was accepted."""
    fall: float
    """The fall in measured cost, as a part of the cost alone. 0 without an assist."""


def with_driver(seed: int, overrides: Sequence[str] = ()) -> Scenario:
    """Return `drive` with a scripted driver whose habits are drawn from `seed`."""
    draw = np.random.default_rng([seed, 99]).uniform
    closing, gap = draw(0.3, 0.7), draw(0.05, 0.2)
    habits = (
        f'sim.seed={seed}',
        f'learning.nudge.seed={seed}',
        f'sim.human.gain=[{closing}, {gap}, {-closing}]',
        f'sim.human.delay={draw(0.4, 0.9)}',
        f'sim.human.dead_band={draw(0.4, 1.4)}',
    )
    return load_scenario('drive', (*habits, *overrides))


def fingers(scenario: Scenario) -> Driver:
    """Return the scenario's human, who holds each key, or none, for at least the shortest press."""
    human, held, since = Human(scenario), (0.0,), -math.inf

    def press(t: float, x: Array) -> Sequence[float]:
        nonlocal held, since
        wish = tuple(human.answer(t, x))
        if wish != held and t - since >= SHORTEST_PRESS:
            held, since = wish, t
        return held

    return press


def running_cost(run: Run, problem: Problem) -> Array:
    """Return the assist's cost integrand at each sample."""
    parts = (run.x - problem.x_ref, run.samples.u_h, run.samples.u_a)
    weights = (problem.Q, problem.M, problem.R)
    return sum(np.sum(z @ weight * z, axis=1) for z, weight in zip(parts, weights, strict=True))


def trial(scenario: Scenario, duration: float) -> Trial:
    """Drive the same road with the learner and without it."""
    shared = simulate(scenario, duration, driver=fingers(scenario))
    if not shared.samples.engaged.any():
        return Trial(math.inf, 0.0)
    alone = simulate(scenario, duration, learn=False, driver=fingers(scenario))
    first = int(shared.samples.engaged.argmax())
    ours, theirs = (running_cost(run, scenario.problem)[first:].mean() for run in (shared, alone))
    return Trial(float(shared.samples.t[first]), float(1 - ours / theirs))


def simulated(seeds: range, duration: float, overrides: list[str]) -> dict[str, str]:
    """Return the figures over many drivers."""
    trials = [trial(with_driver(seed, overrides), duration) for seed in seeds]
    times = np.array([one.engaged_at for one in trials])
    falls = np.array([100 * one.fall for one in trials])
    waits = np.quantile(times, [0.5, 0.9], method='higher')
    return {
        'Drivers who got an assist': f'{np.isfinite(times).sum()} of {len(trials)}',
        'Time until it engaged, median and 90th percentile': f'{waits[0]:.0f} s, {waits[1]:.0f} s',
        'Fall in measured cost, median and worst': f'{np.median(falls):.0f} %, {falls.min():.0f} %',
        'Drivers whose cost rose': f'{(falls < 0).sum()}',
    }


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('--seeds', type=int, default=50, help='how many drivers')
    parser.add_argument('--first', type=int, default=1000, help='the first seed')
    parser.add_argument('--duration', type=float, default=200.0, help='seconds of each drive')
    parser.add_argument('--set', action='append', default=[], help='override a key of drive')
    asked = parser.parse_args()
    rows = simulated(range(asked.first, asked.first + asked.seeds), asked.duration, asked.set)
    print('| Figure | Measured |\n|---|---|')
    for name, figure in rows.items():
        print(f'| {name} | {figure} |')


if __name__ == '__main__':
    main()
