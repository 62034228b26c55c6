"""Plants with known answers, and noise-free data from them, made without `slqr_ros.sim`."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm, solve_continuous_are, solve_continuous_lyapunov

from slqr_ros.core.problem import Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning.data.experience import Experience
from slqr_ros.learning.paper.bellman import Segments
from slqr_ros.learning.solve import solve
from slqr_ros.settings.learning import LearningSettings


@dataclass(frozen=True)
class Known:
    A: np.ndarray
    F: np.ndarray
    problem: Problem

    def loop(self, name):
        p = self.problem
        if name == 'takeover':
            return self.A, p.Q
        return self.A + p.B @ self.F, p.Q + self.F.T @ p.M @ self.F

    def optimum(self, name):
        (A, Q), p = self.loop(name), self.problem
        return -np.linalg.solve(p.R, p.B.T @ solve_continuous_are(A, p.B, (Q + Q.T) / 2, p.R))

    def kleinman(self, name, K):
        (A, Q), p = self.loop(name), self.problem
        P = solve_continuous_lyapunov((A + p.B @ K).T, -Q - K.T @ p.R @ K)
        return P, -np.linalg.solve(p.R, p.B.T @ P)


def problem_for(B, Q=None):
    n, m = np.shape(B)
    names = tuple(f'x{i}' for i in range(n)), tuple(f'u{i}' for i in range(m))
    return Problem(*names, B, np.eye(n) if Q is None else Q, np.eye(m), 2 * np.eye(m))


CAR = Known(
    np.array([[-1.0, 0, 0], [1, 0, -1], [0, 0, -1]]),
    np.array([[0.0, 1, -1]]),
    Problem(
        ('lead_speed', 'gap', 'speed'), ('force',), [[0], [0], [1]], 5 * np.eye(3), [[1]], [[10]]
    ),
)


def random_plant(seed, n, m):
    """The human's loop is stable, and the plant alone often is not."""
    random = np.random.default_rng([seed, n, m])
    loop, B = random.normal(size=(n, n)) / np.sqrt(n), random.normal(size=(n, m))
    loop -= (np.linalg.eigvals(loop).real.max() + 0.5) * np.eye(n)
    F = random.normal(size=(m, n)) / np.sqrt(n) - 0.3 * B.T
    return Known(loop - B @ F, F, problem_for(B))


def exact_segments(known, starts, tau, K=None, nudges=None):
    """Segments under u_a = Kx + nudge, with integrals by Van Loan's method."""
    B = known.problem.B
    n, m = B.shape
    K = np.zeros((m, n)) if K is None else K
    nudges = np.zeros((len(starts), m)) if nudges is None else nudges
    flow = np.block([[known.A + B @ (known.F + K), B], [np.zeros((m, n + m))]])
    x = np.eye(n, n + m)
    u_h, u_a, parts = known.F @ x, np.hstack([K, np.eye(m)]), []
    for z in np.hstack([starts, nudges]):
        both = expm(np.block([[flow, np.outer(z, z)], [0 * flow, -flow.T]]) * tau)
        step = both[: n + m, : n + m]
        zz = both[: n + m, n + m :] @ step.T
        pairs = ((x, x), (x, u_h), (x, u_a), (u_h, u_h))
        parts.append((x @ z, x @ step @ z, *(left @ zz @ right.T for left, right in pairs)))
    return Segments(*map(np.array, zip(*parts, strict=True)))


def drive(known, seconds=20.0, rate=100.0, seed=0, **how):
    """A drive from a random state. `how`: nudge, kick_every, smooth, start, push, noise."""
    random, B = np.random.default_rng(seed), known.problem.B
    (n, m), count = B.shape, round(seconds * rate)
    inner = known.F * how.get('smooth', False)
    step = expm(np.block([[known.A + B @ inner, B], [np.zeros((m, n + m))]]) / rate)[:n]
    hold = max(1, round(rate / 2))
    u_a = how.get('nudge', 0) * random.normal(size=(count // hold + 1, m)).repeat(hold, 0)[:count]
    pushes = how.get('push', 0) * random.normal(size=(count, n)) / np.sqrt(rate)
    if every := round(how.get('kick_every', 0) * rate):
        pushes[every::every] += random.normal(size=pushes[every::every].shape)
    x, state = np.empty((count, n)), np.array(how.get('start', random.normal(size=n)), float)
    for k in range(count):
        x[k] = state
        state = step @ np.append(state, (known.F - inner) @ state + u_a[k]) + pushes[k]
    seen = x + how.get('noise', 0) * random.normal(size=x.shape)
    return Samples(np.arange(count) / rate, seen, x @ known.F.T, u_a)


def rows(samples, which):
    return Samples(samples.t[which], samples.x[which], samples.u_h[which], samples.u_a[which])


def joined(*parts):
    return Samples(
        *(np.concatenate([getattr(p, k) for p in parts]) for k in ('t', 'x', 'u_h', 'u_a'))
    )


def absorbed(problem, *chunks, **settings):
    experience = Experience(problem, LearningSettings(**settings))
    for chunk in chunks:
        experience.add(chunk)
    return experience


def learn(problem, *chunks, **settings):
    return solve(absorbed(problem, *chunks, **settings))


def error(K, reference):
    return np.linalg.norm(K - reference) / np.linalg.norm(reference)


def worst_error(outcome, known):
    verdicts = {'assist': outcome.assist, 'takeover': outcome.takeover}
    for verdict in verdicts.values():
        assert verdict.policy, verdict.reason
    return max(error(v.policy.K, known.optimum(name)) for name, v in verdicts.items())
