"""The right answers, from the matrices that the learner never sees."""

import math

import numpy as np
from scipy.linalg import block_diag, solve_continuous_are, solve_discrete_lyapunov
from scipy.optimize import minimize

from slqr_ros.core.policy import Gains, Policy
from slqr_ros.core.problem import Array
from slqr_ros.scenario import Scenario
from slqr_ros.sim.linear import discretise
from slqr_ros.sim.truth import human_gain, plant_matrices


def optimum(scenario: Scenario, t: float = 0.0) -> Gains:
    """Return the Riccati gains for the plant and the human in force at time `t`.

    They ignore delay, lag and noise. A policy is None if its equation has no stabilising solution,
    and so is the assist if no human is simulated.
    """
    problem, (A, B) = scenario.problem, plant_matrices(scenario, t)
    hold = -np.linalg.pinv(B) @ A @ problem.x_ref
    takeover = _riccati(A, B, problem.Q, problem.R, problem.x_ref, hold)
    assist = None
    if scenario.sim.human.gain:
        F = human_gain(scenario, t)
        x0 = np.linalg.pinv(A + B @ F) @ B @ F @ scenario.sim.human.operating_point
        Q = problem.Q + F.T @ problem.M @ F
        assist = _riccati(A + B @ F, B, (Q + Q.T) / 2, problem.R, x0, np.zeros(problem.m))
    return Gains(problem.states, problem.inputs, assist, takeover)


def _riccati(A: Array, B: Array, Q: Array, R: Array, x0: Array, u0: Array) -> Policy | None:
    try:
        P = solve_continuous_are(A, B, Q, R)
    except (np.linalg.LinAlgError, ValueError, ArithmeticError):
        return None
    return Policy(-np.linalg.solve(R, B.T @ P), P, x0, u0)


class TrueCost:
    """The exact average cost of a policy on the sampled loop, with its delay, lag and noise.

    It leaves out limits, keys, lost samples, outliers and the leader's jumps, and takes both
    operating points as zero. A scenario with no `sim.push` is pushed with unit intensity on every
    state, which makes the cost the trace of P.
    """

    def __init__(self, scenario: Scenario, name: str, t: float = 0.0) -> None:
        """Prepare for the policy 'assist' or 'takeover', at time `t`."""
        self._problem, human = scenario.problem, scenario.sim.human
        self._start = getattr(optimum(scenario, t), name)
        n, m = self._problem.n, self._problem.m
        step, drive, push = discretise(scenario, t)
        if not push.any():
            push = np.eye(len(step), n) / math.sqrt(scenario.rate)
        if queued := round(scenario.sim.actuator.delay * scenario.rate) * m:
            step = block_diag(step, np.eye(queued, k=-m))
            step[: len(drive), -m:] = drive
            drive, push = np.eye(len(step), m, -len(drive)), np.pad(push, ((0, queued), (0, 0)))
        driving = name == 'assist'
        F = human_gain(scenario, t) if driving else np.zeros((m, n))
        late = round(human.delay * scenario.rate) * driving
        kept = math.exp(-1 / (scenario.rate * human.remnant_time))
        wander = driving * math.sqrt(1 - kept**2) * np.diag(human.remnant)

        # The loop's state: the plant, this step's sensor noise, the remnant and the delayed wishes.
        self._step = block_diag(step, np.zeros((n, n)), kept * np.eye(m), np.eye(late * m, k=-m))
        noise = block_diag(push, np.diag(scenario.sim.sensor.noise), wander)
        size, queue = len(self._step), len(noise)
        pick = np.eye(size)
        self._x = pick[:n]
        self._measured = self._x + pick[len(step) : len(step) + n]
        wish = F @ self._measured
        if late:
            self._step[queue : queue + m] = wish
        self._u_h = (pick[-m:] if late else wish) + pick[queue - m : queue]
        self._drive = pick[:, : len(step)] @ drive
        self._noise = pick[:, :queue] @ noise @ noise.T @ pick[:queue]
        self._best: float | None = None

    def of_gain(self, K: Array, bias: Array | None = None) -> float:
        """Return the cost of u_a = Kx + bias, which is infinite if the loop is unstable."""
        problem, u_a = self._problem, K @ self._measured
        loop = self._step + self._drive @ (self._u_h + u_a)
        if np.abs(np.linalg.eigvals(loop)).max() >= 1:
            return math.inf
        bias = np.zeros(problem.m) if bias is None else bias
        mean = np.linalg.solve(np.eye(len(loop)) - loop, self._drive @ bias)
        spread = solve_discrete_lyapunov(loop, self._noise)
        terms = ((self._x, problem.Q, 0.0), (self._u_h, problem.M, 0.0), (u_a, problem.R, bias))
        return float(
            sum(
                np.trace(W @ C @ spread @ C.T) + (C @ mean + b) @ W @ (C @ mean + b)
                for C, W, b in terms
            )
        )

    def of(self, policy: Policy | None) -> float:
        """Return the cost of a policy, or of no u_a at all."""
        if policy is None:
            return self.of_gain(np.zeros((self._problem.m, self._problem.n)))
        return self.of_gain(policy.K, policy.u0 - policy.K @ policy.x0)

    @property
    def best(self) -> float:
        """The cost of the best static gain."""
        if self._best is None:
            K = self._start.K
            found = minimize(lambda k: min(self.of_gain(k.reshape(K.shape)), 1e12), K.ravel())
            self._best = float(found.fun)
        return self._best

    def share(self, policy: Policy | None) -> float:
        """Return the part of the possible benefit that a policy brings. Below 0 it does harm."""
        alone = self.of(None)
        return (alone - self.of(policy)) / (alone - self.best)
