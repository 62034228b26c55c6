"""A simulated driver who keeps a lane, and a simulated person who balances a pole."""

import numpy as np
from scipy.linalg import expm
from scipy.signal import lfilter

from slqr_ros.core.samples import Samples
from slqr_ros.learning.data.experience import Experience
from slqr_ros.scenario import from_values

STEP = 0.01
LANE = {
    'states': ['offset', 'heading', 'yaw_rate'],
    'inputs': ['steering'],
    'B': [0, 0, 20],
    'cost.Q': [1, 20, 0],
    'cost.M': [1000],
    'cost.R': [1000],
}
POLE = {
    'states': ['pitch', 'pitch_rate'],
    'inputs': ['torque'],
    'B': [0, 1],
    'cost.Q': [40, 4],
    'cost.M': [1],
    'cost.R': [1],
    'learning.window': 0.05,
}
LANE_NOISE = np.array([0, 0.01, 0.001, 0.002, 0])


def lane(seed, seconds=120, changes=(), change_s=5.0, lag=0.0, damping=4.0, gust=0.001):
    """Return t, x and u_h every 10 ms, without sensor noise. The driver acts every 50 ms.

    At each of the times `changes` they move to the other lane, and the offset is from the nearer.
    """
    rng, t = np.random.default_rng(seed), np.arange(round(seconds / STEP)) * STEP
    A = np.zeros((5, 5))
    A[0, 1], A[1, 2], A[2, 2], A[2, 3] = 20, 1, -damping, 20
    A[3, 3:] = np.array([-1, 1]) / max(lag, 1e-4)
    step, rows = expm(A * STEP)[:4], np.zeros((len(t), 5))
    aim = 0 * t
    for i, start in enumerate(changes):
        aim += (-1) ** i * 1.75 * (1 - np.cos(np.pi * np.clip((t - start) / change_s, 0, 1)))
    gusts, unsteady = (
        rng.normal(0, gust, len(t)),
        lfilter([0.8], [1, -0.6], rng.normal(0, 0.0015, len(t))),
    )
    x, u = np.zeros(4), 0.0
    for k in range(len(t)):
        if k % 5 == 0:
            seen = rows[max(k - 20, 0)]
            u = -0.008 * (seen[1] - aim[k]) - 0.2 * seen[2] + unsteady[k // 5]
        rows[k] = t[k], *x[:3], u
        x = step @ (*x, u)
        x[2] += gusts[k]
    rows[:, 1] -= 3.5 * (rows[:, 1] > 1.75)
    return rows


def measured(rows, seed):
    return rows + LANE_NOISE * np.random.default_rng(seed + 1000).normal(size=rows.shape)


def pole(seed, seconds=60, lapses=(), ending='reset'):
    """Return t, x and u_h every 20 ms. At each of the times `lapses` the person's hand freezes.

    The pole is then `reset`, or `lifted` slowly after it has lain, or the log has a `pause`.
    """
    rng, dt = np.random.default_rng(seed), 0.02
    rows, x, u, down, pending = [], np.zeros(2), 0.0, None, list(lapses)
    for k in range(round(seconds / dt)):
        t = k * dt
        if not (pending and t > pending[0]):
            seen = rows[-6][1:3] if len(rows) > 6 and abs(rows[-6][1]) < 0.2 else x
            u = -8 * seen[0] - 2.5 * seen[1] + rng.normal(0, 0.1)
        if abs(x[0]) > 1.4 and down is None:
            down = t
        if down is not None:
            since, u = t - down, 0.0
            x = np.sign(x[0]) * np.array([1.4 * np.clip(2 - since / 1.5, 1e-3, 1), 0])
            if ending == 'reset' or since > 3:
                x, down, _ = rng.normal(0, 0.01, 2), None, pending.pop(0)
        lost = down is not None and ending == 'pause'
        rows.append([t, *(x + np.nan if lost else x), u])
        rate = x[1] + dt * (4 * np.sin(x[0]) + u) + rng.normal(0, 0.004)
        x = np.array([x[0] + dt * (x[1] + rate) / 2, rate])
    return np.array(rows) + np.array([0, 0.002, 0.005, 0]) * rng.normal(size=(len(rows), 4))


def experience(rows, values):
    scenario = from_values(values)
    held = Experience(scenario.problem, scenario.learning)
    held.add(Samples(rows[:, 0], rows[:, 1:-1], rows[:, -1:], 0 * rows[:, -1:]))
    return held


def write(path, **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, '%.8f', ',', header=','.join(columns), comments='')
    return path
