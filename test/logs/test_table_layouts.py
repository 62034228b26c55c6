"""A table in any layout gives the clean table's rows, and every other row is accounted for."""

from functools import cache

import numpy as np
import pytest
import recordings as rec

from slqr_ros.core.errors import InputError
from slqr_ros.logs.ledger import UNCHOSEN
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.survey.summary import summarize
from slqr_ros.logs.tables import header, rows
from slqr_ros.settings.logs import LogSettings

NAMES = ['t', 'gap', 'speed', 'u_h_force', 'u_a_force']


@cache
def clean_rows():
    return np.round(rec.drive(120), 6)


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(header, 'CHUNK_CELLS', 900)


def write(path, lines):
    path.parent.mkdir(exist_ok=True)
    path.write_text(''.join(','.join(map(str, line)) + '\n' for line in lines))
    return path


def gives(path, expected, values=None):
    found, warnings = rec.read(path, values)
    np.testing.assert_allclose(found, expected, atol=1e-8)
    assert not warnings


def inspect(path, **settings):
    return summarize(path, LogSettings(**settings), Observer())


@pytest.mark.parametrize('delimiter', [' ', ',', '\t'])
@pytest.mark.parametrize(
    ('comments', 'names'),
    [
        ('# ', 't spare gap speed u_h_force u_a_force'),
        ('#', 't,spare,gap,speed,u_h_force,u_a_force'),
        ('#,', 't,spare,gap,speed,u_h_force,u_a_force'),
        ('% ', 't, spare, gap, speed, u_h_force, u_a_force'),
        ('// ', 't\tspare\tgap\tspeed\tu_h_force\tu_a_force'),
        ('# ', 'Columns: t spare gap speed u_h_force u_a_force'),
        ('## ', 'gap and speed of run 3\nt [s] spare [m] gap speed u_h_force u_a_force'),
    ],
)
def test_a_header_in_a_comment(tmp_path, comments, names, delimiter):
    path, table = tmp_path / 'log.txt', np.insert(clean_rows(), 1, 7, axis=1)
    np.savetxt(path, table, '%.6f', delimiter, header=names, comments=comments, footer='the end')
    gives(path, clean_rows())


def test_spaces_never_shift_a_column(tmp_path):
    path = tmp_path / 'log.txt'
    np.savetxt(path, clean_rows(), header='t front gap speed u_h_force u_a_force', comments='')
    with pytest.raises(InputError, match='6 names, but the rows have 5 cells'):
        rec.read(path)
    np.savetxt(path, clean_rows(), header=' '.join(NAMES), footer='1.2 3 4 5', comments='')
    assert rec.account(path) == (120, {'with too few cells': 1})


def test_a_table_without_a_header(tmp_path):
    stamps = [divmod(1_700_000_000 * 10**9 + 10**7 * k, 10**9) for k in range(len(clean_rows()))]
    lines = [
        [*stamp, 'odom', 'base', *row[1:]] for stamp, row in zip(stamps, clean_rows(), strict=True)
    ]
    path, names = write(tmp_path / 'echo.csv', lines), ['sec', 'nanosec', 'a', 'b', *NAMES[1:]]
    gives(path, clean_rows(), {'log.columns': names})
    assert inspect(path)['columns']['column_5']['rate'] == pytest.approx(100)
    with pytest.raises(InputError, match=r'no header: name the 8 columns in log\.columns'):
        rec.read(path)
    with pytest.raises(InputError, match='9 names, but the rows have 8 cells'):
        rec.read(path, {'log.columns': [*names, 'more']})
    assert '7 names for 8 columns' in rec.read(path, {'log.columns': names[:-1]})[1][0]
    gives(write(path, [list('vwxyz'), *clean_rows()]), clean_rows(), {'log.columns': NAMES})


