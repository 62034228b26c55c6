"""A known single-track car with a steering lag, and tracking laws for it that are designed by hand.

Its states are offset, heading and yaw rate, and side slip and wheel angle, which are not measured.
"""

from functools import cache

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from slqr_ros import api
from slqr_ros.core.tracking import TrackingLaw
from slqr_ros.scenario import from_values

STATES = ('offset', 'heading', 'yaw_rate', 'curvature', 'speed')
PERIOD, WHEELBASE = 0.05, 2.8
VALUES = {
    'states': STATES,
    'inputs': ['steering'],
    'external': ['curvature', 'speed'],
    'schedule': 'speed',
    'integral_action': ['offset'],
    'rate': 1 / PERIOD,
    'cost.Q': [1.0, 20.0, 0.0, 0.0, 0.0],
    'cost.M': [300.0],
    'cost.R': [3000.0],
    'limits.min': [-0.5],
    'limits.max': [0.5],
    'sharing.takeover': True,
    'sharing.firm': [0.1],
}

LATERAL = {
    'lateral__speed': 'speed',
    'lateral__yaw_rate': 'yaw_rate',
    'lateral__offset': 'offset',
    'lateral__wheelbase': WHEELBASE,
}


def scenario(**changes):
    return from_values(VALUES | {key.replace('__', '.'): it for key, it in changes.items()})


@cache
def sampled(v, understeer=0.004):
    """Return A, and the columns of steering, curvature and a side load in m/s²."""
    mass, inertia, front, rear, c_rear, lag = 1500.0, 2500.0, 1.2, 1.6, 120e3, 0.1
    c_front = rear / (understeer * WHEELBASE / mass + front / c_rear)
    on_front = c_front * np.array([0, 0, -front / v, -1, 1, 0, 0, 0])
    on_rear = c_rear * np.array([0, 0, rear / v, -1, 0, 0, 0, 0])
    whole = np.zeros((8, 8))
    whole[0, [1, 3]], whole[1, [2, 6]], whole[4, [4, 5]] = v, (1, -v), (-1 / lag, 1 / lag)
    whole[2] = (front * on_front - rear * on_rear) / inertia
    whole[3] = (on_front + on_rear) / (mass * v) + [0, 0, -1, 0, 0, 0, 0, 1 / v]
    step = expm(whole * PERIOD)
    return step[:5, :5], step[:5, 5:]


def steady(v):
    """Return the states and the steering on a unit curvature, in the middle of the lane."""
    A, B = sampled(v)
    *x, u = np.linalg.solve(np.column_stack([(A - np.eye(5))[:, 1:], B[:, 0]]), -B[:, 1])
    return np.array([0.0, *x]), u


def law_at(v, integrates, effort):
    """LQR about the steady state. The last step and the last input give the two hidden states."""
    (A, B), (x, u) = sampled(v), steady(v)
    whole = np.block([[A, np.zeros((5, 1))], [PERIOD * np.eye(1, 5), np.ones((1, 1))]])
    into, Q = np.append(B[:, 0], 0)[:, None], np.diag([1, 20, 0, 0, 0, 0.2])
    P = solve_discrete_are(whole, into, Q, [[effort]])
    gain = -(into.T @ P @ whole)[0] / (effort + (into.T @ P @ into).item())
    hidden = A[3:, 3:] @ np.linalg.pinv(A[:3, 3:], 0.02)
    now = gain[:3] + gain[3:5] @ hidden
    before = gain[3:5] @ (A[3:, :3] - hidden @ A[:3, :3])
    last_input = gain[3:5] @ (B[3:, 0] - hidden @ B[:3, 0])
    bend = u * (1 - last_input) - (now + before) @ x[:3]
    return {
        'x0': [0, 0, 0, 0, v],
        'u0': [0.0],
        'D': [[*now, bend, 0]],
        'K': [[*before, 0, 0, last_input]],
        'integral': [[integrates * gain[5] * PERIOD, 0, 0, 0, 0]],
        'feedforward': [[0, 0, 0, u, 0]],
    }


def policy(low=8.0, high=30.0, *, integrates=True, effort=3000.0, scale=1.0):
    values = np.linspace(low, high, 8)
    laws = [law_at(v, integrates, effort) for v in values]
    parts = {key: np.array([law[key] for law in laws], float) for key in laws[0]}
    parts |= {key: scale * parts[key] for key in ('D', 'K', 'feedforward')}
    law = TrackingLaw(PERIOD, np.zeros(1), 4, values, **parts)
    return api.Policy(np.zeros((1, 5)), np.eye(5), law.middle.x0[0], np.zeros(1), tracking=law)


def gains(assist=None, takeover=None):
    return api.Gains(STATES, ('steering',), assist, takeover)


class Car:
    def __init__(self, speed=20.0, curvature=0.0, load=0.0, understeer=0.004):
        self.understeer = understeer
        self.speed, self.curvature, self.load, self.t = speed, curvature, load, 0.0
        self.own = curvature * steady(speed)[0]
        self.acceleration = speed**2 * curvature

    @property
    def x(self):
        return [*self.own[:3], self.curvature, self.speed]

    def person(self, aim=0.0):
        """A simulated driver, who looks ahead and steers for the bend."""
        v = round(self.speed, 1)
        x, u = steady(v)
        ahead = self.own[0] - aim + 1.5 * v * (self.own[1] - self.curvature * x[1])
        return [u * (self.curvature - 2 * ahead / (1.5 * v) ** 2)]

    def advance(self, command):
        (A, B), before = sampled(round(self.speed, 1), self.understeer), self.own
        self.own, self.t = A @ before + B @ [command[0], self.curvature, self.load], self.t + PERIOD
        turned = self.own[[1, 3]].sum() - before[[1, 3]].sum()
        self.acceleration = self.speed * (turned / PERIOD + self.speed * self.curvature)


def drive(copilot, car, seconds, *, hands=False, road=None):
    """Return the steps, the offsets and the lateral accelerations."""
    steps, seen = [], []
    for _ in range(round(seconds / PERIOD)):
        if road:
            road(car)
        u_h = hands(car) if callable(hands) else car.person() if hands else [0.0]
        steps.append(copilot.step(car.t, car.x, u_h))
        car.advance(steps[-1].command)
        seen.append((car.own[0], car.acceleration))
    return steps, *np.transpose(seen)


def taken_over(car, takeover=None, seconds=0.1, **changes):
    copilot = api.Copilot(scenario(**changes), gains(takeover=takeover or policy()), learn=False)
    drive(copilot, car, seconds, hands=True)
    assert copilot.request('takeover') == ''
    return copilot
