"""The numerical building blocks, against SciPy, python-control and finite differences."""

from dataclasses import replace

import control
import numpy as np
import pytest
from known_plants import absorbed
from machines import CART, random_world
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

from slqr_ros import api
from slqr_ros.core.controller import Controller
from slqr_ros.learning.acceptance.margins import margins
from slqr_ros.learning.design import equations, lqg, static
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.estimate.likelihood import Point
from slqr_ros.learning.estimate.machine_fit import fit_machine
from slqr_ros.learning.model import actuator
from slqr_ros.learning.model.machine import Machine
from slqr_ros.settings.learning import LearningSettings


def test_stacked_solvers_equal_scipys_and_mark_the_unstable():
    random = np.random.default_rng(0)
    A, B = random.normal(size=(60, 4, 4)) / 2.2, random.normal(size=(4, 1))
    stable = np.abs(np.linalg.eigvals(A)).max(axis=1) < 1
    found = equations.lyapunov(A, np.eye(4))
    assert 10 < stable.sum() < 50
    assert np.isnan(found[~stable]).all()
    assert (equations.stable(A) == stable).all()
    for matrix, P in zip(A[stable], found[stable], strict=True):
        assert pytest.approx(solve_discrete_lyapunov(matrix.T, np.eye(4))) == P
    for matrix, P in zip(A, equations.riccati(A, B @ B.T, np.eye(4)), strict=True):
        assert pytest.approx(solve_discrete_are(matrix, B, np.eye(4), 1), rel=1e-5) == P


def test_a_stack_too_large_for_the_cache_is_solved_whole():
    A = np.random.default_rng(0).normal(size=(11, 70, 70))
    radii = np.linspace(0.52, 1.22, len(A))
    A *= (radii / np.abs(np.linalg.eigvals(A)).max(axis=1))[:, None, None]
    found = equations.lyapunov(A, np.eye(70))
    assert (equations.stable(A) == (radii < 1)).all()
    assert np.isnan(found[radii > 1]).all()
    for matrix, P in zip(A[radii < 1], found[radii < 1], strict=True):
        assert pytest.approx(solve_discrete_lyapunov(matrix.T, np.eye(70)), abs=1e-6) == P


@pytest.mark.parametrize(('lag', 'delay'), [(0, 0), (0.25, 0), (0, 0.13), (0.02, 0.35), (0.4, 0.9)])
def test_both_forms_of_the_actuator_follow_the_continuous_one(lag, delay):
    u, fine = np.sin(np.maximum(np.arange(80) - 3, 0) * 0.15), 100
    late = np.append(np.zeros(round(delay * 10 * fine)), u.repeat(fine))[: 80 * fine]
    true = control.forced_response(
        control.tf(1, [lag or 1e-9, 1]), np.arange(len(late)) / 10 / fine, late
    )
    means = true.outputs.reshape(80, fine).mean(axis=1)
    assert actuator.respond(u, lag, delay, 0.1) == pytest.approx(means, abs=3e-3)
    A, B, C, D = (
        part[0] for part in actuator.state_space(np.array([[lag]]), np.array([[delay]]), 0.1)
    )
    z, outputs = np.zeros(len(A)), []
    for value in u:
        outputs.append((C @ z + D[:, 0] * value)[0])
        z = A @ z + B[:, 0] * value
    assert outputs[25:] == pytest.approx(means[25:], abs=0.02)


def true_loop(world):
    n, m = world.B.shape
    slow, delay = world.E.reshape(n, -1), round(world.delay * world.rate) / world.rate
    parts = (world.A, world.B, np.zeros(n), [world.lag] * m, [delay] * m, np.diag(world.push), slow)
    noise = ([world.slow_time] * slow.shape[1], np.diag(world.noise**2))
    machine = Machine(*(np.array([part], float) for part in (*parts, *noise)))
    return Loop.of_machine(machine, world.problem, 1 / world.rate)


@pytest.mark.parametrize('seed', range(6))
def test_designs_on_the_true_model_reach_the_true_optima(seed):
    world = random_world(seed)
    loop = true_loop(world)
    (K,), (cost,) = static.optimise(loop, world.F, rounds=100)
    assert cost == pytest.approx(world.cost('takeover', K), rel=0.03)
    assert cost == pytest.approx(world.best('takeover', K), rel=0.03)
    assert lqg.least_cost(loop)[0] == pytest.approx(world.lqg(), rel=0.03)


def test_the_filter_for_the_true_model_reaches_the_optimum_on_the_true_loop():
    designed = 0
    for world in map(random_world, range(6)):
        loop = true_loop(world)
        if found := lqg.design(loop, 1 / world.rate):
            policy = api.Policy.of(found, Controller.static(world.F), world.Q, {})
            true = world.cost('takeover', None, policy.filter)
            assert true == pytest.approx(world.lqg(), rel=0.03)
            assert loop.cost(policy.controller)[0] == pytest.approx(true, rel=0.03)
            designed += 1
    assert designed >= 4


def test_the_margins_are_where_the_true_loop_turns_unstable():
    world = replace(CART, A=np.array([[0.0, 1], [1, -0.2]]), lag=0.1, delay=0.06)
    K = np.array([[-3.0, -2.5]])
    found = margins(true_loop(world), Controller.static(K), 1 / world.rate)
    for inside, outside in (
        (1.05 * found.gain_low, 0.95 * found.gain_low),
        (0.95 * found.gain_high, 1.05 * found.gain_high),
    ):
        assert world.cost('takeover', inside * K) < np.inf == world.cost('takeover', outside * K)
    early, late = (replace(world, delay=0.06 + found.delay + more) for more in (-0.03, 0.03))
    assert early.cost('takeover', K) < np.inf == late.cost('takeover', K)
    assert found.poles[0].real < 0


def test_the_likelihoods_gradient_is_its_slope():
    world = replace(CART, lag=0.2, delay=0.1, rate=10.0, E=np.array([[0.1], [0.3]]))
    record = absorbed(world.problem, world.drive(100, 0)).record()
    signals = fit_machine(record, world.problem, LearningSettings())[0].optimum.point.signals
    signals.free_bands[:] = False
    at, random = signals.layout, np.random.default_rng(0)
    theta = random.uniform(0.05, 0.3, at.size)
    gradient = Point(signals, theta).derivatives(np.ones(at.size, bool))[0]
    for i in np.setdiff1d(np.arange(at.size), at.variance[2, 2:]):
        up, down = (
            Point(signals, theta + sign * 1e-6 * (np.arange(at.size) == i)).cost for sign in (1, -1)
        )
        assert gradient[i] == pytest.approx((up - down) / 2e-6, rel=1e-3, abs=1e-3), i
