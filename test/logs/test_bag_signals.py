"""From topics to rows: names, clocks, rates and gaps."""

import numpy as np
import pytest
import recordings as rec

from slqr_ros.core.errors import InputError
from slqr_ros.logs import aligning, spool
from slqr_ros.logs.reading import read_samples
from slqr_ros.logs.resampling import Signal


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """Make short logs cross many blocks' edges."""
    for module in (aligning, spool):
        monkeypatch.setattr(module, 'BLOCK', 17)


def read(tmp_path, entries, values=None):
    return rec.read(rec.write_bag(tmp_path / 'bag', entries), values)


def usable(rows):
    return rows[np.isfinite(rows).all(axis=1)]


def assert_rows(rows, expected):
    np.testing.assert_allclose(rows, expected, atol=1e-5)


def test_applied_is_exact_under_a_namespace_and_whatever_signals_says(tmp_path):
    table = rec.drive(100)
    bag = rec.write_bag(tmp_path / 'bag', rec.own(table, ('applied', 'state'), '/fleet/a'))
    for values in ({}, rec.ROBOT, {'signals.gap': '`state.x[1]`'}):
        np.testing.assert_equal(rec.read(bag, values)[0], table)
    first = next(read_samples(bag, rec.scenario()))
    assert first.driving.all() and not first.engaged.any()


def test_rows_that_applied_marks_as_a_standstill_are_left_out_and_counted(tmp_path):
    table = rec.drive(100)
    entries = rec.own(table)
    for rows, frame in ((range(30), 'standstill'), (range(60, 70), 'some_frame')):
        for k in rows:
            entries[k][2].header.frame_id = frame
    bag = rec.write_bag(tmp_path / 'bag', entries)
    table[:30, 1:] = np.nan
    np.testing.assert_equal(rec.read(bag)[0], table)
    assert rec.account(bag) == (70, {'of braking at a standstill, or at an unknown speed': 30})


def test_two_vehicles_need_a_namespace(tmp_path):
    a, b = rec.drive(30, seed=1), rec.drive(30, seed=2)
    bag = rec.write_bag(tmp_path / 'bag', rec.own(a) + rec.own(b, namespace='/b'))
    with pytest.raises(InputError, match=r'/applied or /b/applied: set log\.namespace'):
        rec.read(bag)
    np.testing.assert_equal(rec.read(bag, {'log.namespace': '/'})[0], a)
    np.testing.assert_equal(rec.read(bag, {'log.namespace': 'b'})[0], b)


def test_state_and_inputs_are_joined_by_stamps_that_may_repeat(tmp_path):
    table = rec.drive(100)
    table[:40, 4] = 0
    entries = rec.own(np.repeat(table, [1, 2] * 50, axis=0), ('u_a', 'state', 'u_h'))
    for topic, ns, content in entries:
        if topic == '/u_a' and ns < 4e8:
            content.u = np.zeros(0)
    np.testing.assert_equal(read(tmp_path, entries)[0], table)


def test_a_bag_of_another_plant_is_refused(tmp_path):
    with pytest.raises(InputError, match='x has 3 values, but the scenario has 2 states'):
        read(tmp_path, rec.own(np.insert(rec.drive(30), 1, 7, axis=1)))


@pytest.mark.parametrize(
    ('formula', 'cause'),
    [
        ('`/odm.twist.twist.linear.x`', 'no topic /odm; did you mean /odom'),
        ('`/odom.twist.twist.liner.x`', 'on /odom.*did you mean linear'),
        ('`/odom.twist.covariance[36]`', r'no message has a value for /odom\.twist'),
        ('speed', '`/topic.field`'),
    ],
)
def test_a_wrong_name_is_refused(tmp_path, formula, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, rec.robot(1), rec.ROBOT | {'signals.speed': formula})


def test_topics_written_one_after_the_other(tmp_path):
    assert_rows(
        read(tmp_path, sorted(rec.robot(), key=lambda e: e[0]), rec.ROBOT)[0], rec.robot_rows()
    )


