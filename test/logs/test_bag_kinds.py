"""Bags from simulators, shared topics, settings that are sent once, and poor links."""

import numpy as np
import pytest
import recordings as rec

from slqr_ros.logs.observer import Observer
from slqr_ros.logs.survey.summary import summarize
from slqr_ros.settings.logs import LogSettings
from slqr_ros.signals import fields

MS = 10**6
T = np.arange(80) / 20
PLAIN = {f'signals.{n}': f'`/{n}.data`' for n in ('gap', 'speed', 'u_h_force')}


def number(value):
    return rec.message('std_msgs/msg/Float64', {'data': float(value)})


def plain(t):
    values = {'/gap': 1 + t / 4, '/speed': 2 * t, '/u_h_force': np.sin(t)}
    return [(topic, number(value)) for topic, value in values.items()]


def expected(t=T):
    return np.column_stack([t, 1 + t / 4, 2 * t, np.sin(t), 0 * t])


def bag(tmp_path, contents, wall=lambda t: t, times=T):
    """`contents` gives the (topic, message) of each moment, and `wall` when it was received."""
    entries = [(n, rec.EPOCH + round(wall(t) * 1e9), m) for t in times for n, m in contents(t)]
    return rec.write_bag(tmp_path / 'bag', sorted(entries, key=lambda entry: entry[1]))


def clock(t):
    sec, nanosec = divmod(round(t * 1e9), 10**9)
    return '/clock', rec.message(
        'rosgraph_msgs/msg/Clock', {'clock.sec': sec, 'clock.nanosec': nanosec}
    )


def odom(t):
    return '/odom', rec.stamped('nav_msgs/msg/Odometry', round(t * 1e9), {})


def topics(path):
    return summarize(path, LogSettings(), Observer())['topics']


@pytest.mark.parametrize(
    ('witness', 'wall'),
    [
        (clock, lambda t: 2 * t),
        (clock, lambda t: t / 5),
        (clock, lambda t: t + t**2),
        (clock, lambda t: t + 30 * (t > 2)),
        (odom, lambda t: 2 * t),
    ],
    ids=['slow', 'fast', 'slowing', 'paused', 'no clock'],
)
def test_topics_without_a_header_run_on_the_simulators_time(tmp_path, witness, wall):
    path = bag(tmp_path, lambda t: [witness(t), *plain(t)], wall)
    np.testing.assert_allclose(rec.read(path, PLAIN)[0], expected(), atol=1e-6)
    assert topics(path)['/gap']['rate'] == pytest.approx(20)
    assert rec.read(path, PLAIN | {'log.clock': 'received'})[0][-1, 0] == pytest.approx(wall(T[-1]))


@pytest.mark.parametrize('stamp', [lambda t: t * 1e9, lambda t: rec.EPOCH + round(2e9 * t)])
def test_stamps_run_on_the_simulators_time_whichever_clock_their_node_used(tmp_path, stamp):
    def contents(t):
        gap = rec.stamped(
            'sensor_msgs/msg/Temperature', round(stamp(t)), {'temperature': 1 + t / 4}
        )
        return [clock(t), ('/gap', gap), *plain(t)[1:]]

    path = bag(tmp_path, contents, lambda t: 2 * t)
    rows = rec.read(path, PLAIN | {'signals.gap': '`/gap.temperature`'})[0]
    np.testing.assert_allclose(rows, expected(), atol=1e-6)
    assert topics(path)['/gap']['duration'] == pytest.approx(T[-1])


def test_a_sensor_whose_clock_is_set_once_is_no_simulator(tmp_path):
    path = bag(tmp_path, lambda t: [odom(t + 3 * (t > 2)), *plain(t)])
    np.testing.assert_allclose(rec.read(path, PLAIN)[0], expected(), atol=1e-6)


def joints(t, name, value):
    values = {'name': [name], 'position': np.array([value])}
    return rec.stamped('sensor_msgs/msg/JointState', rec.EPOCH + round(t * 1e9), values)


