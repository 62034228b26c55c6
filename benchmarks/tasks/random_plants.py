"""Random linear plants with a late actuator, which a late person holds. Many are unstable."""

import numpy as np
from scipy.linalg import expm
from scipy.signal import lfilter

from slqr_ros import api

PERIOD, STEPS = 0.05, 6000


class RandomPlant:
    """Its state is x, then the inputs on their way, then the person's wishes on theirs."""

    def __init__(self, seed: int, hidden: int) -> None:
        """Draw plants until the person holds one. They see the `hidden` states too."""
        self._random = random = np.random.default_rng([seed, 6])
        while True:
            n, self.m = int(random.integers(2, 6)), int(random.integers(1, 3))
            held, B = random.normal(size=(n, n)) / np.sqrt(n), random.normal(size=(n, self.m))
            held -= (np.linalg.eigvals(held).real.max() + 0.5) * np.eye(n)
            F = random.normal(size=(self.m, n)) / np.sqrt(n) - 0.3 * B.T
            self._build(held - B @ F, B, F, *random.integers(1, 5, 2))
            if np.abs(np.linalg.eigvals(self._A + self._B @ self._person)).max() < 0.995:
                break
        self._seen, self._pushed = (
            np.eye(max(n - hidden, self.m), len(self._A)),
            np.eye(len(self._A), n),
        )
        names = (
            tuple(f'x{i}' for i in range(len(self._seen))),
            tuple(f'u{i}' for i in range(self.m)),
        )
        costs = np.eye(len(self._seen)), np.eye(self.m), np.eye(self.m)
        self.problem = api.Problem(*names, None, *costs, rate=1 / PERIOD, integral_action=('x0',))

    def _build(self, A: np.ndarray, B: np.ndarray, F: np.ndarray, late: int, slow: int) -> None:
        n, m = B.shape
        step = expm(np.block([[A, B], [np.zeros((m, n + m))]]) * PERIOD)[:n]
        x, u, wish = np.split(np.eye(n + m * (late + slow)), [n, n + m * late])
        self._A = np.vstack([step @ np.vstack([x, u[-m:]]), 0 * u[:m], u[:-m], F @ x, wish[:-m]])
        self._B, self._person = u[:m].T, wish[-m:]

    def log(self) -> api.Samples:
        """Return 300 s in which the person's remnant is from a tenth of the pushes to as large."""
        random, z, rows = self._random, np.zeros(len(self._A)), []
        size = 10 ** random.uniform(-1, 0) * np.sqrt(1 - 0.9**2)
        remnant = lfilter([size], [1, -0.9], random.normal(size=(STEPS, self.m)), axis=0)
        pushes = random.normal(size=(STEPS, self._pushed.shape[1])) * 0.3 * np.sqrt(PERIOD)
        for own, push in zip(remnant, pushes, strict=True):
            rows.append((self._seen @ z, u_h := self._person @ z + own))
            z = self._A @ z + self._B @ u_h + self._pushed @ push
        x, u_h = map(np.array, zip(*rows, strict=True))
        x += random.normal(size=x.shape) * x.std(axis=0) * 10 ** random.uniform(-2, -1)
        return api.Samples(np.arange(STEPS) * PERIOD, x, u_h, 0 * u_h)

    def is_stable(self, policy: api.Policy, *, driven: bool) -> bool:
        """Return whether the true loop is. A spare part of an integrator has a pole at 1."""
        own, into, out, direct = policy.controller.state_space()
        A = self._A + self._B @ (driven * self._person + direct @ self._seen)
        loop = np.block([[A, self._B @ out], [into @ self._seen, own]])
        return bool(np.abs(np.linalg.eigvals(loop)).max() < 1 + 1e-8)
