"""The simulated plant and human do what the scenario says, and the reference agrees with them."""

import numpy as np
import pytest

from slqr_ros.core.errors import InputError
from slqr_ros.scenario import from_values, load_scenario, read_values
from slqr_ros.sim.human import Human
from slqr_ros.sim.loop import simulate
from slqr_ros.sim.plant import Plant
from slqr_ros.sim.reference import TrueCost, optimum

STILL = ('sim.leader.jump=0', 'sim.start=0')


def car(*overrides):
    return load_scenario('car_following', overrides)


def speed_after_a_second(*overrides):
    plant = Plant(car(*STILL, *overrides))
    for _ in range(100):
        plant.advance([1.0])
    assert plant.t == 1
    return plant.x[2]


def test_a_step_response_with_lag_saturation_and_a_change():
    assert speed_after_a_second() == pytest.approx(1 - np.exp(-1))
    assert speed_after_a_second('sim.actuator.limit=0.5') == pytest.approx((1 - np.exp(-1)) / 2)
    assert speed_after_a_second('sim.actuator.lag=1') == pytest.approx(1 - 2 * np.exp(-1))
    no_drag = ('sim.changes.ice.at=0.5', 'sim.changes.ice.A=[0, 0, 0]')
    assert speed_after_a_second(*no_drag) == pytest.approx(1.5 - np.exp(-0.5))


def test_the_sensor_drops_jitters_and_errs_as_told():
    faults = ('noise=0.1', 'drop=0.1', 'jitter=0.2', 'outliers=0.02', 'outlier_size=1000')
    plant, seen = Plant(car(*STILL, *(f'sim.sensor.{fault}' for fault in faults))), []
    for _ in range(5000):
        if sample := plant.measure():
            seen.append((sample.t - plant.t, *sample.x))
        plant.advance([0.0])
    late, x = np.split(np.array(seen), [1], axis=1)
    assert len(seen) == pytest.approx(4500, abs=80)
    assert np.abs(late).max() == pytest.approx(0.002, rel=0.01)
    assert (np.abs(x) > 1).any(axis=1).mean() == pytest.approx(0.02, abs=0.007)
    assert x[np.abs(x) < 1].std() == pytest.approx(0.1, rel=0.03)


def test_the_human_is_late_repeats_an_answer_and_leaves():
    human = Human(car('sim.human.delay=0.05', 'sim.human.leaves_at=0.1'))
    answers = [human.answer(k / 100, [0, k, 0]) for k in range(10)]
    assert [u for (u,) in answers] == [0, 0, 0, 0, 0, 0, 1, 2, 3, 4]
    assert human.answer(0.09, [0, 99, 0]) == (4,)
    assert human.answer(0.1, [0, 1, 0]) == ()


def test_the_human_presses_keys():
    human = Human(car('sim.human.dead_band=1', 'sim.human.key_up=2', 'sim.human.key_down=3.5'))
    answers = [human.answer(k, [0, gap, 0]) for k, gap in enumerate([0.9, 1.1, -9])]
    assert answers == [(0,), (2,), (-3.5,)]


@pytest.mark.parametrize(
    ('key', 'model'), [('sim.A', Plant), ('B', Plant), ('sim.human.gain', Human)]
)
def test_what_is_missing_is_named(key, model):
    values = read_values('car_following')
    del values[key]
    with pytest.raises(InputError, match=f'{key} is missing'):
        model(from_values(values))


def test_the_optimum_is_the_papers_and_follows_a_change():
    scenario = car('sim.changes.tired.at=5', 'sim.changes.tired.human_gain=[0, 0.5, -0.5]')
    before, after = optimum(scenario), optimum(scenario, 5)
    assert before.assist.K[0] == pytest.approx([0.227343, 0.264911, -0.264911], abs=1e-6)
    assert before.takeover.K[0] == pytest.approx([0.560660, 0.707107, -0.707107], abs=1e-6)
    assert after.assist.K[0, 1] == pytest.approx(np.sqrt(0.25 + 0.525) - 0.5)
    assert TrueCost(scenario, 'assist').of(None) == pytest.approx(18.75, rel=0.01)


def test_the_true_cost_is_what_a_long_drive_costs():
    fast = ('rate=10', 'sim.actuator.lag=0.1', 'sim.human.leaves_at=1e9')
    scenario = load_scenario('noisy_car', fast)
    gains = optimum(scenario)
    run = simulate(scenario, 3000, gains, learn=False)
    cost = 5 * (run.x**2).sum(axis=1) + run.samples.u_h[:, 0] ** 2 + 10 * run.samples.u_a[:, 0] ** 2
    assert cost.mean() == pytest.approx(TrueCost(scenario, 'assist').of(gains.assist), rel=0.08)


def test_one_seed_gives_one_drive():
    runs = [simulate(load_scenario('noisy_car', [f'sim.seed={seed}']), 6) for seed in (1, 1, 2)]
    assert np.array_equal(runs[0].samples.u_a, runs[1].samples.u_a)
    assert np.array_equal(runs[0].x, runs[1].x)
    assert not np.array_equal(runs[0].x, runs[2].x)
