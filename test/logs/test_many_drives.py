"""A result for each drive, on this machine's cores and on a Dask cluster."""

import csv
import html
import json
import os
import re
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
import recordings as rec
from scipy.linalg import solve_continuous_are

from slqr_ros import api
from slqr_ros.cli import main
from slqr_ros.offline import cluster, workers
from slqr_ros.offline import each as study
from slqr_ros.offline.reports import Draft
from slqr_ros.scenario import typed
from slqr_ros.settings import parameter_file

BEST = -rec.B.T @ solve_continuous_are(rec.A, rec.B, np.eye(2), np.eye(1))
ODD = ['=cmd|"x";+1', '../../<script>alert(1)</script>', 'spoiled']


@cache
def three_drives():
    return [rec.drive(1000, seed) for seed in range(3)]


def by_frame(path, names=ODD):
    with path.open('w', newline='') as file:
        writer = csv.writer(file)
        writer.writerow(['t', 'gap', 'speed', 'u_h_force', 'u_a_force', 'driver'])
        for k in range(1000):
            for name, drive in zip(names, three_drives(), strict=False):
                writer.writerow(
                    [*drive[k, :4], 'oops' if (k, name) == (7, 'spoiled') else drive[k, 4], name]
                )
    return path


def gains(result):
    return [drive.gains and drive.gains.takeover.K.tolist() for drive in result.drives]


@pytest.fixture(scope='module')
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp('files')
    return [
        rec.write_table(folder / f'{i}.csv', drive) for i, drive in enumerate(three_drives()[:2])
    ]


@pytest.fixture(scope='module')
def local(files):
    found = gains(study.learn_each(files, rec.scenario()))
    np.testing.assert_allclose(found, [BEST] * 2, rtol=0.03)
    assert found[0] != found[1]
    return found


@pytest.fixture
def learn(tmp_path, capsys):
    (tmp_path / 'plant.yaml').write_text(parameter_file.render(typed(rec.MINIMAL)))

    def learn(*words):
        options = ['--json', '--config', tmp_path / 'plant.yaml', '--out', tmp_path / 'out']
        code = main(['learn', *map(str, (*options, *words))])
        out, err = capsys.readouterr()
        return code, json.loads(out) if out else None, err

    return learn


def test_each_writes_gains_a_table_and_a_page_whatever_the_names(tmp_path, learn, local):
    logs = by_frame(tmp_path / '@all.csv'), tmp_path / 'missing.csv'
    code, result, err = learn(*logs, '--each', '--set', 'log.group=driver', '--jobs', 1)
    assert code == 0 and "line 25 has 'oops'" in err and 'missing.csv: no such file' in err
    written = [Path(drive['gains']) for drive in result['drives'][:2]]
    assert [api.load_gains(file).takeover.K.tolist() for file in written] == local
    reports = [Path(drive['report']) for drive in result['drives'][:2]]
    assert {it for it in tmp_path.glob('out/drives/**/*') if it.is_file()} == {*written, *reports}
    assert [drive['report'] for drive in result['drives'][2:]] == [None, None]
    for report, name in zip(reports, ODD, strict=False):
        assert name in html.unescape(report.read_text(encoding='utf-8').replace('<wbr>', ''))
        assert '<script' not in report.read_text(encoding='utf-8')

    text = Path(result['table']).read_text(encoding='utf-8-sig')
    rows = list(csv.DictReader(text.splitlines()))
    assert [row['status'] for row in rows[2:]] == ['failed', 'failed']
    assert [float(row['takeover_K_gap']) for row in rows[:2]] == pytest.approx(
        [K[0][0] for K in local]
    )
    assert ';+' not in text and rows[1]['group'] == f'driver {ODD[1]}'
    page = Path(result['report']).read_text(encoding='utf-8')
    assert '<script' not in page and '2 of 4 drives gave gains' in page and 'oops' in page
    links = re.findall(r'href="([^#].*?)"', page)
    assert [tmp_path / 'out' / unquote(link) for link in links] == reports


