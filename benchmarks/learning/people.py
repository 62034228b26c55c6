"""Many simulated drivers at once, behind generated or recorded leaders, under any static gains.

The car is that of the scenario `real_driver`. Its loop is written out here, for whole arrays.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slqr_ros import api
from slqr_ros.core.problem import Array
from slqr_ros.sim.follower import Follower, Habits
from slqr_ros.sim.leader import Leader, generated, recorded

KINDS = ('steady', 'wandering', 'insistent')
PERIOD, LAG, NOISE = 0.1, 0.25, np.array([0.1, 0.05, 0.05])


@dataclass(frozen=True)
class Driver:
    """One simulated person."""

    seed: int
    kind: str
    habits: dict[str, float]
    delay: float
    log: str
    """That of their leader, or '' for a generated one."""
    model: type[Follower] = Follower

    @classmethod
    def of(cls, seed: int, kind: str = '') -> 'Driver':
        """Draw one. Every second has a recorded leader, if `SLQR_DATA` holds any."""
        draw, kind = np.random.default_rng([seed, 6]).uniform, kind or KINDS[seed % 3]
        habits = {
            'time_gap': draw(1.1, 2.4),
            'acceleration': draw(1, 2),
            'braking': draw(1.5, 2.5),
            'wander': draw(0.2, 0.35) * (kind != 'steady'),
            'wander_time': draw(30, 80),
            'insistence': 0.09 * (kind == 'insistent'),
        }
        logs = sorted(Path(os.environ.get('SLQR_DATA', '')).glob('openacc/astazero*.csv'))
        log = str(logs[seed // 2 % len(logs)]) if logs and seed % 2 else ''
        return cls(seed, kind, habits, round(draw(0.4, 1), 1), log)

    def start(self, drive: int) -> float:
        """Return where in the leader's drive their own begins."""
        return 40.0 + self.seed * 37 % 500 + 600 * drive

    def leader(self, drive: int) -> Leader:
        """Return the leader of their first drive, or of a later one."""
        speeds = recorded(self.log, 'v_leader') if self.log else generated(self.seed)
        return Leader(np.maximum(speeds, 6.0), self.start(drive))


@dataclass(frozen=True, eq=False)
class Drives:
    """Figures of shape (drivers, gains), and each driver's log under their first gain."""

    cost: Array
    """Their own: the gap error is from the gap that they want at that moment."""
    opposed: Array
    logs: list[api.Samples]


def drive(
    drivers: Sequence[Driver],
    seconds: float,
    number: int,
    laws: Array,
    *,
    relaxing: bool = False,
    cut_ins: bool = False,
) -> Drives:
    """Drive each person under each of their `laws`, [K, -K x0], with the same luck and leader.

    With `cut_ins`, every minute brings a new leader, at another distance and another speed.
    """
    steps, count = round(seconds / PERIOD), len(drivers)
    t, shape = np.arange(steps + 1) * PERIOD, laws.shape[:2]
    lead = np.array([one.leader(number).speed(t) for one in drivers]).T[..., None]
    aheads, minute = np.diff(lead, axis=0) / PERIOD, ((t + 30) // 60).astype(int)
    draws = (np.random.default_rng([one.seed, number, 7]) for one in drivers)
    news = cut_ins * np.stack([d.uniform(-1, 1, (minute[-1] + 1, 2, 1)) for d in draws], 2)
    lead = lead + 2 * news[minute, 0]
    luck = np.stack(
        [np.random.default_rng([one.seed, number]).normal(size=(steps, 5)) for one in drivers], -1
    )[..., None]
    follower = drivers[0].model(
        Habits(**{k: np.array([[one.habits[k]] for one in drivers]) for k in drivers[0].habits})
    )
    late = np.array([round(one.delay / PERIOD) for one in drivers])
    effort = np.where(relaxing & laws.any(axis=2), 0.5, 1.0)
    speed = lead[0] + np.zeros(shape)
    gap, wishes = follower.wanted_gap(speed), np.zeros((late.max() + 1, *shape))
    acting, cost, opposed, remnant = (np.zeros(shape) for _ in range(4))
    kept, rows, gains = (
        np.exp(-PERIOD / LAG),
        np.empty((steps, 5, count)),
        np.moveaxis(laws, 2, 0).copy(),
    )
    for k in range(steps):
        ahead = aheads[k]
        true = (gap - 1.5 * speed - 2, lead[k] - speed, ahead)
        x = [value + size * noise for value, size, noise in zip(true, NOISE, luck[k], strict=False)]
        wishes[k % len(wishes)] = follower.wish(gap, speed, lead[k], PERIOD, luck[k, 3])
        remnant = np.exp(-PERIOD) * remnant + 0.1 * np.sqrt(1 - np.exp(-2 * PERIOD)) * luck[k, 4]
        u_h = np.clip(effort * wishes[(k - late) % len(wishes), np.arange(count)] + remnant, -6, 2)
        u_a = np.clip(gains[0] * x[0] + gains[1] * x[1] + gains[2] * x[2] + gains[3], -1, 1)
        u_a = np.clip(u_h + u_a, -6, 2) - u_h
        cost += (
            0.01 * (gap - follower.wanted_gap(speed)) ** 2 + 0.25 * true[1] ** 2 + u_h**2 + u_a**2
        )
        opposed += (u_h * u_a < 0) & (np.minimum(np.abs(u_h), np.abs(u_a)) > 0.1)
        rows[k] = [value[:, 0] for value in (*x, u_h, u_a)]
        command = u_h + u_a
        gained = command * PERIOD + (acting - command) * LAG * (1 - kept)
        acting = command + (acting - command) * kept
        gap = gap + (true[1] + (ahead * PERIOD - gained) / 2) * PERIOD
        speed = speed + gained
        if minute[k + 1] > minute[k]:
            gap = gap * (1 + 0.4 * news[minute[k + 1], 1])
    logs = [api.Samples(t[:-1], z[:, :3], z[:, 3:4], z[:, 4:]) for z in rows.transpose(2, 0, 1)]
    return Drives(cost / steps, opposed / steps, logs)


def law_of(policy: api.Policy | None) -> Array:
    """Return [K, -K x0]."""
    return np.zeros(4) if policy is None else np.append(policy.K, policy.u0 - policy.K @ policy.x0)


def best_costs(
    drivers: Sequence[Driver], logs: Sequence[api.Samples], seconds: float, **how: bool
) -> Array:
    """Return the cost under the best of 168 static gains, chosen afterwards for each person."""
    grid = np.meshgrid([0, 0.01, 0.03], np.arange(7) * 0.08, np.arange(8) * 0.09)
    K = np.column_stack([part.ravel() for part in grid])
    laws = np.array([np.column_stack([K, -K[:, 0] * log.x[:, 0].mean()]) for log in logs])
    return drive(drivers, seconds, 1, laws, **how).cost.min(axis=1)
