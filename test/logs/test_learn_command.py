"""`slqr learn` and `slqr inspect`, as a user meets them."""

import functools
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import recordings as rec
from scipy.linalg import solve_continuous_are

from slqr_ros.cli import main
from slqr_ros.offline import together as offline
from slqr_ros.scenario import typed
from slqr_ros.settings import parameter_file
from slqr_ros.storage.gains_file import load_gains

BEST = (-rec.B.T @ solve_continuous_are(rec.A, rec.B, np.eye(2), np.eye(1)))[0]
EARLIER = 'gains from an earlier run'


@pytest.fixture
def arguments(tmp_path):
    """The arguments after the logs, with gains.yaml already in the output folder."""
    (tmp_path / 'plant.yaml').write_text(parameter_file.render(typed(rec.MINIMAL)))
    (tmp_path / 'out').mkdir()
    (tmp_path / 'out' / 'gains.yaml').write_text(EARLIER)
    return ['--config', str(tmp_path / 'plant.yaml'), '--out', str(tmp_path / 'out')]


@pytest.fixture
def learn(arguments, capsys):
    def learn(*words):
        code = main(['learn', '--json', *arguments, *map(str, words)])
        out, err = capsys.readouterr()
        return code, json.loads(out) if out else None, err

    return learn


@pytest.fixture
def table(tmp_path):
    return rec.write_table(tmp_path / 'drive.csv', rec.drive())


def untouched(tmp_path):
    return (tmp_path / 'out' / 'gains.yaml').read_text() == EARLIER


def test_a_table_and_its_bag_give_the_optimum(tmp_path, table, learn):
    bag = rec.write_bag(tmp_path / 'bag', rec.own(rec.drive()))
    for log in (table, bag):
        code, result, _ = learn(log)
        assert code == 0 and result['estimator'] in ('paper', 'instrumental')
        np.testing.assert_allclose(result['takeover']['K'], BEST, rtol=0.01)
        assert load_gains(result['gains']).takeover.K.ravel().tolist() == result['takeover']['K']
    assert 'takeover' in (tmp_path / 'out' / 'report.html').read_text()


def test_many_logs_make_one_result_in_any_number_of_processes(tmp_path, learn):
    logs = [rec.write_table(tmp_path / f'{i}.csv', rec.drive(seed=i)) for i in range(3)]
    one, two = (learn(*logs, logs[0], '--jobs', jobs)[1] for jobs in (1, 2))
    assert one == two
    assert one['seconds_seen'] == pytest.approx(60, abs=0.1)
    assert 'given twice' in one['warnings'][0]
    logs[1].write_text('t,gap\n0,1\n')
    code, _, err = learn(*logs, '--jobs', 2)
    assert code == 2 and f'{logs[1]}: there is no column speed' in err


def test_a_log_at_rest_gives_3_and_a_report(tmp_path, learn):
    code, result, err = learn(rec.write_table(tmp_path / 'a.csv', rec.drive() * [1, 0, 0, 0, 0]))
    assert code == 3 and untouched(tmp_path) and result['gains'] is None
    assert 'gap' in err and 'speed' in err
    assert (tmp_path / 'out' / 'report.html').is_file()


@pytest.mark.parametrize(
    ('setting', 'cause'),
    [('log.where=speed > 99', 'holds in no row'), ('log.start=99', 'from 0 to 19.99 s')],
)
def test_leaving_out_every_row_gives_3_and_says_so(tmp_path, table, learn, setting, cause):
    code, _, err = learn(table, '--set', setting)
    assert code == 3 and cause in err and untouched(tmp_path)


@pytest.mark.parametrize(
    ('setting', 'cause'),
    [
        ('B=[1, 2, 3]', 'B has 3 values'),
        ('cost.R=0', 'cost.R must be positive definite'),
        ('cost.Q=[1, -1]', 'cost.Q must be positive semidefinite'),
        ('log.wher=1', 'did you mean log.where'),
        ('signals.gap=gab + speed', 'no column gab; did you mean gap'),
        ('signals.gap=gap +', 'signals.gap: in the formula'),
        ('log.where=sped > 1', 'log.where: there is no column sped'),
        ('log.encoding=hex', 'no known encoding'),
    ],
)
def test_bad_settings_give_2_and_one_line(tmp_path, table, learn, setting, cause):
    code, result, err = learn(table, '--set', setting)
    assert (code, result, err.count('\n')) == (2, None, 1) and cause in err
    assert os.listdir(tmp_path / 'out') == ['gains.yaml'] and untouched(tmp_path)  # noqa: PTH208


