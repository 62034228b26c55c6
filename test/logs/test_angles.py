"""Angles that wrap give the rows, and the control, of angles that do not."""

import math
import re
from types import SimpleNamespace

import angle_drives as drives
import numpy as np
import pytest
import recordings as rec

from slqr_ros import api
from slqr_ros.cli import main
from slqr_ros.core.angles import folded
from slqr_ros.scenario import from_values
from slqr_ros.sharing.freshness import Moment
from slqr_ros.signals.angles import angles_of
from slqr_ros.signals.wiring import Wiring

SLOW, QUICK = np.arange(1, 400) / 20, np.arange(700) * 0.03 + 0.007


def error(t):
    return 0.05 * np.sin(1.3 * t + 4)


def road(t):
    """It goes round more than once."""
    return 2.5 + 0.5 * t


def signed(angle):
    return folded(angle, 0, math.tau)


def parts(angle):
    return {'z': np.sin(signed(angle) / 2), 'w': np.cos(signed(angle) / 2)}


def car(t):
    return road(t) + error(t)


FORMS = {
    'a': lambda t: {'a': error(t) % math.tau},
    'a - pi': lambda t: {'a': signed(error(t) + math.pi)},
    'wrap(a + pi)': lambda t: {'a': signed(error(t) + math.pi)},
    'radians(a)': lambda t: {'a': np.degrees(error(t)) % 360},
    '(a - 180) * pi / 180': lambda t: {'a': np.degrees(signed(error(t) + math.pi))},
    'radians(a - 360 if a > 180 else a)': lambda t: {'a': np.degrees(error(t)) % 360},
    'a - road': lambda t: {'a': car(t) % math.tau},
    'wrap(a - road)': lambda t: {'a': signed(car(t))},
    'yaw(0, 0, z, w) - road': lambda t: parts(car(t)),
    'wrap(2 * atan2(z, w) - road)': lambda t: parts(car(t)),
    '2 * atan2(z, w) - road': lambda t: parts(car(t)),
}


def folder(path, columns):
    drives.write(path / 'lane.csv', t=SLOW, gap=SLOW, road=signed(road(SLOW)), u_h_force=0 * SLOW)
    drives.write(path / 'imu.csv', t=QUICK, **columns)
    return path


@pytest.mark.parametrize('formula', FORMS)
def test_a_wrap_on_another_clock_is_undone(tmp_path, formula):
    rows, warnings = rec.read(folder(tmp_path, FORMS[formula](QUICK)), {'signals.speed': formula})
    np.testing.assert_allclose(rows[:, 2], error(SLOW), atol=2e-4)
    assert not warnings


@pytest.mark.parametrize(
    ('formula', 'form'),
    [
        ('derivative(wrap(a))', 'wrap(a - road)'),
        ('derivative(yaw(0, 0, z, w))', 'yaw(0, 0, z, w) - road'),
        ('derivative(0.1 * radians(degrees(a))) * 10', 'a - road'),
    ],
)
def test_a_wrap_has_no_slope(tmp_path, formula, form):
    rows = rec.read(folder(tmp_path, FORMS[form](QUICK)), {'signals.speed': formula})[0]
    np.testing.assert_allclose(rows[1:-1, 2], np.gradient(car(SLOW), SLOW)[1:-1], atol=2e-3)


def test_an_input_is_unwrapped_and_a_condition_sees_the_recorded_range(tmp_path):
    path = drives.write(
        tmp_path / 'a.csv', t=SLOW, gap=SLOW, speed=SLOW, u_h_force=100 * error(SLOW) % 360
    )
    np.testing.assert_allclose(rec.read(path)[0][:, 3], 100 * error(SLOW), atol=1e-6)
    assert rec.account(path, {'log.where': 'u_h_force > 180'})[0] == (error(SLOW) < 0).sum()


def test_a_rounded_quaternion_has_no_placeholder_and_an_export_no_false_turn(tmp_path):
    angle = math.pi + np.random.default_rng(0).normal(0, 0.002, len(SLOW))
    rounded = {name: np.round(it, 6) for name, it in parts(angle).items()}
    path = drives.write(tmp_path / 'a.csv', t=SLOW, gap=SLOW, u_h_force=SLOW, **rounded)
    rows = rec.read(path, {'signals.speed': 'yaw(0, 0, z, w) - pi'})[0]
    np.testing.assert_allclose(rows[:, 2], angle - math.pi, atol=1e-5)
    t = np.sort([*SLOW, *SLOW + 0.01, *SLOW + 0.02])[:-2]
    table = np.column_stack([t, t, np.interp(t, SLOW, signed(angle)), t, t])
    rows = rec.read(rec.write_table(path, table), {'signals.speed': 'speed - pi'})[0]
    assert np.abs(rows[:, 2]).max() < 0.01


def test_a_quaternion_in_a_bag(tmp_path):
    entries = rec.robot(4)
    for topic, received, message in entries:
        if topic == '/odom':
            turn = message.pose.pose.orientation
            turn.z, turn.w = parts(math.pi + error((received - rec.EPOCH + 3e6) / 1e9)).values()
            message.header.stamp.nanosec += 3_000_000
    names = ', '.join(f'`/odom.pose.pose.orientation.{part}`' for part in 'xyzw')
    values = rec.ROBOT | {'signals.speed': f'yaw({names})', 'operating_point': [0, math.pi]}
    rows = rec.read(rec.write_bag(tmp_path / 'bag', entries), values)[0][1:]
    np.testing.assert_allclose(rows[:, 2], math.pi + error(rows[:, 0]), atol=1e-5)


