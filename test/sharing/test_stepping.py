"""The controller's step against its equations, written out."""

from dataclasses import replace

import control
import numpy as np
import pytest

from slqr_ros import api
from slqr_ros.core.controller import Controller
from slqr_ros.sharing.stepping import Stepper


@pytest.mark.parametrize('seed', range(10))
def test_it_follows_its_equations_through_jumps_lost_states_and_saturation(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 5), rng.integers(1, 3)
    size = n + rng.integers(0, 9)
    shapes = ((size, size), (size, m), (size, n), (m, size), (m, n), n, m)
    A, B, L, K, direct, x0, u0 = (0.15 * rng.normal(size=shape) for shape in shapes)
    filter = api.Filter(0.1, A, B, L, K, direct, np.full(n, 2.0))
    stepper = Stepper(api.Policy(direct, np.eye(n), x0, u0, filter=filter).controller, 0.1)
    t, z = 0.0, np.zeros(size)
    for k, periods in enumerate(rng.choice([1, 1, 1, 2, 5], 100)):
        error = rng.normal(size=n)
        if k == 0 or np.abs(error - z[:n]).max() > 2:
            z[:n] = error
        innovation = error - z[:n]
        u = stepper.answer(t, (x0 + error).tolist())
        assert u == pytest.approx(u0 + K @ z + direct @ innovation, abs=1e-12)
        sent = np.clip(u, -0.2, 0.2)
        stepper.advance(sent.tolist())
        z = A @ z + B @ (sent - u0) + L @ innovation
        for _ in range(periods - 1):
            z = A @ z + B @ (sent - u0)
        t += 0.1 * periods


def test_an_integrator_is_a_controller_too():
    one = np.ones((1, 1))
    proportional = Controller.static(-2 * one, np.array([1.0]), np.array([0.5]))
    integral = {'A': one, 'B': 0 * one, 'C': 0 * one, 'L': 0.1 * one, 'K': -3 * one, 'period': 0.1}
    stepper, answers = Stepper(replace(proportional, **integral), 0.1), []
    for k in range(4):
        answers += stepper.answer(k / 10, [2.0])
        stepper.advance(answers[-1:])
    assert answers == pytest.approx([-1.5, -1.8, -2.1, -2.4])


@pytest.mark.parametrize('seed', range(5))
def test_its_steps_its_matrices_and_its_response_are_one_system(seed):
    rng = np.random.default_rng(seed)
    shapes = ((2, 3), 3, 2, (4, 4), (4, 2), (3, 4), (4, 3), (2, 4))
    controller = Controller(*(0.3 * rng.normal(size=s) for s in shapes), np.full(3, np.inf), 0.1)
    system, errors = control.ss(*controller.state_space(), 0.1), rng.normal(size=(3, 30))
    errors[:, 0] = 0
    stepper = Stepper(controller, 0.1)
    for k, expected in enumerate(control.forced_response(system, U=errors).outputs.T):
        u = stepper.answer(k / 10, controller.x0 + errors[:, k])
        stepper.advance(u)
        assert u == pytest.approx(controller.u0 + expected)
    assert controller.response(np.array([2.0]))[0] == pytest.approx(system(np.exp(0.2j)))
