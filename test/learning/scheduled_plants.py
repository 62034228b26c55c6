"""Plants that change with one state, and simulated people who drive them."""

from collections import deque

import numpy as np
from scipy.signal import lfilter

from slqr_ros.core.problem import Problem
from slqr_ros.core.samples import Samples
from slqr_ros.settings.simulation import CarSettings
from slqr_ros.sim.steering.car import Car, steering_per_curvature

PERIOD = 0.05
LANE = Problem(
    ('offset', 'heading', 'yaw_rate', 'curvature', 'speed'),
    ('steering',),
    None,
    np.diag([1.0, 20, 0, 0, 0]),
    [[300]],
    [[3000]],
    [0, 0, 0, 0, 20],
    1 / PERIOD,
    external=('curvature', 'speed'),
    schedule='speed',
    integral_action=('offset',),
)
HOIST = Problem(
    ('error', 'speed', 'target_speed', 'mass'),
    ('force',),
    None,
    np.diag([1.0, 0, 0, 0]),
    [[0.1]],
    [[0.1]],
    [0, 0, 0, 2],
    1 / PERIOD,
    external=('target_speed', 'mass'),
    schedule='mass',
    integral_action=('error',),
)


def coloured(random, steps, size, seconds):
    kept = np.exp(-PERIOD / seconds)
    return lfilter([size * np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=steps))


def waves(random, steps, size, seconds):
    """Smooth, and within ±size."""
    t = np.arange(steps)[:, None] * PERIOD
    paces = 2 * np.pi / (seconds * np.array([0.37, 0.61, 1.0]))
    return size * np.sin(t * paces + random.uniform(0, 7, 3)).mean(axis=1)


def sweep(steps, low, high, seconds=100):
    return low + (high - low) * (1 - np.cos(np.arange(steps) * PERIOD * 2 * np.pi / seconds)) / 2


class Lane:
    """A car whose side slip and wheel angle are not measured, and a driver who is 0.2 s late."""

    build = CarSettings()

    def __init__(self, seconds, seed=0, speed=(8, 30), unsteady=0.1, load=0.0, bend=2.0):
        random, self.steps = np.random.default_rng(seed), round(seconds / PERIOD)
        self.car, self.late = Car(self.build, 0.1, PERIOD), deque([0.0] * 4)
        self.speed = sweep(self.steps + 9, *speed).round(1)
        start = np.minimum(np.arange(len(self.speed)) * PERIOD / 4, 1)
        self.bend = start * waves(random, len(self.speed), bend, 40) / self.speed**2
        self.gust = load + coloured(random, self.steps, 0.15, 1)
        self.remnant = coloured(random, self.steps, unsteady, 0.5)
        self.noise = random.normal(size=(self.steps, 5)) * [0.02, 0.002, 0.003, 5e-5, 0.02]

    def state(self, k):
        return np.array([*self.car.state[:3], self.bend[k], self.speed[k]])

    def person(self, k):
        (offset, heading), v = self.car.state[:2], self.speed[k]
        self.late.append(0.8 * self.bend[k + 8] - 2 * (offset + 1.8 * v * heading) / (1.8 * v) ** 2)
        wish = self.late.popleft() + self.remnant[k] / v**2
        return [steering_per_curvature(self.build, v) * wish]

    def advance(self, k, u):
        self.car.advance(u[0], self.speed[k], self.bend[k], self.gust[k])


class Hoist:
    """A trolley whose mass changes, behind a target that moves."""

    def __init__(self, seconds, seed=0, mass=(1, 4), load=0.0, target=None):
        random, self.steps = np.random.default_rng(seed), round(seconds / PERIOD)
        self.mass, self.x, self.late = sweep(self.steps, *mass), np.zeros(2), deque([0.0] * 4)
        self.target = (
            waves(random, self.steps, 0.8, 30) if target is None else 0 * self.mass + target
        )
        self.push = load + coloured(random, self.steps, 0.03, 1)
        self.remnant = coloured(random, self.steps, 0.2, 0.5)
        self.noise = random.normal(size=(self.steps, 4)) * [0.005, 0.005, 0.002, 0.01]

    def state(self, k):
        return np.array([*self.x, self.target[k], self.mass[k]])

    def person(self, k):
        self.late.append(-0.8 * self.x[0] - 1.5 * (self.x[1] - 0.5 * self.target[k]))
        return [self.late.popleft() + self.remnant[k]]

    def advance(self, k, u):
        gained = (u[0] + self.push[k] - 0.2 * self.x[1]) / self.mass[k] * PERIOD
        self.x += [(self.x[1] + gained / 2 - self.target[k]) * PERIOD, gained]


def run(world, pilot=None):
    """Return the samples and the true states. A pilot maps (t, x, u_h) to u_h and u_a."""
    rows = []
    for k in range(world.steps):
        true, u_h = world.state(k), np.array(world.person(k))
        seen = true + world.noise[k]
        u_h, u_a = pilot(k * PERIOD, seen, u_h) if pilot else (u_h, 0 * u_h)
        rows.append((seen, u_h, u_a, true))
        world.advance(k, u_h + u_a)
    *signals, true = map(np.array, zip(*rows, strict=True))
    return Samples(np.arange(world.steps) * PERIOD, *signals), true


def by_law(policy, *, alone):
    """Return a pilot that blends the law's controllers, with no guard and no limits."""
    law, z = policy.tracking, []
    knots = [law.controller(k) for k in range(len(law.values))]
    parts = [np.array([getattr(c, key) for c in knots]) for key in ('x0', 'u0', 'D', 'K', 'L')]

    def pilot(_, x, u_h):
        place = np.interp(x[law.schedule or 0], law.values, np.arange(len(knots)))
        below, above, part = int(place), int(np.ceil(place)), place % 1
        x0, u0, D, K, L = (it[below] * (1 - part) + it[above] * part for it in parts)
        z[:] = z or [knots[below].start @ (x - x0)]
        u = D @ (x - x0) + K @ z[0]
        z[0] = knots[0].A @ z[0] + knots[0].B @ u + L @ (x - x0)
        return u_h * (not alone), u0 + u

    return pilot