@pytest.mark.parametrize('seed', range(5))
def test_what_only_jumps_by_as_much_is_left_alone(tmp_path, seed):
    rng, t = np.random.default_rng(seed), np.arange(1000) / 10
    columns = {
        'gap': np.sin(t / 9) + rng.normal(0, 0.05, 1000) - math.tau * (t > 50),
        'speed': rng.normal(0, 2.5, 1000),
        'u_h_force': 180 * np.sign(rng.normal(size=100)).repeat(10),
    }
    rows = rec.read(drives.write(tmp_path / 'a.csv', t=t, **columns))[0]
    np.testing.assert_allclose(rows[:, 1:4].T, list(columns.values()), atol=1e-7)


def test_the_first_scenario_weighs_a_heading_by_its_real_size(tmp_path, capsys):
    columns = {'offset': np.sin(SLOW), 'Heading [deg]': np.degrees(error(SLOW)) % 360}
    path = drives.write(tmp_path / 'a.csv', t=SLOW, **columns, steering=np.cos(SLOW))
    assert main(['inspect', str(path), '--scenario']) == 0
    (tmp_path / 'a.yaml').write_text(capsys.readouterr().out, encoding='utf-8')
    scenario = api.load_scenario(tmp_path / 'a.yaml')
    assert scenario.signals['heading'] == 'wrap(radians(`Heading [deg]`))'
    assert scenario.problem.Q[1, 1] == pytest.approx(400, rel=0.05)


def test_sensors_that_are_sampled_apart_keep_their_noise_and_their_jumps(tmp_path):
    noise, t = np.random.default_rng(0).normal(size=4000), np.arange(4000) / 20
    drives.write(tmp_path / 'a.csv', t=t, gap=(-1) ** np.arange(4000), u_h_force=0 * t)
    drives.write(tmp_path / 'b.csv', t=t + 0.02, speed=5 * (t + 0.02) + noise + 1e3 * (t > 100))
    left = (rec.read(tmp_path)[0][:, 2] - 5 * t - 1e3 * (t > 100))[1:]
    assert abs(np.corrcoef(left[1:], left[:-1])[0, 1]) < 0.05 and np.abs(left).max() < 8


@pytest.mark.parametrize(
    'recorded',
    [
        lambda k, heading: heading + math.tau * (k == 50),
        lambda k, heading: heading - math.tau * (k >= 50),
        lambda k, heading: heading % math.tau,
    ],
)
def test_a_copilot_steers_as_if_nothing_had_wrapped(recorded):
    sharing = {'sharing.engage': True, 'limits.min': [-1], 'limits.max': [1], 'rate': 20}
    scenario = from_values(drives.LANE | sharing | {'limits.assist': [1]})
    law = api.Policy(np.array([[-0.02, -0.4, -0.1]]), np.eye(3), np.zeros(3), np.zeros(1))
    gains = api.Gains(scenario.states, scenario.inputs, law, None)
    clean, wrapped = (
        [copilot.step(t, [0.1, change(k, error(t)), 0], [0.01]).u_a[0] for k, t in enumerate(SLOW)]
        for change in (lambda k, heading: heading, recorded)
        for copilot in [api.Copilot(scenario, gains, learn=False)]
    )
    assert np.ptp(clean) > 0.01
    np.testing.assert_allclose(wrapped, clean, atol=1e-12)


def test_a_length_with_an_angle_in_it_is_no_angle():
    assert not angles_of(from_values(drives.LANE | {'signals.offset': 'y + wrap(a) / 2'})).get(
        'offset'
    )


def test_live_only_the_leap_of_an_angle_is_undone():
    angles = angles_of(from_values(drives.LANE))
    assert list(angles) == ['heading']
    in_degrees = 10 * np.sin(np.arange(500) / 50)
    assert [angles['heading'].undo(it) for it in in_degrees] == list(in_degrees)


@pytest.mark.parametrize('formula', FORMS)
def test_a_vehicle_undoes_a_wrap_for_control_and_for_learning(formula):
    text = formula.replace('road', '`/lane.road`')
    for name in 'azw':
        text = re.sub(rf'\b{name}\b', f'`/imu.{name}`', text)
    signals = {'offset': '`/lane.road` * 0', 'heading': text, 'yaw_rate': f'derivative({text})'}
    values = {f'signals.{name}': it for name, it in signals.items()}
    vehicle = {'vehicle.shadow': True, 'rate': 20}
    sensing, learned = Wiring(from_values(drives.LANE | values | vehicle)).state, []
    for t in SLOW:
        now = Moment(t, t)
        imu = {name: float(it) for name, it in FORMS[formula](t).items()}
        sensing.put('/imu', SimpleNamespace(header=0, **imu), t, now)
        sensing.put('/lane', SimpleNamespace(header=0, road=signed(road(t))), t, now)
        _, heading, rate = sensing.newest(now)
        assert heading == pytest.approx(error(t), abs=1e-9) and abs(rate) < 0.1
        learned.append(sensing.at(t - 0.02)[1])
    np.testing.assert_allclose(learned[1:], error(SLOW - 0.02)[1:], atol=1e-4)