@pytest.mark.parametrize('start', [50.0, -0.3, None])
def test_a_command_without_a_header_meets_stamps_of_another_clock(tmp_path, start):
    origin = rec.EPOCH if (start or 0) < 0 else 0
    stamp = lambda ns: origin + round(start * 1e9) + ns if start else 0  # noqa: E731
    rows, warnings = read(tmp_path, rec.robot(stamp=stamp), rec.ROBOT)
    assert_rows(rows, rec.robot_rows() + np.array([start or 0, 0, 0, 0, 0]))
    assert not warnings


def test_a_sensor_whose_clock_is_off_is_aligned_by_receipt(tmp_path):
    entries = rec.robot()
    for topic, _, content in entries:
        if topic == '/odom':
            content.header.stamp.sec += 2
    rows, warnings = read(tmp_path, entries, rec.ROBOT)
    assert_rows(rows, rec.robot_rows())
    assert 'are 2 s apart' in warnings[0]


def test_late_delivery_does_not_move_a_stamped_value(tmp_path):
    entries = [(t, ns + 2 * 10**8 * (t == '/odom'), content) for t, ns, content in rec.robot()]
    entries.sort(key=lambda entry: entry[1])
    assert_rows(read(tmp_path, entries, rec.ROBOT)[0], rec.robot_rows())


@pytest.mark.parametrize('silent', ['/odom', '/range', '/cmd_vel'])
def test_nothing_is_carried_across_a_gap(tmp_path, silent):
    entries = [e for e in rec.robot() if e[0] != silent or not 1e9 < e[1] - rec.EPOCH < 2e9]
    rows = read(tmp_path, entries, rec.ROBOT)[0]
    inside = rows[(rows[:, 0] > 1.04) & (rows[:, 0] < 1.99)]
    assert len(inside) and len(usable(inside)) == (silent == '/cmd_vel')
    assert_rows(usable(rows)[-40:], rec.robot_rows()[-40:])
    assert np.isfinite(rec.read(tmp_path / 'bag', rec.ROBOT | {'log.max_gap': 1.1})[0]).all()


def test_each_pass_of_a_looping_clock_keeps_its_own_inputs(tmp_path):
    first, second = rec.drive(100, seed=1), rec.drive(100, seed=2)
    topics = ('state', 'u_h', 'u_a')
    late = rec.own(first[-1:], ('state',))
    entries = (
        rec.own(first, topics) + rec.own(second[:2], topics) + late + rec.own(second[2:], topics)
    )
    rows = read(tmp_path, entries)[0]
    np.testing.assert_equal(rows[:100], first)
    np.testing.assert_equal(rows[-98:], second[2:])
    assert np.isnan(rows[[100, -99], 1]).all()


def test_range_condition_and_derivative(tmp_path):
    values = {
        'signals.gap': 'derivative(`/range.range`)',
        'signals.u_h_force': 'derivative(`odom.twist.twist.linear.x` ** 2)',
        'log.where': 'speed > 1.95 and `/cmd_vel.linear.x` != 20',
        'log.end': 3,
    }
    rows = read(tmp_path, rec.robot(), rec.ROBOT | values)[0]
    t = np.array([k for k in range(20, 61) if k not in (40, 41)]) / 20
    assert_rows(rows[:, 0], np.arange(80) / 20)
    assert_rows(usable(rows), np.column_stack([t, 0 * t + 0.25, 2 * t, 8 * t + 0.2, 0 * t]))


def test_time_from_a_field(tmp_path):
    rows = read(tmp_path, rec.robot(), rec.ROBOT | {'signals.t': '4 * `/range.range`'})[0]
    assert_rows(rows, rec.robot_rows() + np.array([4, 0, 0, 0, 0]))


def test_a_resampled_command_keeps_its_integral():
    rng = np.random.default_rng(3)
    for _ in range(20):
        ticks = np.append(0, np.sort(rng.choice(np.arange(1, 1000), rng.integers(5, 500), False)))
        ticks, values = np.append(ticks, 1000), rng.normal(size=len(ticks) + 1)
        at = np.sort(rng.choice(1000, 40, replace=False))
        fine = np.repeat(values[:-1], np.diff(ticks))
        expected = np.add.reduceat(fine, at)[:-1] / np.diff(at)
        signal = Signal(ticks / 100, values, period=0.01, gap=10)
        np.testing.assert_allclose(signal.averaged(at / 100)[:-1], expected, atol=1e-10)
