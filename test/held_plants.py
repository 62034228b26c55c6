"""Plants that somebody must hold, behind lagging actuators. They share no code with `slqr_ros`.

The tests and benchmarks/faults.py drive them through `api.Copilot` with the shipped scenarios.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from slqr_ros import api
from slqr_ros.scenario import from_values, read_values


@dataclass(frozen=True)
class Task:
    """dx/dt = Ax + Bu, on the scale of a shipped scenario, with a gain that holds it."""

    scenario: str
    A: tuple
    B: tuple
    K: tuple
    noise: tuple
    push: tuple
    """The strength of the white noise that disturbs each state."""
    changes: tuple = ()


TASKS = {
    'steering': Task(
        'lane_keeping',
        ((0, 20, 0, 0), (0, 0, 1, -20), (0, 0, -4, 0), (0, 0, 0, 0)),
        (0, 0, 20, 0),
        (-0.008, -0.3, 0, 4.0),
        (0.02, 0.002, 0.003, 0.0001),
        (0, 0, 0.01, 0),
    ),
    'balancing': Task(
        'balancing',
        ((0, 1), (4, 0)),
        (0, 1),
        (-12.0, -4.5),
        (0.002, 0.005),
        (0, 0.07),
        (
            *(('states', ['pitch', 'rate']), ('inputs', ['torque']), ('B', [0, 1])),
            *(('cost.Q', [1, 1]), ('cost.M', [1]), ('cost.R', [1])),
            *(('limits.min', -5), ('limits.max', 5), ('sharing.ramp', 0.5)),
        ),
    ),
}


def policy(K):
    K = np.array([K], float)
    return api.Policy(K, np.eye(K.size), np.zeros(K.size), np.zeros(1))


class Loop:
    """One plant and a `Copilot` whose assist and takeover are the gain K."""

    def __init__(self, task, K=None, *, seed=None, lag=0.03, delay=0.0, learn=False, **changes):
        """With no seed there is no noise."""
        shipped = read_values(task.scenario).items()
        values = {k: v for k, v in shipped if not k.startswith(('sim.', 'learning.', 'cockpit.'))}
        values |= dict(task.changes) | {'sharing.engage': False}
        scenario = from_values(values | {k.replace('__', '.'): v for k, v in changes.items()})
        self.K, self._task, self.period = np.array(K or task.K), task, 1 / scenario.rate
        gains = api.Gains(scenario.states, scenario.inputs, policy(self.K), policy(self.K))
        self.pilot, n = api.Copilot(scenario, gains, learn=learn), len(task.B)
        M = np.zeros((n + 2, n + 2))
        M[:n, :n], M[:n, n], M[n, n:] = task.A, task.B, (-1 / lag, 1 / lag)
        self._step, self.x, self.t = expm(M * self.period)[:-1], np.zeros(n + 1), 0.0
        self._late = deque([0.0] * round(delay / self.period))
        self._rng = None if seed is None else np.random.default_rng(seed)

    def poles(self):
        """Return the poles of the loop under K, in continuous time."""
        size, late = len(self.x), len(self._late)
        F = np.zeros((size + late,) * 2)
        F[:size, :size], row = self._step[:, :-1], np.pad(self.K, (0, 1 + late))
        if late:
            F[:size, -1], F[size], F[size + 1 :, size:-1] = self._step[:, -1], row, np.eye(late - 1)
        else:
            F += np.outer(self._step[:, -1], row)
        poles = np.log(np.linalg.eigvals(F) + 1e-12 + 0j) / self.period
        return poles[np.abs(poles) > 1e-6]

    def run(self, seconds, person=lambda x: None, spoil=list):
        """Return the steps. `person` gives u_h from the true state."""
        steps = []
        for _ in range(round(seconds / self.period)):
            x = self.x[:-1]
            steps.append(
                self.pilot.step(self.t, spoil(x + self._draw(self._task.noise)), person(x))
            )
            self._late.append(steps[-1].command[0])
            self.x = self._step @ np.append(self.x, self._late.popleft())
            self.x[:-1] += self._draw(self._task.push) * math.sqrt(self.period)
            self.t += self.period
        return steps

    def take_over(self):
        self.run(self.period, lambda x: [0.0])
        assert self.pilot.request('takeover') == ''
        return self

    def _draw(self, sizes):
        return self._rng.normal(size=len(sizes)) * sizes if self._rng else 0.0


def random_loop(seed):
    """Return a task under a random gain and actuator. About half are unstable."""
    rng = np.random.default_rng(seed)
    task = list(TASKS.values())[seed % len(TASKS)]
    K = np.array(task.K)
    K[:2] *= np.exp(rng.uniform(-0.9, 1.5, 2))
    loop = Loop(task, tuple(K), seed=seed, lag=rng.uniform(0.02, 0.1), delay=rng.uniform(0, 0.2))
    loop.x[0] = 10 * task.noise[0] * rng.integers(2)
    return loop.take_over()


def judge(seed, seconds):
    """Return the least damping, the growth per swing, and the swings until the gain was dropped."""
    loop = random_loop(seed)
    poles = loop.poles()
    slowest = poles[np.argmax(poles.real)]
    frequency = abs(slowest.imag) / (2 * math.pi)
    growth = math.exp(min(slowest.real / frequency, 50)) if frequency > 1e-6 else math.nan
    seconds = min(max(seconds, 12 / frequency), 5 * seconds) if growth > 1 else seconds
    while loop.t < seconds and loop.pilot.gains.takeover:
        loop.run(0.1)
    swings = math.inf if loop.pilot.gains.takeover else loop.t * frequency
    return float((-poles.real / np.abs(poles)).min()), growth, swings
