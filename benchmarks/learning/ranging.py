"""Takeover on a robot like `turtlebot`, whose relative speed is the slope of its noisy range."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from offline import Row, learn
from parallel import each
from scipy.linalg import block_diag, solve_discrete_lyapunov
from scipy.optimize import minimize
from scipy.signal import dlsim

from slqr_ros import api
from slqr_ros.core.problem import Array

# The rows that pick each part of the state, and then each source of noise.
_GAP, _SPEED, _LEAD, _ACTING, _WHIM, _RANGE, _SLOPE, *_NOISES = np.eye(10)
_KEPT = 7


@dataclass(frozen=True)
class Ranger:
    """The robot, its target and its simulated driver."""

    noise: float
    """Of the range, in metres."""
    rate: float
    smoothing: float = 0.2
    lag: float = 0.1

    @property
    def _sensed(self) -> Array:
        measured = _GAP + self.noise * _NOISES[0]
        slope = (measured - _RANGE + self.smoothing * _SLOPE) / (self.smoothing + 1 / self.rate)
        return np.array([measured, slope])

    def _step(self, u: Array) -> list[Array]:
        dt = 1 / self.rate
        acting = _ACTING + (u - _ACTING) * dt / (self.lag + dt)
        speed = _SPEED + dt * acting
        lead = (1 - 0.04 * dt) * _LEAD + 0.004 * dt**0.5 * _NOISES[1]
        whim = (1 - dt) * _WHIM + 0.025 * dt**0.5 * _NOISES[2]
        rows = [_GAP + dt * (_LEAD - speed), speed, lead, acting, whim, *self._sensed]
        return np.hsplit(np.array(rows), [_KEPT])

    def cost(self, K: Array) -> float:
        """Return the exact average cost of takeover with this gain on what is sensed."""
        A, G = self._step(u := K @ self._sensed)
        if np.abs(np.linalg.eigvals(A)).max() >= 1:
            return np.inf
        covariance = block_diag(solve_discrete_lyapunov(A, G @ G.T), np.eye(len(_NOISES)))
        charged = np.array([_GAP, _LEAD - _SPEED, 2**0.5 * u])
        return float(np.trace(charged @ covariance @ charged.T))

    def takeover(self, seconds: float, seed: int) -> tuple[float, float]:
        """Return the learned gain's cost over the best, and its stated bound. NaN if refused."""
        u_h, steps = 0.5 * _GAP + 0.8 * (_LEAD - _SPEED) + _WHIM, round(seconds * self.rate)
        logged = np.hsplit(np.vstack([self._sensed, u_h, 0 * u_h]), [_KEPT])
        luck = np.random.default_rng(seed).standard_normal((steps, len(_NOISES)))
        t, rows, _ = dlsim((*self._step(u_h), *logged, 1 / self.rate), luck)
        problem = api.load_scenario('turtlebot', [f'rate={self.rate}']).problem
        samples = api.Samples(t, rows[:, :2], rows[:, 2:], 0 * rows[:, 2:])
        if not (policy := learn(samples, problem).takeover.policy):
            return np.nan, np.nan
        best = minimize(lambda K: np.log(self.cost(K)), [0.3, 0.3], method='Nelder-Mead').x
        return self.cost(policy.K[0]) / self.cost(best) - 1, policy.evidence['regret']


def _run(job: tuple[Ranger, int]) -> tuple[float, float]:
    return job[0].takeover(300, job[1])


def slopes(seeds: range) -> Iterator[Row]:
    """300 s with no nudges. The cost is over that of the best static gain."""
    yield 'Range noise', 'Rate', 'Accepted', 'Cost, median', 'Worst', 'Bound holds'
    for noise, rate in ((0, 20), (0.002, 20), (0.002, 50), (0.005, 20), (0.005, 100), (0.01, 20)):
        results = np.array(each(_run, [(Ranger(noise, rate), seed) for seed in seeds]))
        excess, bound = results[~np.isnan(results[:, 0])].T
        figures = ['', '', '']
        if excess.size:
            costs = (f'{np.median(excess):.0%}', f'{excess.max():.0%}')
            figures = [*costs, f'{np.mean(excess <= bound):.0%}']
        yield f'{1000 * noise:g} mm', f'{rate} Hz', f'{excess.size} of {len(seeds)}', *figures