@pytest.mark.parametrize('by_time', [False, True])
@pytest.mark.parametrize(
    ('names', 'line'),
    [
        (
            'elapsed time,receive time,header.stamp,topic,value',
            lambda t, name, value: [0, f'{1.7e9 + t:.2f}', '', f'/{name}.data', value],
        ),
        (
            'elapsed time,receive time,header.stamp,topic,value',
            lambda t, name, value: [2 * t, 1.7e9 + 2 * t, t, f'/car.{name}', value],
        ),
        ('Time (ms),Signal,Value,Unit', lambda t, name, value: [1000 * t, name, value, 'm']),
        ('t,topic,field,value', lambda t, name, value: [t, '/car', name, value]),
    ],
)
def test_a_row_for_each_value(tmp_path, names, line, by_time):
    cells = [(row[0], NAMES[i], row[i]) for i in range(1, 5) for row in clean_rows()]
    cells += [(0.5, 'weather', 'fine')]
    lines = [line(*cell) for cell in (sorted(cells) if by_time else cells)]
    path = write(tmp_path / 'long.csv', [[names], *lines])
    gives(path, clean_rows())
    rates = [entry['rate'] for entry in inspect(path)['columns'].values() if entry['count'] > 1]
    assert rates == pytest.approx([100] * 4)


def test_a_table_for_each_topic_shares_one_origin_of_time(tmp_path):
    def table(name, names, columns, rows=None):
        rows = clean_rows() if rows is None else rows
        lines = ([f'{1.7e9 + row[0]:.2f}', *row[columns]] for row in rows)
        write(tmp_path / 'run' / name, [['Time', *names], *lines])

    table('a-range.csv', ['field.data'], [1], clean_rows()[30:])
    table('log_7_odom_0.csv', ['twist.x'], [2])
    table('cmd.csv', ['twist.x', 'u_a_force'], [3, 4])
    (tmp_path / 'run' / '._cmd.csv').write_bytes(bytes(99))
    signals = {'signals.gap': '`/a/range.data`', 'signals.u_h_force': '`cmd.twist.x`'}
    found = rec.read(tmp_path / 'run', signals | {'signals.speed': '`odom.twist.x`'})[0]
    np.testing.assert_allclose(found[30:], clean_rows()[30:], atol=1e-8)
    assert np.isnan(found[:30, 1]).all()
    assert inspect(tmp_path / 'run')['columns']['a-range.field.data']['start'] == pytest.approx(0.3)
    with pytest.raises(InputError, match=r'could be cmd\.twist\.x or log_7_odom_0\.twist\.x'):
        rec.read(tmp_path / 'run', signals | {'signals.speed': '`twist.x`'})


def vehicles(path, order, stagger=0.0):
    drives = {
        k: np.round(rec.drive(120, seed=k), 6) + np.eye(5)[0] * k * stagger for k in (1, 2, 3)
    }
    lines = [[*row, k % 2, f'{k}.0'] for k, drive in drives.items() for row in drive]
    return write(path, [[*NAMES, 'lane', 'car'], *sorted(lines, key=order)]), drives


def usable(table):
    return table[np.isfinite(table).all(axis=1)]


@pytest.mark.parametrize('stagger', [0.0, 0.003])
def test_vehicles_that_take_turns(tmp_path, stagger):
    path, drives = vehicles(tmp_path / 'all.csv', lambda line: line[0], stagger)
    with pytest.raises(InputError, match=r'the column car tells apart: set log\.group'):
        rec.read(path)
    for where in ('car == 2', 'car == "2" and gap > -99', 'lane == 0'):
        np.testing.assert_allclose(usable(rec.read(path, {'log.where': where})[0]), drives[2])
        assert rec.account(path, {'log.where': where}) == (120, {UNCHOSEN: 240})
    found = rec.read(path, {'log.group': 'car'})[0]
    np.testing.assert_allclose(usable(found), np.vstack(list(drives.values())))
    assert np.isnan(found[[120, 241], 1]).all()
    summary = inspect(path)
    assert (summary['drives'], summary['columns']['gap']['rate']) == (3, pytest.approx(100))


