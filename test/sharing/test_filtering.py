"""The folded step against the filter's equations, written out."""

import numpy as np
import pytest

from slqr_ros import api
from slqr_ros.sharing.filtering import Filtering


@pytest.mark.parametrize('seed', range(10))
def test_it_follows_its_equations_through_jumps_lost_states_and_saturation(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 5), rng.integers(1, 3)
    size = n + rng.integers(0, 9)
    shapes = ((size, size), (size, m), (size, n), (m, size), (m, n), n, m)
    A, B, L, K, direct, x0, u0 = (0.15 * rng.normal(size=shape) for shape in shapes)
    filter = api.Filter(0.1, A, B, L, K, direct, np.full(n, 2.0))
    filtering = Filtering(api.Policy(direct, np.eye(n), x0, u0, filter=filter), filter, 0.1)
    t, z = 0.0, np.zeros(size)
    for k, periods in enumerate(rng.choice([1, 1, 1, 2, 5], 100)):
        error = rng.normal(size=n)
        if k == 0 or np.abs(error - z[:n]).max() > 2:
            z[:n] = error
        innovation = error - z[:n]
        u = filtering.answer(t, (x0 + error).tolist())
        assert u == pytest.approx(u0 + K @ z + direct @ innovation, abs=1e-12)
        sent = np.clip(u, -0.2, 0.2)
        filtering.sent(sent.tolist())
        z = A @ z + B @ (sent - u0) + L @ innovation
        for _ in range(periods - 1):
            z = A @ z + B @ (sent - u0)
        t += 0.1 * periods
