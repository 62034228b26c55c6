import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from slqr_ros.sim.loop import simulate

keys = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / 'benchmarks' / 'keys.py')))


def test_the_scripted_driver_only_presses_keys_and_no_quicker_than_a_finger():
    scenario = keys.with_driver(0)
    samples = simulate(scenario, 40, learn=False, driver=keys.fingers(scenario)).samples
    assert set(samples.u_h[:, 0]) == {-3.5, 0.0, 2.0}
    changes = samples.t[1:][np.diff(samples.u_h[:, 0]) != 0]
    assert np.diff(changes).min() >= keys.SHORTEST_PRESS - 1e-9


def test_a_driver_with_keys_gets_an_assist_that_lowers_their_measured_cost():
    trial = keys.trial(keys.with_driver(500), 70)
    assert trial.engaged_at < 50
    assert trial.fall > 0.1
