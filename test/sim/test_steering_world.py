"""The steering world obeys the textbook's steady states, and does what its settings say."""

import numpy as np
import pytest

from slqr_ros.core.errors import InputError
from slqr_ros.nodes.composition import Options, compose
from slqr_ros.scenario import load_scenario
from slqr_ros.settings.simulation import CarSettings, RouteSettings
from slqr_ros.sim.human import Human
from slqr_ros.sim.plant import Plant
from slqr_ros.sim.steering.car import Car
from slqr_ros.sim.steering.route import Route

CALM = (
    'sim.sensor.noise=0',
    'sim.human.remnant=0',
    'sim.steering.driver.wander=0',
    'sim.steering.route.gust=0',
)


def drive(seconds, *overrides):
    scenario = load_scenario('steering', overrides)
    plant, human, states = Plant(scenario), Human(scenario), []
    for _ in range(round(seconds * scenario.rate)):
        seen = plant.measure()
        plant.advance(human.answer(seen.t, seen.x))
        states.append(plant.x)
    return np.array(states)


@pytest.mark.parametrize('seed', range(8))
def test_a_held_wheel_gives_the_yaw_rate_and_the_side_slip_of_the_textbook(seed):
    draw = np.random.default_rng(seed).uniform
    mass, share, understeer, v = draw(1200, 2200), draw(0.45, 0.6), draw(0.001, 0.004), draw(8, 30)
    car = Car(CarSettings(mass, 2.8, share, 140_000, understeer), seed % 2 * 0.15, 0.05)
    yaw_rate = 0.01 * v / (2.8 + understeer * v**2)
    for _ in range(200):
        car.advance(0.01, v, yaw_rate / v, 0.0)
    rear_slip = mass * (1 - share) * v * yaw_rate / 140_000
    assert car.state[2] == pytest.approx(yaw_rate, rel=1e-3)
    assert car.state[3] == pytest.approx(2.8 * share * yaw_rate - v * rear_slip, abs=2e-4)


@pytest.mark.parametrize('seed', range(4))
def test_a_route_covers_its_speeds_smoothly_and_keeps_to_its_limits(seed):
    route = Route(RouteSettings(side_load=0.5), seed)
    v, curvature, load = np.array([route.at(t) for t in np.arange(0, 600, 0.2)]).T
    assert (v.min(), v.max()) == pytest.approx((8, 30))
    assert np.abs(np.diff(v)).max() / 0.2 < 1.6
    assert 1.6 < np.abs(curvature * v**2).max() <= 2
    assert (load.mean(), load.std()) == pytest.approx((0.5, 0.15), abs=0.03)
    assert route.at(3600 + 50) == pytest.approx(route.at(3600 - 50))


def test_the_driver_keeps_the_lane_and_better_so_for_anticipating():
    widest = [
        np.abs(drive(120, f'sim.steering.driver.anticipation={share}')[:, 0]).max()
        for share in (0.95, 0.7)
    ]
    assert 0.2 < widest[0] < widest[1] < 1.75


def test_a_side_load_pushes_the_driver_off_their_line_unless_they_trim():
    straight = (*CALM, 'sim.steering.route.bend=0', 'sim.steering.route.speed_min=30')
    loaded = (*straight, 'sim.steering.route.side_load=0.5')
    assert drive(40, *straight)[-1, 0] == pytest.approx(0.15, abs=1e-3)
    assert drive(40, *loaded)[-1, 0] > 0.25
    assert drive(60, *loaded, 'sim.steering.driver.trim=0.1')[-1, 0] == pytest.approx(
        0.15, abs=1e-3
    )


def test_one_seed_gives_one_drive():
    first, again, other = (drive(15, f'sim.seed={seed}') for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first[:, 3], other[:, 3])


def test_a_reset_puts_the_car_back_while_the_route_goes_on():
    plant = Plant(load_scenario('steering', ['sim.start=[0.5, 0, 0, 0, 0]']))
    for _ in range(400):
        plant.advance([0.001])
    before = plant.x
    plant.reset()
    assert before[0] != 0.5
    assert plant.x.tolist() == [0.5, 0, 0, *before[3:]]


@pytest.mark.parametrize(
    ('name', 'override', 'words'),
    [
        ('steering', 'sim.push=1', 'sim.push is for the linear world'),
        ('steering', 'sim.human.gain=[1, 1, 1, 1, 1]', 'sim.human.gain is for the linear world'),
        ('steering', 'sim.start=1', 'the route sets curvature and speed'),
        ('steering', 'sim.steering.route.speed_min=40', 'above speed_max'),
        ('lane_keeping', 'sim.world=steering', 'needs five states'),
        ('lane_keeping', 'sim.steering.car.mass=900', 'sim.world is not steering'),
    ],
)
def test_a_setting_that_would_be_ignored_is_refused_before_any_node_starts(name, override, words):
    with pytest.raises(InputError, match=words):
        compose(Options(name, (override,)))
