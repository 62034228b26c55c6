"""Figures from recorded drives, learned with default settings and the minimal scenario."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import rivals
from drives import drives

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning.data.experience import Experience
from slqr_ros.learning.outcome import Outcome
from slqr_ros.learning.solve import solve
from slqr_ros.scenario import Scenario, from_values, load_scenario
from slqr_ros.settings.learning import LearningSettings
from slqr_ros.sim.reference import TrueCost, optimum

DELAYS = (0.0, 0.4, 0.8)
LENGTHS = (30, 60, 120, 300, 600)
FAULTS = ('sim.sensor.drop=0.1', 'sim.sensor.jitter=0.2', 'sim.sensor.outliers=0.005')
Row = Sequence[object]


@dataclass(frozen=True)
class Score:
    """How one outcome does on the true loop."""

    share: float
    """0 for a refusal."""
    excess: float
    """The takeover's cost over the optimum, less 1. NaN for a refusal."""


class Judge:
    """Knows the true costs of one scenario."""

    def __init__(self, scenario: Scenario, t: float = 0.0) -> None:
        """Judge by the plant and the human in force at time `t`."""
        self.assist, self.takeover = (TrueCost(scenario, k, t) for k in ('assist', 'takeover'))

    def score(self, outcome: Outcome) -> Score:
        """Return the true worth of what was accepted."""
        policy = outcome.takeover.policy
        excess = self.takeover.of(policy) / self.takeover.best - 1 if policy else np.nan
        return Score(self.assist.share(outcome.assist.policy), excess)


def noisy_car(delay: float, *overrides: str) -> Scenario:
    """Return the noisy car with this reaction delay."""
    return load_scenario('noisy_car', (f'sim.human.delay={delay}', *overrides))


def random_plant(seed: int, n: int, m: int) -> Scenario:
    """Return a plant with no zeros, pushed on every state, that a late human stabilises."""
    random = np.random.default_rng([seed, n])
    loop, B = random.normal(size=(n, n)) / np.sqrt(n), random.normal(size=(n, m)) / np.sqrt(n)
    loop -= (np.linalg.eigvals(loop).real.max() + 0.5) * np.eye(n)
    F = 0.5 * random.normal(size=(m, n)) / np.sqrt(n) - 0.5 * B.T
    names = {'states': [f'x{i}' for i in range(n)], 'inputs': [f'u{i}' for i in range(m)]}
    costs = {'cost.Q': [1] * n, 'cost.M': [1] * m, 'cost.R': [2] * m}
    plant = {'rate': 50, 'B': B, 'sim.A': loop - B @ F, 'sim.push': 0.2, 'sim.sensor.noise': 0.05}
    human = {'sim.human.gain': F, 'sim.human.delay': 0.1, 'sim.human.remnant': 0.2}
    return from_values({**names, **costs, **plant, **human})


def learn(samples: Samples, problem: Problem, estimator: str = 'auto') -> Outcome:
    """Learn as `slqr learn` does."""
    experience = Experience(problem, LearningSettings(estimator=estimator))
    experience.add(samples)
    return solve(experience)


def comparison(seeds: range) -> Iterator[Row]:
    """Median share of each method's assist, on the same 600 s drives."""
    clean = ('sim.sensor.noise=0', 'sim.push=0', 'sim.human.remnant=0', 'sim.start=[2,5,1]')
    cases = {'No noise, 10 s': (noisy_car(0, *clean), 10)}
    cases |= {f'Delay {delay:g} s': (noisy_car(delay), 600) for delay in DELAYS}
    table: dict[str, list[str]] = {}
    for scenario, seconds in cases.values():
        problem, cost, shares = scenario.problem, TrueCost(scenario, 'assist'), {}
        for samples in drives(scenario, seconds, seeds):
            ours, paper = (learn(samples, problem, k).assist for k in ('instrumental', 'paper'))
            policies = {
                'The estimator for real signals': ours.policy,
                "Paper's estimator": paper.policy,
                "Paper's estimator, untested": _bare(
                    paper.iterates[-1] if paper.iterates else None
                ),
                'Least squares, then `control.lqr`': _bare(rivals.least_squares(samples, problem)),
                "Jiang and Jiang's ADP": _bare(rivals.jiang_and_jiang(samples, problem)),
                'Riccati oracle, blind to the delay': optimum(scenario).assist,
            }
            for name, policy in policies.items():
                shares.setdefault(name, []).append(cost.share(policy))
        for name, found in shares.items():
            median, harmful = np.quantile(found, 0.5, method='lower'), np.sum(np.less(found, 0))
            figure = f'{median:.3f}' if np.isfinite(median) else 'unstable'
            table.setdefault(name, []).append(f'{figure} ({harmful})')
    yield (f'Median share (harmful runs of {len(seeds)})', *cases)
    yield from ((name, *cells) for name, cells in table.items())


def shares(seeds: range) -> Iterator[Row]:
    """The noisy car under harder conditions. A refusal counts as a share of 0."""
    yield ('Drive', 'Delay', 'Median share', 'Assists accepted', 'Takeover over optimum, median')
    cases = (
        ('600 s', 600, (), True),
        ('120 s', 120, (), True),
        ('600 s, dropped, jittered and wild samples', 600, FAULTS, True),
        ('600 s, B left out', 600, (), False),
        ('600 s, no nudges', 600, ('learning.nudge.size=0',), True),
    )
    for name, seconds, overrides, with_B in cases:
        for delay in DELAYS:
            scenario = noisy_car(delay, *overrides)
            problem = scenario.problem if with_B else replace(scenario.problem, B=None)
            judge = Judge(scenario)
            scores = [judge.score(learn(log, problem)) for log in drives(scenario, seconds, seeds)]
            share = np.array([score.share for score in scores])
            excess = np.median(np.nan_to_num([score.excess for score in scores], nan=np.inf))
            accepted = f'{np.count_nonzero(share)} of {len(seeds)}'
            yield (name, f'{delay:g} s', f'{np.median(share):.3f}', accepted, f'{excess:.1%}')


def speed(seeds: range) -> Iterator[Row]:
    """Processor time to absorb a drive and to solve it with the acceptance test."""
    yield ('Drive', 'Absorb', 'Solve', 'Accepted')
    cases = {
        '20 states, 4 inputs, 600 s at 50 Hz': (random_plant(seeds[0], 20, 4), 600),
        'The same, 3,600 s': (random_plant(seeds[0], 20, 4), 3600),
        'Noisy car, 600 s at 50 Hz': (noisy_car(0.4), 600),
        'Noisy car, 3,600 s at 100 Hz': (noisy_car(0.4, 'rate=100'), 3600),
    }
    for name, (scenario, seconds) in cases.items():
        (samples,) = drives(scenario, seconds, seeds[:1])
        experience, start = Experience(scenario.problem, LearningSettings()), time.process_time()
        experience.add(samples)
        absorbed = time.process_time()
        outcome = solve(experience)
        accepted = [name for name in ('assist', 'takeover') if getattr(outcome, name).policy]
        times = (f'{absorbed - start:.2f} s', f'{time.process_time() - absorbed:.2f} s')
        yield (name, *times, ', '.join(accepted) or 'neither')


def _bare(K: Array | None) -> Policy | None:
    if K is None:
        return None
    return Policy(K, np.zeros((K.shape[1],) * 2), np.zeros(K.shape[1]), np.zeros(len(K)))
