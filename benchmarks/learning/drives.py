"""Many seeded drives at once, of a human alone with nudges.

`slqr_ros.sim` steps one plant at a time, which is too slow for a thousand runs. This steps the same
matrices for all seeds together, and shares no random numbers with it.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.signal import lfilter

from slqr_ros.core.problem import Array
from slqr_ros.core.samples import Samples
from slqr_ros.scenario import Scenario
from slqr_ros.sim.linear import discretise
from slqr_ros.sim.truth import human_gain

_TOGETHER = 50


def drives(scenario: Scenario, seconds: float, seeds: Sequence[int]) -> Iterator[Samples]:
    """Yield one drive for each seed. A seed's drive does not depend on the other seeds."""
    for start in range(0, len(seeds), _TOGETHER):
        yield from _together(scenario, seconds, seeds[start : start + _TOGETHER])


def _together(scenario: Scenario, seconds: float, seeds: Sequence[int]) -> Iterator[Samples]:
    steps, n = round(seconds * scenario.rate), len(scenario.states)
    step, drive, push = discretise(scenario)
    F, late = human_gain(scenario), round(scenario.sim.human.delay * scenario.rate)
    draws = zip(*(_draw(scenario, steps, seed) for seed in seeds), strict=True)
    t, kept, pushes, x, remnant, u_a = (np.stack(parts, axis=1) for parts in draws)
    pushes, u_h = pushes @ push.T, np.zeros_like(u_a)
    state, command = np.zeros((len(seeds), len(step))), np.zeros_like(u_a[0])
    state[:, :n] = scenario.sim.start
    for k in range(steps):
        x[k] += state[:, :n]
        u_h[k] = x[max(k - late, 0)] @ F.T + remnant[k]
        command = np.where(kept[k], u_h[k] + u_a[k], command)
        state = state @ step.T + command @ drive.T + pushes[k]
    for i in range(len(seeds)):
        yield Samples(*(signal[kept[:, i, 0], i] for signal in (t, x, u_h, u_a)))


def _draw(scenario: Scenario, steps: int, seed: int) -> tuple[Array, ...]:
    random, n, m = np.random.default_rng(seed), len(scenario.states), len(scenario.inputs)
    sensor, human, nudge = scenario.sim.sensor, scenario.sim.human, scenario.learning.nudge
    t = np.arange(steps) / scenario.rate
    pushes, errors = random.standard_normal((2, steps, n))
    memory = np.exp(-1 / (scenario.rate * human.remnant_time))
    remnant = lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.standard_normal((m, steps)))
    turn, phase = np.divmod(t + 1e-9, nudge.every)
    signs = random.choice([-1.0, 1.0], (int(turn[-1]) + 1, m))[turn.astype(int)]
    u_a = signs * nudge.size * (phase >= nudge.every - nudge.duration)[:, None]
    wild = np.eye(n)[random.integers(n, size=steps)] * random.standard_normal((steps, 1))
    wild *= sensor.outlier_size * (random.random((steps, 1)) < sensor.outliers)
    stamps = t + random.uniform(-1, 1, steps) * sensor.jitter / scenario.rate
    kept = random.random((steps, 1)) >= sensor.drop
    return stamps, kept, pushes, errors * sensor.noise + wild, remnant.T * human.remnant, u_a
