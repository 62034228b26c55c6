"""Schedules, feedforward, integral action and unmeasured states, from logs with no B and no nudges.

python benchmarks/tasks/tracking.py [--quick] [--tuning] [--first N] [--count N] [TABLE ...]
"""

import os
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')
sys.path.append(str(Path(__file__).resolve().parents[1] / 'learning'))

import balancing
import control
import crane
import numpy as np
import understeering
from parallel import each
from random_plants import RandomPlant
from tables import Rows, main
from trial import Trial

from slqr_ros import api
from slqr_ros.sim.steering.route import Conditions

SIDE_LOAD, SETTLED_ROWS, LIMIT_M = 0.5, 300, 0.3
"""In m/s², the last rows of a drive at one speed, and the widest offset that is allowed."""
WORLDS = ('understeering', 'steering')


def learned(problem: api.Problem, samples: api.Samples) -> api.Outcome:
    """Return what is learned offline, with B left out."""
    experience = api.Experience(replace(problem, B=None), api.LearningSettings())
    experience.add(samples)
    return api.solve(experience)


def _steered(case: tuple[str, int]) -> tuple[float, ...]:
    """Return one car's figures for takeover, for the assist, and for its driver alone."""
    trial = Trial(import_module(case[0]).TASK, case[1])
    outcome = learned(trial.scenario.problem, trial.log())
    widest = stopped = steady = unstable = np.nan
    if policy := outcome.takeover.policy:
        offset, stopped = trial.absent(policy)
        widest, (low, high) = np.abs(offset).max(), policy.range
        # The guard grants takeover just inside the ends, where sensor noise keeps it in range.
        speeds = np.geomspace(1.03 * low, 0.99 * high, 5)
        ends = [trial.absent(policy, (speed, SIDE_LOAD)) for speed in speeds]
        steady = max(abs(rows[-SETTLED_ROWS:].mean()) for rows, _ in ends)
        unstable = sum(lost or np.ptp(rows[-SETTLED_ROWS:]) > LIMIT_M for rows, lost in ends)
    alone = trial.alone()[0]
    assisted = trial.guarded(outcome.assist.policy)[0] if outcome.assist.policy else alone
    benefit, best = (
        1 - cost / trial.cost(alone) for cost in (trial.cost(assisted), trial.least_cost(assisted))
    )
    return (
        widest,
        stopped,
        steady,
        unstable,
        benefit,
        best,
        bool(outcome.assist.policy),
        np.abs(alone[:, 0]).max(),
    )


def steering(seeds: range) -> Rows:
    """Learn from 600 s at 8 to 30 m/s, and drive a new road behind the guard."""
    yield (
        *('Cars', 'Count', 'Takeovers', 'Widest offset: median, worst', 'Within 0.3 m'),
        *(
            'Stopped',
            'Worst steady offset',
            'Unstable',
            'Assists',
            'Benefit',
            'Share',
            'Least benefit',
        ),
        'Widest alone',
    )
    results = {name: each(_steered, [(name, seed) for seed in seeds]) for name in WORLDS}
    for name, rows in (
        results | {'**all**': [row for it in results.values() for row in it]}
    ).items():
        widest, stopped, steady, unstable, benefit, best, assisted, alone = np.array(rows, float).T
        yield (
            name,
            len(rows),
            np.sum(~np.isnan(widest)),
            f'{np.nanmedian(widest):.2f}, {np.nanmax(widest):.2f} m',
            np.sum(widest <= LIMIT_M),
            np.sum(stopped == 1),
            f'{np.nanmax(steady):.3f} m',
            np.sum(unstable > 0),
            int(assisted.sum()),
            f'{np.median(benefit):.0%}',
            f'{np.median(benefit / np.maximum(best, 1e-9)):.2f}',
            f'{benefit.min():.0%}',
            f'{np.median(alone):.2f} m',
        )


def _hoisted(seed: int) -> tuple[float, float]:
    trial = Trial(crane.TASK, seed)
    if not (policy := learned(trial.scenario.problem, trial.log()).takeover.policy):
        return np.nan, np.nan
    load, ramp = (trial.absent(policy, held)[0][-SETTLED_ROWS:] for held in ((0, 0.3), (0.5, 0)))
    return abs(load.mean()), abs(ramp.mean())


def steady_errors(seeds: range) -> Rows:
    """The crane's takeover under 0.3 m/s² more of load, and behind a target at 0.5 m/s."""
    yield 'Cranes', 'Takeovers', 'Worst under a new load', 'Worst on a ramp'
    errors = np.array(each(_hoisted, list(seeds)))
    worst = (f'{1000 * error:.1f} mm' for error in np.nanmax(errors, axis=0))
    yield len(seeds), np.sum(~np.isnan(errors[:, 0])), *worst


class _Positions(balancing.Balancing):
    def sense(self) -> list[float]:
        return super().sense()[:2]

    def errors(self, *, driving: bool) -> Sequence[float]:
        return super().errors(driving=driving)[:2]


