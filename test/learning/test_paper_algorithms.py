"""The paper's three algorithms and its analysis, on exact segment integrals."""

import numpy as np
import pytest
from known_plants import CAR, Known, error, exact_segments, problem_for, random_plant
from scipy.linalg import expm

from slqr_ros.learning.paper import (
    min_intervention_off_policy,
    min_intervention_on_policy,
    takeover_off_policy,
)

OFF_POLICY = {'assist': min_intervention_off_policy, 'takeover': takeover_off_policy}
SIZES = [(1, 1), (2, 1), (3, 2), (5, 2), (6, 1), (8, 3)]
PLANTS = [CAR, *(random_plant(seed, *size) for size in SIZES for seed in (0, 1))]


def scattered(known, seed=0):
    n = known.problem.n
    return np.random.default_rng(seed).normal(size=(n * (n + 1) + 4, n))


def along_one_trajectory(known, start, count=40):
    loop = known.loop('assist')[0]
    return np.array([expm(loop * 0.1 * k) @ start for k in range(count)])


def rank(known, starts):
    K = np.zeros_like(known.F)
    return min_intervention_on_policy.step(
        exact_segments(known, starts, 0.1), known.problem, K
    ).rank


@pytest.mark.parametrize('known', PLANTS)
@pytest.mark.parametrize('name', ['assist', 'takeover'])
def test_every_off_policy_iterate_is_kleinmans(known, name):
    starts = scattered(known)
    nudges = np.random.default_rng(1).normal(size=(len(starts), known.problem.m))
    for pushed in (None, nudges):
        segments = exact_segments(known, starts, 0.01, nudges=pushed)
        K = known.F if name == 'takeover' else np.zeros_like(known.F)
        for iterate in OFF_POLICY[name].learn(segments, known.problem):
            P, K = known.kleinman(name, K)
            assert max(error(iterate.P, P), error(iterate.K, K)) < 1e-8
        assert error(iterate.K, known.optimum(name)) < 1e-8


@pytest.mark.parametrize('known', PLANTS)
def test_every_on_policy_iterate_is_kleinmans(known):
    ours = theirs = np.zeros_like(known.F)
    for step in range(12):
        segments = exact_segments(known, scattered(known, step), 0.01, K=ours)
        iterate = min_intervention_on_policy.step(segments, known.problem, ours)
        ours, (P, theirs) = iterate.K, known.kleinman('assist', theirs)
        assert max(error(iterate.P, P), error(ours, theirs)) < 1e-8
    assert error(ours, known.optimum('assist')) < 1e-8


def test_the_cars_reference_values():
    segments = exact_segments(CAR, scattered(CAR), 0.01)
    assist, takeover = (
        OFF_POLICY[k].learn(segments, CAR.problem)[-1] for k in ('assist', 'takeover')
    )
    assert assist.K[0] == pytest.approx([0.227343, 0.264911, -0.264911], abs=1e-6)
    assert takeover.K[0] == pytest.approx([0.560660, 0.707107, -0.707107], abs=1e-6)
    assert np.diag(takeover.P) == pytest.approx([9.034903, 12.071068, 7.071068], abs=1e-6)


def test_one_trajectory_gives_the_car_rank_five_of_six():
    assert rank(CAR, along_one_trajectory(CAR, [4.0, 10.0, 1.0])) == 5
    assert rank(CAR, scattered(CAR)) == 6


@pytest.mark.parametrize(('poles', 'expected'), [([-1, -1, -3], 3), ([-1, -1.7, -3], 6)])
def test_a_repeated_eigenvalue_of_a_diagonalizable_plant_loses_rank(poles, expected):
    modes = np.random.default_rng(0).normal(size=(3, 3))
    A = modes @ np.diag(poles) @ np.linalg.inv(modes)
    known = Known(A, np.zeros((1, 3)), CAR.problem)
    assert rank(known, along_one_trajectory(known, [1.0, -2.0, 0.5])) == expected


@pytest.mark.parametrize('n', [2, 3, 4])
def test_minus_identity_needs_a_trajectory_for_each_unknown(n):
    known = Known(-np.eye(n), np.zeros((1, n)), problem_for(np.ones((n, 1))))
    starts = scattered(known)
    for count in range(1, n * (n + 1) // 2 + 1):
        visited = np.vstack([along_one_trajectory(known, x, 8) for x in starts[:count]])
        assert rank(known, visited) == count


def test_without_b_the_solution_is_unique_only_with_nudges():
    def regression(nudges):
        """The columns for P and for the next gain, once B is eliminated."""
        s = exact_segments(CAR, starts, 0.1, nudges=nudges)
        change = np.einsum('ki,kj->kij', s.end, s.end) - np.einsum('ki,kj->kij', s.start, s.start)
        K = np.array([[0.5, 0.7, -0.7]])
        off_policy = (s.xh + s.xa - s.xx @ K.T) @ CAR.problem.R
        return np.hstack([change[:, rows, columns], 2 * off_policy[..., 0]])

    starts, (rows, columns) = scattered(CAR), np.triu_indices(3)
    nudges = np.random.default_rng(1).normal(size=(len(starts), 1))
    assert np.linalg.matrix_rank(regression(None), 1e-9) == 6
    assert np.linalg.matrix_rank(regression(nudges), 1e-9) == 9
