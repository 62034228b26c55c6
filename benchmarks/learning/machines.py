"""Machines that break the paper's assumptions, with exact costs. None of `slqr_ros.sim` is used.

The actuator is late and lags, the disturbance has a slow part, and the simulated driver is late,
unsteady, and may see the true state and not the sensors'.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, expm, solve_continuous_are, solve_discrete_are
from scipy.linalg import solve_discrete_lyapunov as lyapunov
from scipy.optimize import minimize

from slqr_ros import api
from slqr_ros.core.problem import Array


@dataclass(frozen=True, eq=False)
class World:
    """dx/dt = Ax + Ba + w + Ed. Delays are rounded to whole periods."""

    A: Array
    B: Array
    F: Array
    Q: Array
    R: float
    push: Array
    noise: Array
    rate: float = 50.0
    lag: float = 0.0
    delay: float = 0.0
    E: Array = field(default_factory=lambda: np.zeros((0, 0)))
    slow_time: float = 1.0
    remnant: float = 0.1
    remnant_time: float = 0.3
    reaction: float = 0.0
    sees_truth: bool = False

    @property
    def problem(self) -> api.Problem:
        """All that the learner is told."""
        n, m = self.B.shape
        names = tuple(f'x{i}' for i in range(n)), tuple(f'u{i}' for i in range(m))
        return api.Problem(*names, self.B, self.Q, np.eye(m), self.R * np.eye(m), rate=self.rate)

    @cached_property
    def _loops(self) -> dict[bool, tuple[Array, Array, Array, Array, Array]]:
        return {driving: self._loop(driving) for driving in (False, True)}

    def _loop(self, driving: bool) -> tuple[Array, Array, Array, Array, Array]:
        """Return z' = step z + drive u_a + noise e, and the rows that give y and u_h."""
        (n, m), h, k = self.B.shape, 1 / self.rate, self.E.shape[1]
        late, slow = round(self.delay * self.rate) * m, round(self.reaction * self.rate) * m
        sizes = [n, k, m * bool(self.lag), late, n, m * driving, slow * driving]
        pick = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
        x, d, a, queue, v, remnant, memory = pick
        smooth = np.vstack([x, d, a])
        flow, into = x.T @ self.A @ x - d.T @ d / self.slow_time, x.T @ self.B
        flow += x.T @ self.E @ d if k else 0
        if self.lag:
            flow, into = flow + into @ a - a.T @ a / self.lag, a.T / self.lag
        sources = np.hstack([into, x.T * np.sqrt(self.push), d.T * np.sqrt(2 / self.slow_time)])
        size = len(smooth)
        both = np.hstack([smooth @ flow @ smooth.T, smooth @ sources])
        held = (
            smooth.T
            @ expm(np.vstack([both, np.zeros((both.shape[1] - size, both.shape[1]))]) * h)[:size]
        )
        step, drive = held[:, :size] @ smooth, held[:, size : size + m]
        noise, u_h = [held[:, size + m :] / np.sqrt(h), v.T * self.noise], np.zeros((m, len(x.T)))
        if late:
            step, drive = step + drive @ queue[-m:] + queue[m:].T @ queue[:-m], queue[:m].T
        if driving:
            kept, wish = np.exp(-h / self.remnant_time), self.F @ (x if self.sees_truth else x + v)
            step = step + kept * remnant.T @ remnant
            noise.append(remnant.T * self.remnant * np.sqrt(1 - kept**2))
            if slow:
                step, wish = step + memory[:m].T @ wish + memory[m:].T @ memory[:-m], memory[-m:]
            u_h = wish + remnant
        return step + drive @ u_h, drive, np.hstack(noise), x + v, u_h

    def drive(self, seconds: float, seed: int, nudge: float = 0.5) -> api.Samples:
        """Return a drive of the human alone, with a nudge of 1 s in every 5 s."""
        step, drive, noise, y, u_h = self._loops[True]
        random, t = (
            np.random.default_rng([seed, 1]),
            np.arange(round(seconds * self.rate)) / self.rate,
        )
        turn, phase = np.divmod(t + 1e-9, 5.0)
        signs = random.choice([-1.0, 1.0], (int(turn[-1]) + 1, len(u_h)))
        u_a = nudge * signs[turn.astype(int)] * (phase >= 4)[:, None]
        z = random.standard_normal((len(t), noise.shape[1])) @ noise.T
        z[1:] += u_a[:-1] @ drive.T
        for k in range(1, len(t)):
            z[k] += step @ z[k - 1]
        return api.Samples(t, z @ y.T, z @ u_h.T, u_a)

    def cost(self, name: str, K: Array | None, filter: api.Filter | None = None) -> float:
        """Return the exact average cost of a policy, which is infinite if it is unstable."""
        step, drive, noise, y, u_h = self._loops[name == 'assist']
        u_a = (0 * self.F if K is None else K) @ y
        if filter:
            size = len(filter.A)
            y, u_h = (np.pad(rows, ((0, 0), (0, size))) for rows in (y, u_h))
            own = np.eye(size, y.shape[1], len(step))
            innovation = y - own[: len(y)]
            u_a = filter.K @ own + filter.direct @ innovation
            step = block_diag(step, filter.A) + own.T @ filter.L @ innovation
            drive, noise = np.vstack([drive, filter.B]), np.pad(noise, ((0, size), (0, 0)))
        closed = step + drive @ u_a
        if np.abs(np.linalg.eigvals(closed)).max() >= 1:
            return np.inf
        spread, n = lyapunov(closed, noise @ noise.T), len(self.A)
        inputs = np.trace(u_h @ spread @ u_h.T) + self.R * np.trace(u_a @ spread @ u_a.T)
        return float(np.sum(self.Q * spread[:n, :n]) + inputs)

    def cost_of(self, name: str, policy: api.Policy, *, filtered: bool = False) -> float:
        """Return the cost of a policy, as K alone or with any filter, and with its offset."""
        cost = self.cost(name, policy.K, policy.filter if filtered else None)
        step, drive, _, y, u_h = self._loops[name == 'assist']
        bias = policy.u0 - policy.K @ policy.x0
        if not (np.isfinite(cost) and bias.any()):
            return cost
        z = np.linalg.solve(np.eye(len(step)) - step - drive @ policy.K @ y, drive @ bias)
        x, u_a = y @ z, policy.K @ y @ z + bias
        return cost + float(x @ self.Q @ x + np.sum((u_h @ z) ** 2) + self.R * u_a @ u_a)

    def best(self, name: str, *starts: Array) -> float:
        """Return the cost of the best static gain, searched from these and from a gentle one."""
        step, drive, noise, y, u_h = self._loops[name == 'assist']
        weight = block_diag(self.Q, np.zeros((len(step) - len(self.Q),) * 2)) + u_h.T @ u_h

        def cost(entries: Array) -> tuple[float, Array]:
            u_a = entries.reshape(self.F.shape) @ y
            closed = step + drive @ u_a
            if np.abs(np.linalg.eigvals(closed)).max() >= 1:
                return 1e3, 0 * entries
            spread = lyapunov(closed, noise @ noise.T)
            P = lyapunov(closed.T, weight + self.R * u_a.T @ u_a)
            value = np.sum(P * (noise @ noise.T))
            slope = 2 * (self.R * u_a + drive.T @ P @ closed) @ spread @ y.T
            return np.log(value), slope.ravel() / value

        start = min([*starts, self.F * (name != 'assist')], key=lambda K: self.cost(name, K))
        return float(np.exp(minimize(cost, start.ravel(), jac=True, options={'gtol': 1e-4}).fun))

    def lqg(self) -> float:
        """Return the least cost of any takeover that sees only the sensors."""
        step, drive, noise, y, _ = self._loops[False]
        weight = block_diag(self.Q, np.zeros((len(step) - len(self.Q),) * 2))
        R, W = self.R * np.eye(len(self.F)), noise @ noise.T
        P = solve_discrete_are(step, drive, weight, R)
        ahead = solve_discrete_are(step.T, y.T, W, 1e-14 * np.eye(len(y)))
        error = ahead - ahead @ y.T @ np.linalg.solve(y @ ahead @ y.T, y @ ahead)
        pull = drive.T @ P @ step
        return float(
            np.sum(P * W) + np.sum(pull.T @ np.linalg.solve(R + drive.T @ P @ drive, pull) * error)
        )