def test_one_vehicle_is_picked_within_groups_and_from_a_long_table(tmp_path):
    drives = [np.round(rec.drive(60, seed=k), 6) for k in range(4)]
    frames = [(k, drives[k][i]) for run in (0, 2) for i in range(60) for k in (run, run + 1)]
    wide = [[*NAMES, 'run', 'id'], *([*row, k // 2, k % 2] for k, row in frames)]
    long = [['t', 'run', 'id', 'name', 'value']]
    long += [[row[0], k // 2, k % 2, NAMES[i], row[i]] for k, row in frames for i in range(1, 5)]
    for lines in (wide, long):
        path = write(tmp_path / 'all.csv', lines)
        with pytest.raises(InputError, match=r'set log\.group to \[run, id\]'):
            rec.read(path, {'log.group': 'run'})
        found = rec.read(path, {'log.group': 'run', 'log.where': 'id == 1'})[0]
        np.testing.assert_allclose(usable(found), np.vstack(drives[1::2]))


def test_a_drive_that_repeats_itself_is_one_vehicle(tmp_path):
    table = np.tile(clean_rows()[:20], (6, 1))
    table[:, 0] = clean_rows()[:, 0]
    gives(write(tmp_path / 'log.csv', [NAMES, *table]), table, {'log.repair': False})


def test_groups_in_any_order_give_their_own_rows(tmp_path):
    rng = np.random.default_rng(0)
    for _ in range(5):
        speeds = rng.uniform(0.1, 10, 4)
        path, drives = vehicles(tmp_path / 'all.csv', lambda r, s=speeds: r[0] * s[int(r[-1][0])])
        found = usable(rec.read(path, {'log.group': ['lane', 'car']})[0]).reshape(3, 120, 5)
        np.testing.assert_allclose(found, list(drives.values()))


def test_two_spellings_of_a_group_and_rows_of_none_are_told(tmp_path):
    names = ['Anna'] * 60 + ['anna'] * 50 + [''] * 10
    path = write(
        tmp_path / 'a.csv', [[*NAMES, 'who'], *map(lambda r, n: [*r, n], clean_rows(), names)]
    )
    assert 'Anna and anna are taken as two drives' in rec.read(path, {'log.group': 'who'})[1]
    assert rec.account(path, {'log.group': 'who'}) == (110, {'without a value of who': 10})


def test_too_many_groups_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, 'MAX_GROUPS', 50)
    path = write(tmp_path / 'log.csv', [NAMES, *clean_rows()])
    with pytest.raises(InputError, match='limit of 50 drives'):
        rec.read(path, {'log.group': 't'})
    with pytest.raises(InputError, match=r'log\.group: there is no column driver'):
        rec.read(path, {'log.group': 'driver'})


@pytest.mark.parametrize('on_change', [False, True])
def test_text_selects_rows(tmp_path, on_change):
    modes = ['acc'] * 50 + [' Manual'] * 70
    cells = [m * (not on_change or k in (0, 50)) for k, m in enumerate(modes)]
    slow = clean_rows() * [10, 1, 1, 1, 1]
    path = write(tmp_path / 'log.csv', [[*NAMES, 'mode'], *map(lambda r, m: [*r, m], slow, cells)])
    np.testing.assert_allclose(
        usable(rec.read(path, {'log.where': 'mode == "manual"'})[0]), slow[50:]
    )


def test_every_row_is_counted_once_under_its_reason(tmp_path):
    rng = np.random.default_rng(1)
    for _ in range(10):
        lines, expected = [[*row, 1] for row in clean_rows()], {}
        places = iter(3 * rng.permutation(np.arange(2, 36)))
        for reason, spoil in {
            'without a time': lambda k, lines=lines: ['', *lines[k][1:]],
            'without a value of speed': lambda k, lines=lines: [
                *lines[k][:2],
                'n/a',
                *lines[k][3:],
            ],
            'that repeat a time': lambda k, lines=lines: lines[k - 1],
            'out of order': lambda k, lines=lines: [lines[k - 1][0] - 0.005, *lines[k][1:]],
            UNCHOSEN: lambda k, lines=lines: [*lines[k][:-1], 0],
            'of comments or other text': lambda k: ['# paused'],
        }.items():
            expected[reason] = int(rng.integers(1, 5))
            for _ in range(expected[reason]):
                lines[k] = spoil(k := next(places))
        path = write(tmp_path / 'log.csv', [[*NAMES, 'on'], *lines])
        expected['outside log.start and log.end'] = 2
        counted = rec.account(path, {'log.where': 'on', 'log.start': 0.015})
        assert counted == (120 - sum(expected.values()), expected)


def smooth(seed, rows=600):
    rng, t = np.random.default_rng(seed), np.arange(rows) / 10
    waves = [30 + 5 * np.sin(t / rng.uniform(2, 5) + rng.uniform(0, 6)) for _ in range(4)]
    return np.round(np.column_stack([t, *(waves + rng.normal(0, 0.02, (4, rows)))]), 4)


@pytest.mark.parametrize('every', [1.5, 2, 2.5, 10, 20])
def test_a_repeated_slow_sensor_gives_the_rows_of_empty_cells(tmp_path, every):
    table = smooth(0)
    latest = np.ceil(np.floor(np.arange(600) / every) * every).astype(int)
    filled, sparse = table.copy(), table.astype(object)
    filled[:, 1], sparse[latest != np.arange(600), 1] = table[latest, 1], ''
    filled = write(tmp_path / 'filled.csv', [NAMES, *filled])
    sparse = write(tmp_path / 'sparse.csv', [NAMES, *sparse])
    gives(filled, rec.read(sparse)[0])
    assert inspect(filled)['columns']['gap']['rate'] == pytest.approx(10 / every, rel=0.02)
    np.testing.assert_equal(rec.read(filled, {'log.repair': False})[0][:, 1], table[latest, 1])


@pytest.mark.parametrize('value', [0, -1, 255, 9999.99])
@pytest.mark.parametrize('where', [np.r_[100:140, 300:310], np.r_[:50], np.r_[5:600:40]])
def test_a_placeholder_is_left_out(tmp_path, value, where):
    table = smooth(1)
    table[where, 1] = value
    path = write(tmp_path / 'log.csv', [NAMES, *table])
    assert f'gap leaps to exactly {value:g} in {len(where)} rows' in rec.read(path)[1][0]
    assert rec.account(path) == (600 - len(where), {'without a value of gap': len(where)})
    assert rec.account(path, {'signals.gap': f'40 if gap == {value} else gap'}) == (600, {})


def test_two_placeholders_in_one_signal(tmp_path):
    table = smooth(2)
    table[100:140, 1], table[300:320, 1] = 0, -1
    assert rec.account(write(tmp_path / 'log.csv', [NAMES, *table]))[0] == 540


@pytest.mark.parametrize(
    'real',
    [
        lambda x, rng: np.round(x, 1),
        lambda x, rng: np.round(x),
        lambda x, rng: np.round(x + rng.normal(0, 0.1, len(x)), 1),
        lambda x, rng: np.maximum(x - 30, 0),
        lambda x, rng: np.repeat(rng.normal(size=60), 10),
        lambda x, rng: np.repeat(rng.choice([0.0, 1.0], 60), 10),
        lambda x, rng: np.where(np.arange(600) % 100 < 60, x[np.arange(600) // 100 * 100], x),
    ],
    ids=['fine', 'coarse', 'noisy', 'standstill', 'steps', 'switch', 'rests'],
)
def test_a_signal_that_really_repeats_is_left_alone(tmp_path, real):
    for seed in range(5):
        table = smooth(seed)
        table[:, 1] = real(table[:, 1], np.random.default_rng(seed))
        gives(write(tmp_path / 'log.csv', [NAMES, *table]), table)