@pytest.mark.parametrize('setting', ['cost.Q=[1, 0]', 'cost.Q=[[1, 1e-15], [0, 1]]', 'B=[0, 1.0]'])
def test_settings_as_people_write_them(table, learn, setting):
    assert learn(table, '--set', setting)[0] == 0


def test_paths_that_cannot_be_used(tmp_path, table, learn):
    bag = rec.write_bag(tmp_path / 'bag', rec.own(rec.drive(10)))
    for words, cause in (
        ([tmp_path / 'none.csv'], 'no such file'),
        ([tmp_path / 'out', '--out', tmp_path / 'new'], 'holds no .mcap'),
        ([table, '--out', table], 'is a file'),
        ([bag, '--out', bag / 'learned'], 'inside the bag'),
        ([bag / 'bag.mcap', '--out', bag], 'inside the bag'),
    ):
        code, _, err = learn(*words)
        assert code == 2 and cause in err


def endless(parent, number, table, path, name, scenario, progress):
    if path == table:
        os.kill(parent, number)
    while True:
        progress(0)


@pytest.mark.skipif(sys.platform == 'win32', reason='os.kill cannot send a signal there')
@pytest.mark.parametrize('jobs', [1, 2])
@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_the_earlier_gains(tmp_path, table, learn, monkeypatch, jobs, number):
    monkeypatch.setattr(offline, '_read', functools.partial(endless, os.getpid(), number, table))
    code, _, err = learn(table, rec.write_table(tmp_path / 'b.csv', rec.drive(9)), '--jobs', jobs)
    assert (code, err) == (130, 'slqr: interrupted\n') and untouched(tmp_path)


@pytest.mark.parametrize(('rows', 'cause'), [(2000, 'cannot write'), (30_000, 'no room')])
def test_a_full_disk_leaves_the_earlier_gains(tmp_path, arguments, rows, cause):
    resource = pytest.importorskip('resource')
    table = rec.write_table(tmp_path / 'drive.csv', rec.drive(rows))
    done = subprocess.run(
        [sys.executable, '-B', '-m', 'slqr_ros', 'learn', table, *arguments],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count('\n')) == (2, 1) and cause in done.stderr
    assert len(list((tmp_path / 'out').iterdir())) == 1 and untouched(tmp_path)


def test_neither_command_imports_ros_or_the_slow_part_of_scipy(tmp_path, arguments):
    bag = str(rec.write_bag(tmp_path / 'bag', rec.own(rec.drive(1000))))
    script = (
        'import sys; from slqr_ros.cli import main; '
        f'codes = main({["learn", bag, *arguments]}), main({["inspect", bag]}); '
        'print(codes, "rclpy" in sys.modules or "scipy.signal" in sys.modules)'
    )
    lines = subprocess.check_output([sys.executable, '-c', script], text=True).splitlines()
    assert lines[-1] == '(0, 0) False'
    assert any(line.startswith('Estimator: ') for line in lines)


def test_inspect_gives_fields_rates_and_gaps(tmp_path, capsys):
    entries = [e for e in rec.robot() if e[0] != '/range' or not 1e9 < e[1] - rec.EPOCH < 2e9]
    assert main(['inspect', str(rec.write_bag(tmp_path / 'bag', entries)), '--json']) == 0
    topic = json.loads(capsys.readouterr().out)['topics']['/range']
    assert 'range' in topic['fields']
    assert [topic[key] for key in ('count', 'rate', 'gaps', 'longest_gap')] == pytest.approx(
        [61, 20, 1, 1]
    )


@pytest.mark.parametrize(
    ('name', 'config', 'tolerance'),
    [
        ('astazero_platoon3_car3', 'time_gap', 0.15),
        ('astazero_platoon10_car5', 'time_gap', 0.15),
        ('zalazone_part40', 'time_gap_zalazone', 0.2),
    ],
)
def test_real_drivers_give_the_kinematic_gain(data, learn, name, config, tolerance):
    code, result, _ = learn(data / 'openacc' / f'{name}.csv', '--config', config)
    assert code == 0
    np.testing.assert_allclose(result['takeover']['K'][:2], [0.100, 0.537], rtol=tolerance)


def test_a_real_turtlebot_gives_the_gain_of_a_base_that_follows_its_command(data, learn):
    code, result, _ = learn(data / 'bags' / 'turtlebot3_humble', '--config', 'turtlebot_speed')
    assert code == 0 and result['seconds_seen'] == pytest.approx(114.9, abs=0.5)
    # For dv/dt = b(u - v) and equal weights, the optimum is 1 - sqrt(2) whatever b is.
    assert result['takeover']['K'] == pytest.approx([1 - 2**0.5], rel=0.2)