def frames(t, name, value):
    values = {'child_frame_id': name, 'transform.translation.x': value}
    one = rec.stamped('geometry_msgs/msg/TransformStamped', rec.EPOCH + round(t * 1e9), values)
    return rec.message('tf2_msgs/msg/TFMessage', {'transforms': [one]})


@pytest.mark.parametrize(
    ('make', 'path'), [(joints, 'position[{}]'), (frames, 'transforms[{}].transform.translation.x')]
)
def test_two_nodes_on_one_topic(tmp_path, make, path):
    def contents(t):
        return [('/all', make(t, 'lead', 1 + t / 4)), ('/all', make(t + 9, 'grip', 7.0)), *plain(t)]

    log, named = bag(tmp_path, contents), path.format('lead')
    rows, warnings = rec.read(log, PLAIN | {'signals.gap': f'`/all.{named}`'})
    np.testing.assert_allclose(rows, expected(), atol=1e-6)
    assert not warnings
    warnings = rec.read(log, PLAIN | {'signals.gap': f'`/all.{path.format(0)}`'})[1]
    assert 'mixes lead and grip: pick one by name' in warnings[0]
    assert {named, path.format('grip')} <= set(topics(log)['/all']['fields'])
    live = [fields.getter(named)(make(0, name, 3.0)) for name in ('/lead', 'grip')]
    np.testing.assert_equal(live, [3, np.nan])


@pytest.mark.parametrize('sent', [{0: 2}, {0: 2, 1: 2, 2: 2}, {0: 2, 50: 3}], ids=str)
@pytest.mark.parametrize('target', ['u_h_force', 'gap'])
def test_a_setting_holds_until_the_next(tmp_path, sent, target):
    def contents(t):
        return plain(t) + [('/k', number(k)) for row, k in sent.items() if row == round(20 * t)]

    scaled = {f'signals.{target}': f'`/{target}.data` * `/k.data`'}
    rows, right = rec.read(bag(tmp_path, contents), PLAIN | scaled)[0], expected()
    right[:, 1 if target == 'gap' else 3] *= np.where(T < 2.5, 2, sent.get(50, 2))
    np.testing.assert_allclose(rows, right, atol=1e-6)


def test_a_sensor_that_falls_silent_is_no_setting(tmp_path):
    path = bag(tmp_path, lambda t: plain(t)[int(t > 0.3) :])
    assert rec.account(path, PLAIN) == (7, {'without a value of /gap.data': 73})


def test_text_on_a_topic_selects_rows(tmp_path):
    def contents(t):
        return [
            *plain(t),
            ('/mode', rec.message('std_msgs/msg/String', {'data': 'ab'[int(t >= 1)]})),
        ]

    assert (
        rec.account(bag(tmp_path, contents), PLAIN | {'log.where': '`/mode.data` == "b"'})[0] == 60
    )


@pytest.mark.parametrize(('rate', 'burst'), [(20, 0.4), (100, 0.4), (50, 1.0), (50, 0.1)])
@pytest.mark.parametrize('copies', [False, True])
def test_a_command_that_is_received_in_bursts(tmp_path, rate, burst, copies):
    t = np.arange(160) / 20
    entries = [(n, rec.EPOCH + round(at * 1e9), m) for at in t for n, m in plain(at)[:2]]
    each = round(rate * burst)
    for k in range(8 * rate):
        received = (k // each + (not copies)) * burst
        value = number(received if copies else k / rate)
        entries.append(('/u_h_force', rec.EPOCH + round(received * 1e9) + k % each * 1000, value))
    path = rec.write_bag(tmp_path / 'bag', sorted(entries, key=lambda entry: entry[1]))
    rows = rec.read(path, PLAIN)[0][1 : -round(20 * burst) - 1]
    right = np.floor(rows[:, 0] / burst + 1e-6) * burst if copies else rows[:, 0]
    np.testing.assert_allclose(rows[:, 3], right, atol=0.01 if copies else 0.03)
    assert topics(path)['/u_h_force']['gaps'] == 0
