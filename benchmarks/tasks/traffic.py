"""False changes while one simulated driver follows in mixed traffic, learning live.

python benchmarks/tasks/traffic.py [--quick] [--tuning] [--first N] [--count N]
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')
sys.path.append(str(Path(__file__).resolve().parents[1] / 'learning'))

import following
import numpy as np
import tables
from parallel import each
from task import levels, wandering
from trial import LEARNING, Trial, through

from slqr_ros import api

SECONDS, PERIOD = 1440, following.PERIOD


class Traffic(following.Following):
    """Leaders are calm or restless, at 5 to 30 m/s, and about every 40 s another takes over."""

    def __init__(self, seed: int, kind: str, drive: int, steps: int) -> None:
        """Start behind the first."""
        super().__init__(seed, kind, drive, steps)
        random, count = np.random.default_rng([seed, drive, 8]), steps + 2
        flow = levels(random, lambda n: random.uniform(7, 28, n), count, 1500, 200)
        unrest = levels(random, lambda n: random.choice([0.05, 0.3, 1.5], n), count, 900, 50)
        rough = np.convolve(wandering(random, count, 1.0, 60), np.ones(20) / 20, 'same')
        leader = np.cumsum(random.random(count) < PERIOD / 40)
        self._smooth = np.maximum(flow + unrest * rough, 5)
        self._lead = (self._smooth + random.uniform(-2, 2, count)[leader]).tolist()
        self._cuts = dict(
            zip(np.flatnonzero(np.diff(leader)), random.uniform(0.6, 1.6, count), strict=False)
        )
        self._restart()

    def errors(self, *, driving: bool) -> tuple[float, ...]:
        """A new leader's speed is no acceleration."""
        now, later = self._smooth[self._k : self._k + 2]
        return *super().errors(driving=driving)[:2], float(later - now) / PERIOD

    def advance(self, command: float) -> bool:
        """Drive on, perhaps behind another."""
        self._gap *= self._cuts.get(self._k, 1.0)
        return super().advance(command)


def _driven(seed: int) -> tuple[int, ...]:
    trial, events = Trial(replace(following.TASK, world=Traffic, learning_s=SECONDS), seed), []
    copilot = api.Copilot(trial.scenario)
    trial.drive(through(copilot, events=events), LEARNING)
    counts = (sum(words in event for event in events) for words in ('change detected', 'diverged'))
    return *counts, bool(copilot.outcome.takeover.policy), bool(copilot.gains.assist)


def traffic(seeds: range) -> tables.Rows:
    """Neither the car nor the driver changes."""
    yield 'Hours', 'Changes', 'Divergences', 'Last solves with takeover', 'Assists at the end'
    changes, swings, taken, assisted = np.sum(each(_driven, seeds), axis=0)
    of_all = (f'{count} of {len(seeds)}' for count in (taken, assisted))
    yield f'{len(seeds) * SECONDS / 3600:g}', changes, swings, *of_all


if __name__ == '__main__':
    tables.main(__doc__, {'traffic': (traffic, 10, 2)})