def test_a_log_named_like_a_formula_stays_text(tmp_path, learn, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, result, err = learn('=1+1', '@x', '--each', '--jobs', 1)
    assert code == 2 and err.endswith('no log could be read\n')
    rows = csv.DictReader(Path(result['table']).read_text(encoding='utf-8-sig').splitlines())
    assert [row['log'] for row in rows] == ["'=1+1", "'@x"]


def test_a_report_comes_from_a_worker_that_cannot_see_the_folder(tmp_path):
    draft = Draft.of('page', tmp_path / 'elsewhere')
    (tmp_path / 'elsewhere').mkdir()
    assert draft.packed and not draft.stored().packed
    assert draft.text() == draft.stored().text() == 'page'


def test_file_names_are_safe_and_unique():
    rng = np.random.default_rng(0)
    pieces = [*'aA./\\:*\0\n -é', '..', 'CON', 'nul', '_2', 'x' * 300, '語' * 99, '\u202e']
    groups = [''.join(rng.choice(pieces, rng.integers(1, 4))) for _ in range(2000)]
    names = study.file_names([study.DriveResult('all.csv', group) for group in groups])
    assert len({name.casefold() for name in names}) == len(names)
    for name in names:
        assert name.replace('_', '').replace('-', '').isalnum() and len(name.encode()) < 120
        assert name.upper() not in ('CON', 'NUL') and name[0] != '-'
    logs = [study.DriveResult(log) for log in ('mon/run.csv.gz', 'tue/run.csv', 'v1.2.mat')]
    assert study.file_names(logs) == ['mon_run', 'tue_run', 'v1_2']


@pytest.mark.parametrize('start', sorted({workers._start_method(), 'spawn'}))
def test_two_processes_share_one_table(tmp_path, local, monkeypatch, start):
    monkeypatch.setattr(workers, '_start_method', lambda: start)
    grouped = rec.scenario({'log.group': 'driver'})
    result = study.learn_each([by_frame(tmp_path / 'all.csv')], grouped, jobs=2, reports=tmp_path)
    assert len(list(tmp_path.glob('*/report.html'))) == 2 and not list(tmp_path.glob('.drafts*'))
    assert gains(result) == [*local, None]


def test_a_folder_of_whole_drives(files, local):
    result = study.learn_each([files[0].parent], rec.scenario(), jobs=2)
    assert gains(result) == local and [drive.name for drive in result.drives] == ['0', '1']


def test_a_folder_with_one_sound_drive(tmp_path, local):
    (tmp_path / 'a.csv').write_text('t,gap\n0,1\n')
    (tmp_path / 'README.txt').write_text('Two drives')
    rec.write_table(tmp_path / 'b.csv', three_drives()[0])
    result = study.learn_each([tmp_path], rec.scenario())
    assert gains(result) == [None, local[0]] and 'no column speed' in result.drives[0].error


def test_groups_together_give_the_result_of_their_files(tmp_path, files):
    table = by_frame(tmp_path / 'all.csv', ['a', 'b'])
    one = api.learn_from_logs([table], rec.scenario({'log.group': 'driver'}))
    many = api.learn_from_logs(files, rec.scenario())
    assert one.gains.takeover.K.tolist() == many.gains.takeover.K.tolist()


@pytest.mark.parametrize(
    ('spoil', 'cause'),
    [
        (
            lambda rows: np.where((np.arange(200) % 3 == 0)[:, None] * np.eye(5)[2], np.nan, rows),
            'speed',
        ),
        (lambda rows: rows + np.eye(5)[0] * (np.arange(200) // 4)[:, None], 'gaps in time'),
    ],
)
def test_a_refusal_that_follows_from_the_reading_says_so(tmp_path, learn, spoil, cause):
    rows = spoil(rec.drive(200) * [10, 1, 1, 1, 1])
    rows[:, 1:] += np.random.default_rng(0).normal(size=(200, 4))
    code, result, err = learn(rec.write_table(tmp_path / 'a.csv', rows))
    assert code == 3 and cause in err.splitlines()[-1]
    assert cause in result['takeover']['advice'] and 'longer' not in result['takeover']['advice']
    assert result['rows']['usable'] + sum(result['rows']['not_used'].values()) == 200


def test_a_scheduler_that_needs_certificates_is_one_line(files, learn):
    pytest.importorskip('distributed')
    with socket.socket() as closed:
        closed.bind(('127.0.0.1', 0))
        code, _, err = learn(*files, '--scheduler', f'tls://127.0.0.1:{closed.getsockname()[1]}')
    assert (code, err.count('\n')) == (2, 1) and 'needs certificates' in err


def test_a_scheduler_that_is_not_there_is_one_line(files, learn, monkeypatch):
    pytest.importorskip('distributed')
    monkeypatch.setattr(cluster, 'CONNECT_SECONDS', 0.2)
    with socket.socket() as closed:
        closed.bind(('127.0.0.1', 0))
        code, _, err = learn(*files, '--scheduler', f'127.0.0.1:{closed.getsockname()[1]}')
    assert (code, err.count('\n')) == (2, 1) and 'no Dask scheduler answers' in err
    for address in ('', 'what://127.0.0.1:1', '127.0.0.1:port', '127.0.0.1'):
        assert 'is no address such as' in learn(*files, '--scheduler', address)[2]
    monkeypatch.setitem(sys.modules, 'distributed', None)
    assert "'slqr_ros[dask]'" in learn(*files, '--scheduler', '127.0.0.1:1')[2]


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def hold_jobs(folder):
    """In a worker: each drive tells its process, and waits for the file `go`."""
    result = study._result

    def held(*arguments):
        (folder / f'{os.getpid()}.pid').touch()
        until((folder / 'go').exists)
        return result(*arguments)

    study._result = held


def test_a_cluster_gives_the_local_gains_also_when_a_worker_is_killed(
    tmp_path, files, local, learn, monkeypatch
):
    dask = pytest.importorskip('distributed')
    loopback = {'host': '127.0.0.1', 'dashboard_address': '127.0.0.1:0', 'memory_limit': 0}
    with (
        dask.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as fleet,
        dask.Client(fleet, set_as_default=False) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        monkeypatch.chdir(files[0].parent)  # The workers are elsewhere.
        code, result, _ = learn('0.csv', '1.csv', '--scheduler', fleet.scheduler_address)
        here = api.learn_from_logs(files, rec.scenario()).gains.takeover.K
        assert code == 0 and result['takeover']['K'] == here.ravel().tolist()

        ours = set(client.run(os.getpid).values())
        client.run(hold_jobs, tmp_path)
        there = partial(study.learn_each, scheduler=fleet.scheduler_address, reports=tmp_path / 'r')
        running = thread.submit(there, [*files, 'missing.csv'], rec.scenario())
        try:
            (busy, *_) = until(lambda: [int(file.stem) for file in tmp_path.glob('*.pid')])
            assert busy in ours
            os.kill(busy, getattr(signal, 'SIGKILL', signal.SIGTERM))
        finally:
            (tmp_path / 'go').touch()
        result = running.result(120)
    assert gains(result) == [*local, None] and result.drives[2].error == 'no such file'
    assert sorted(it.parent.name for it in tmp_path.glob('r/*/report.html')) == ['0', '1']


def test_waiting_for_a_cluster_does_not_spin():
    dask = pytest.importorskip('distributed')
    loopback = {'host': '127.0.0.1', 'dashboard_address': '127.0.0.1:0', 'processes': False}
    with (
        dask.LocalCluster(n_workers=1, protocol='tcp://', **loopback) as fleet,
        cluster.workers_for(1, fleet.scheduler_address) as there,
    ):
        polls, start = [], time.monotonic()
        assert list(there.run([lambda _: time.sleep(1)], polls.append)) == [None]
        assert len(polls) <= 2 + (time.monotonic() - start) / 0.4