def _balanced(seed: int) -> tuple[float, ...]:
    known = {key: value for key, value in balancing.TASK.values(seed).items() if key != 'B'}
    values = known | {'states': ['angle', 'position'], 'cost.Q': [10, 1]}
    trial = Trial(replace(balancing.TASK, world=_Positions, values=lambda _: values), seed)
    outcome = learned(trial.scenario.problem, trial.log())
    if not (outcome.takeover.policy and outcome.model and outcome.model.arx):
        return np.nan, np.nan, np.nan
    angle, lost = trial.absent(outcome.takeover.policy)
    return lost, outcome.model.arx.hidden, np.sqrt(np.mean(angle**2))


def positions(seeds: range) -> Rows:
    """The pendulum's takeover, with only the pole's angle and the cart's position measured."""
    yield 'People', 'Takeovers', 'Lost', 'Found two unmeasured states', 'RMS angle'
    lost, hidden, angle = np.array(each(_balanced, list(seeds)), float).T
    counts = (np.sum(it) for it in (~np.isnan(lost), lost == 1, hidden == 2))
    yield len(seeds), *counts, f'{np.nanmedian(angle):.3f} rad'


def _random(case: tuple[int, int]) -> list[float]:
    plant = RandomPlant(*case)
    outcome = learned(plant.problem, plant.log())
    policies = (outcome.takeover.policy, False), (outcome.assist.policy, True)
    return [plant.is_stable(it, driven=driven) if it else np.nan for it, driven in policies]


def random_plants(seeds: range) -> Rows:
    """Plants of 2 to 5 states with integral action, whose person sees every state."""
    yield 'States that are not logged', 'Plants', 'Takeovers', 'Unstable', 'Assists', 'Unstable'
    for hidden in (0, 1):
        results = np.array(each(_random, [(seed, hidden) for seed in seeds]), float).T
        counts = (np.sum(found) for it in results for found in (~np.isnan(it), it == 0))
        yield hidden, len(seeds), *counts


def pickup(_: range) -> Rows:
    """The steady yaw gain fitted to OpenLKA's clips, over the reference. It needs SLQR_DATA."""
    speeds = (7, 10, 14, 18, 22, 25, 28)
    yield 'Speed in m/s', *speeds
    log = np.genfromtxt(
        Path(os.environ['SLQR_DATA'], 'openlka/silverado.csv'), delimiter=',', names=True
    )
    x, u = np.column_stack([log['yaw_rate'], log['speed']]), log['wheel'][:, None]
    names = ('yaw_rate', 'speed'), ('wheel',)
    problem = api.Problem(
        *names, None, np.diag([1, 0]), np.eye(1), np.eye(1), external=('speed',), schedule='speed'
    )
    model = learned(problem, api.Samples(log['t'], x, u, 0 * u)).model
    gains = (
        control.dcgain(model.to_control(at=v)) * 61.9 * (1 + 0.00082 * v**2) / v for v in speeds
    )
    yield 'Fitted over reference', *(f'{gain:.2f}' for gain in gains)


class _AtOneSpeed(understeering.Understeering):
    def __init__(self, seed: int, kind: str, drive: int, steps: int) -> None:
        super().__init__(seed, kind, drive, steps)
        self._route = [_at_20(now) for now in self._route]
        self._driver._route = SimpleNamespace(at=lambda t, at=self._driver._route.at: _at_20(at(t)))


def _at_20(now: Conditions) -> Conditions:
    return Conditions(20.0, now.curvature * (now.speed / 20) ** 2, now.side_load)


def speed(seeds: range) -> Rows:
    """The median time to learn from 600 s at changing speed, beside the same bends at 20 m/s."""
    yield 'Log and keys', 'Seconds', 'Scheduled over this'
    seconds = []
    for seed in seeds:
        trial = Trial(understeering.TASK, seed)
        problem = trial.scenario.problem
        even = Trial(replace(understeering.TASK, world=_AtOneSpeed), seed).log()
        even, B = replace(even, x=even.x[:, :4]), np.array([[0, 0, 30.0, 0]]).T
        plain = api.Problem(
            problem.states[:4], problem.inputs, B, problem.Q[:4, :4], problem.M, problem.R
        )
        tracked = replace(plain, B=None, external=('curvature',), integral_action=('offset',))
        seconds.append([_timed(plain, even), _timed(tracked, even), _timed(problem, trial.log())])
    names = 'One speed, B and no keys', 'One speed, external and integral_action', 'Scheduled'
    for name, median in zip(names, medians := np.median(seconds, axis=0), strict=True):
        yield name, f'{median:.2f}', f'{medians[-1] / median:.1f}'


def _timed(problem: api.Problem, samples: api.Samples) -> float:
    start, experience = time.perf_counter(), api.Experience(problem, api.LearningSettings())
    experience.add(samples)
    api.solve(experience)
    return time.perf_counter() - start


TABLES = {
    'steering': (steering, 18, 3),
    'steady_errors': (steady_errors, 24, 3),
    'positions': (positions, 24, 3),
    'random_plants': (random_plants, 200, 20),
    'pickup': (pickup, 1, 1),
    'speed': (speed, 6, 2),
}

if __name__ == '__main__':
    main(__doc__, TABLES)
