"""`slqr inspect --scenario` reads roles, units and sizes from the log, and leaves B out."""

import numpy as np
import pytest
import recordings as rec
from rosbags.typesys import get_types_from_msg

from slqr_ros import api
from slqr_ros.cli import main

T = np.arange(400) / 20
WAVE, SPEED = np.sin(T), 19 + 11 * np.sin(T / 3)


@pytest.fixture
def drafted(tmp_path, capsys):
    def drafted(columns):
        log, table = tmp_path / 'log.csv', np.column_stack([T, *columns.values()])
        np.savetxt(log, table, '%.12g', ',', header=','.join(['t', *columns]), comments='')
        assert main(['inspect', str(log), '--scenario']) == 0
        (tmp_path / 'first.yaml').write_text(capsys.readouterr().out, encoding='utf-8')
        scenario = api.load_scenario(tmp_path / 'first.yaml', ['log.repair=false'])
        (samples,) = api.read_samples(log, scenario)
        return scenario, samples

    return drafted


def test_a_steering_log_gets_its_schedule_and_its_units(drafted):
    scenario, samples = drafted(
        {
            'clip': T // 10,
            'Speed (km/h)': 3.6 * SPEED,
            'Wheel_Angle [deg]': np.degrees(0.05 * WAVE),
            'lane_offset[m]': 0.5 * np.cos(T),
            'heading': 0.02 * WAVE % (2 * np.pi),
            'curvature': 0.01 * np.sin(T / 2),
            'yaw_rate': 0.1 * np.cos(T),
            'battery': 12 + T / 100,
            'lane_keeping_on': T > 5,
        }
    )
    assert scenario.states == ('speed', 'lane_offset', 'heading', 'curvature', 'yaw_rate')
    assert (scenario.external, scenario.schedule) == (('speed', 'curvature'), 'speed')
    assert (scenario.inputs, scenario.B, scenario.rate) == (('steering',), (), 20)
    assert scenario.operating_point == (20, 0, 0, 0, 0)
    assert np.diag(scenario.problem.Q)[[0, 1, 3, 4]].tolist() == [0, 4, 0, 0]
    assert scenario.cost.M == scenario.cost.R == (400,)
    expected = np.column_stack([SPEED, 0.02 * WAVE, 0.05 * WAVE])
    found = np.column_stack([samples.x[:, [0, 2]], samples.u_h])
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ('columns', 'external'),
    [
        ({'gap': WAVE, 'speed': SPEED, 'v_leader': SPEED + WAVE, 'pedal': WAVE}, ('v_leader',)),
        ({'distance_to_leader': WAVE, 'speed': SPEED, 'pedal': WAVE}, ()),
        ({'offset': WAVE, 'lateral_speed': np.cos(T), 'steer': WAVE}, ()),
        ({'offset': WAVE, 'speed': 20 + WAVE / 10, 'steer': WAVE}, ('speed',)),
        ({'speed': SPEED, 'steer': WAVE}, ()),
    ],
)
def test_no_schedule_is_named_where_the_names_do_not_tell(drafted, columns, external):
    scenario, _ = drafted(columns)
    assert (scenario.external, scenario.schedule) == (external, '')


def test_signals_of_any_size_give_a_scenario_that_loads(drafted):
    random = np.random.default_rng(0)
    for _ in range(20):
        columns = {
            name: 10.0 ** random.integers(-40, 40) * (WAVE + random.choice([0, 1, -30]))
            for name in ('a', 'b', 'u_h_left', 'u_h_right')
        }
        scenario, samples = drafted(columns)
        assert (samples.x.min(axis=0) <= scenario.problem.x_ref).all()
        assert (samples.x.max(axis=0) >= scenario.problem.x_ref).all()


def test_a_scenario_that_cannot_run_says_what_it_lacks(tmp_path, capsys):
    (tmp_path / 'log.csv').write_text('pedal,note\n1,a\n2,b\n3,c\n')
    assert main(['inspect', str(tmp_path / 'log.csv'), '--scenario']) == 0
    assert 'until you fill in signals.t, signals.state' in capsys.readouterr().err


@pytest.mark.parametrize(
    ('states', 'expected'),
    [
        (['gap: 1\n', 'slope'], (('gap: 1', 'slope'), ('force',), ('slope',), 'slope')),
        (['one', 'too', 'many'], (('x0', 'x1'), ('u0',), (), '')),
    ],
)
def test_our_own_bag_gives_its_names_and_roles_if_they_fit(tmp_path, capsys, states, expected):
    for name in ('Policy', 'Gains', 'Filter', 'Design', 'Tracking', 'Laws'):
        text = (rec.MSG / f'{name}.msg').read_text(encoding='utf-8')
        rec.ROS2.register(get_types_from_msg(text, f'slqr_ros/msg/{name}'))
    told = {
        'gains': rec.message('slqr_ros/msg/Gains', {'states': states, 'inputs': ['force']}),
        'laws': rec.message('slqr_ros/msg/Laws', {'external': ['slope'], 'schedule': 'slope'}),
    }
    entries = [(f'/car/{topic}', rec.EPOCH, content) for topic, content in told.items()]
    bag = rec.write_bag(tmp_path / 'bag', entries + rec.own(rec.drive(50), namespace='/car'))
    assert main(['inspect', str(bag), '--scenario']) == 0
    (tmp_path / 'first.yaml').write_text(capsys.readouterr().out, encoding='utf-8')
    found = api.load_scenario(tmp_path / 'first.yaml')
    assert (found.states, found.inputs, found.external, found.schedule) == expected