CART = World(
    A=np.array([[0.0, 1], [0, -0.2]]),
    B=np.array([[0.0], [1]]),
    F=np.array([[-0.6, -0.9]]),
    Q=np.diag([1.0, 0.1]),
    R=1.0,
    push=np.array([0, 0.05]),
    noise=np.array([0.01, 0.02]),
)


def lagging_cart(seed: int) -> World:
    """Return the cart with a lag and a delay of up to 0.4 s each, and R from 0.01 to 1."""
    draw = np.random.default_rng([seed, 2]).uniform
    timing = {'lag': draw(0, 0.4), 'delay': draw(0, 0.4)}
    return replace(CART, **timing, R=10 ** draw(-2, 0), sees_truth=draw() < 0.5)


def noisy_speed(seed: int) -> World:
    """Return a cart that is hardly pushed, and whose speed is measured badly."""
    draw = np.random.default_rng([seed, 3]).uniform
    noise = np.array([0.01, draw(0.05, 0.12)])
    return replace(
        CART, rate=20.0, push=np.array([0, 0.001]), R=2.0, noise=noise, sees_truth=draw() < 0.5
    )


def random_world(seed: int, n: int = 0, m: int = 0) -> World:
    """Return a plant, often unstable, that its driver holds. Some are dense, some are chains."""
    random = np.random.default_rng([seed, 4])
    draw = random.uniform
    n = n or int(random.integers(2, 6))
    m = m or 1 + int(n > 2 and draw() < 0.3)
    chain, direct = m == 1 and n < 5 and draw() < 0.4, n < 5 and draw() < 0.4
    while True:
        A, B = random.normal(size=(n, n)) / np.sqrt(n), random.normal(size=(n, m)) / np.sqrt(n)
        A -= (np.linalg.eigvals(A).real.max() + draw(-0.3, 0.6)) * np.eye(n)
        reached, B = np.ones(n), B * (np.arange(n) >= (n - m) * direct)[:, None]
        if chain:
            A, B, reached = np.eye(n, k=1), np.eye(n)[:, -1:] * draw(0.5, 2), np.eye(n)[-1]
            A[-1] = -np.poly(-draw(-0.2, 1.5, n))[:0:-1]
        if (
            np.linalg.svd(np.hstack([np.linalg.matrix_power(A, k) @ B for k in range(min(n, 6))]))[
                1
            ][: min(n, 6)].min()
            < 1e-3
        ):
            continue
        ideal = -B.T @ solve_continuous_are(A, B, np.eye(n), np.eye(m) * 10 ** draw(0, 1))
        slow = [
            np.zeros((n, 0)),
            np.diag(reached),
            B,
            random.normal(size=(n, 1)) * reached[:, None],
        ]
        world = World(
            A,
            B,
            ideal * draw(0.5, 1.3, ideal.shape),
            np.diag(10 ** draw(-1, 0.5, n)),
            10 ** draw(-1.5, 0.5),
            reached * 10 ** draw(-2.5, -0.7),
            10 ** draw(-2.3, -1, n),
            rate=random.choice([10.0, 20.0, 50.0]),
            lag=draw(0, 0.4) * (draw() < 0.85),
            delay=draw(0, 0.3) * (draw() < 0.85),
            E=slow[random.integers(4)] * 10 ** draw(-1.3, -0.4),
            slow_time=10 ** draw(-0.5, 1),
            remnant=draw(0.05, 0.3),
            remnant_time=10 ** draw(-1.3, 0),
            reaction=draw(0, 0.4),
            sees_truth=draw() < 0.5,
        )
        if np.abs(np.linalg.eigvals(world._loops[True][0])).max() < np.exp(-0.08 / world.rate):
            return world
