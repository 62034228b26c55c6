"""Every container gives the rows of the same data as CSV, and refuses what is too large."""

import bz2
import gzip
import lzma
import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta
from functools import cache

import lz4.frame
import numpy as np
import openpyxl
import pytest
import recordings as rec
import zstandard
from scipy.io import savemat

from slqr_ros.api import InputError, learn_from_logs
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.survey.summary import summarize
from slqr_ros.logs.tables import matlab
from slqr_ros.settings.logs import LogSettings

NAMES = ['t', 'gap', 'speed', 'u_h_force', 'u_a_force']
MODES = ['acc'] * 100 + ['manual'] * 1000
START = datetime(2024, 12, 31, 23, 59, 59)


@cache
def clean_rows():
    return np.round(rec.drive(1100), 12)


@cache
def by_name():
    return dict(zip(NAMES, clean_rows().T, strict=True))


@cache
def csv_text():
    return '\n'.join(
        ','.join(map(str, row)) for row in [NAMES, *clean_rows().tolist(), []]
    ).encode()


def xlsx(path, sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def parquet(path, columns):
    pyarrow = pytest.importorskip('pyarrow')
    pytest.importorskip('pyarrow.parquet').write_table(pyarrow.table(columns), path, 400)


def mat73(path, tree):
    """MATLAB's HDF5 for nested structs. A list of them has a list of references for each field."""
    h5py = pytest.importorskip('h5py')

    def store(name, value):
        if isinstance(value, dict):
            for key, item in value.items():
                store(f'{name}/{key}', item)
        elif isinstance(value, list):
            for key in value[0]:
                places = [store(f'#refs#/{key}{i}', item[key]) for i, item in enumerate(value)]
                file[f'{name}/{key}'] = np.array([[it.ref] for it in places], h5py.ref_dtype)
        else:
            text = isinstance(value, str)
            file[name] = np.atleast_2d(list(map(ord, value)) if text else value).T
            file[name].attrs['MATLAB_class'] = np.bytes_('char' if text else 'double')
        return file[name]

    with h5py.File(path, 'w', userblock_size=512) as file:
        store('log', tree)
    with path.open('r+b') as file:
        file.write(b'MATLAB 7.3 MAT-file'.ljust(124) + b'\0\2IM')


def archive(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, 'w', method) as file:
        for name, data in members.items():
            file.writestr(name, data)


def part(*columns):
    return [[NAMES[i] for i in columns], *clean_rows()[:, columns].tolist()]


WRITERS = {
    'gzip': lambda path: path.write_bytes(
        gzip.compress(csv_text()[:999]) + gzip.compress(csv_text()[999:])
    ),
    'bzip2': lambda path: path.write_bytes(bz2.compress(csv_text())),
    'xz': lambda path: path.write_bytes(lzma.compress(csv_text())),
    'zstd': lambda path: path.write_bytes(zstandard.compress(csv_text())),
    'lz4': lambda path: path.write_bytes(lz4.frame.compress(csv_text().decode().encode('utf-16'))),
    'zip': lambda path: archive(path, {'a/drive.csv': csv_text(), '__MACOSX/a/._drive.csv': b'\0'}),
    'xlsx': lambda path: xlsx(
        path, {'About': [['Run 3']], 'Data': [['Title'], [], *part(*range(5))]}
    ),
    'xlsx by topic': lambda path: xlsx(path, {'x': part(0, 1, 2), 'u': part(0, 3, 4)}),
    'xlsx with dates and text': lambda path: xlsx(
        path,
        {
            'Data': [NAMES]
            + [
                [START + timedelta(seconds=t), str(x).replace('.', ',') if k % 2 else x, *rest]
                for k, (t, x, *rest) in enumerate(clean_rows().tolist())
            ]
        },
    ),
    'parquet': lambda path: parquet(path, by_name()),
    'parquet with dates': lambda path: parquet(
        path, by_name() | {'t': np.datetime64(START, 'ns') + np.arange(1100) * 10**7}
    ),
    'parquet with nanoseconds': lambda path: parquet(
        path, by_name() | {'t': rec.EPOCH + np.arange(1100) * 10**7}
    ),
    'mat': lambda path: savemat(path, by_name() | {'mass': 3.0, 'note': 'dry'}, False),
    'mat with a struct': lambda path: savemat(
        path, {'log': by_name(), 'Q': np.eye(2)}, False, do_compression=True, oned_as='column'
    ),
    'mat 4': lambda path: savemat(path, by_name(), False, format='4'),
    'mat 7.3': lambda path: mat73(path, by_name()),
}


@pytest.mark.parametrize('name', WRITERS)
def test_a_container_gives_the_rows_of_the_csv(tmp_path, name):
    WRITERS[name](path := tmp_path / 'no_suffix')
    np.testing.assert_allclose(rec.read(path)[0], clean_rows(), rtol=1e-14, atol=1e-12)
    columns = summarize(path, LogSettings(), Observer())['columns']
    (gap,) = (entry for name, entry in columns.items() if name.endswith('gap'))
    assert (gap['count'], gap['rate']) == (1100, pytest.approx(100))


def test_containers_give_the_gains_of_the_csv(tmp_path):
    gains = []
    for write in (
        lambda path: path.write_bytes(csv_text()),
        *map(WRITERS.get, ('xlsx', 'parquet', 'mat')),
    ):
        write(tmp_path / 'log')
        gains.append(learn_from_logs([tmp_path / 'log'], rec.scenario()).gains.takeover.K)
    np.testing.assert_allclose(gains[1:], [gains[0]] * 3, rtol=1e-9)


@pytest.mark.parametrize(
    'write',
    [
        lambda path: parquet(path, by_name() | {'mode': MODES}),
        lambda path: savemat(path, by_name() | {'mode': np.array(MODES, object)}, False),
        lambda path: savemat(path, by_name() | {'mode': MODES}, False),
    ],
)
def test_text_in_a_container_with_types(tmp_path, write):
    write(tmp_path / 'log')
    assert rec.account(tmp_path / 'log', {'log.where': 'mode == "manual"'})[0] == 1000


def test_a_matrix_and_a_struct_are_named_by_their_parts(tmp_path):
    savemat(tmp_path / 'a.mat', {'data': clean_rows()})
    np.testing.assert_equal(rec.read(tmp_path / 'a.mat', {'log.columns': NAMES})[0], clean_rows())
    savemat(
        tmp_path / 'a.mat',
        {'tout': clean_rows()[:, 0], 'y': {'x': clean_rows()[:, 1:3]}, 'u': clean_rows()[:, 3]},
    )
    signals = {'signals.gap': '`y.x[0]`', 'signals.speed': '`y.x[1]`', 'signals.u_h_force': 'u'}
    np.testing.assert_equal(rec.read(tmp_path / 'a.mat', signals)[0][:, :4], clean_rows()[:, :4])


@pytest.mark.parametrize('write', [mat73, lambda path, tree: savemat(path, {'log': tree}, False)])
def test_structs_of_a_scope_and_of_channels(tmp_path, write):
    t, gap, speed, force = clean_rows().T[:4]
    scope = [{'values': it, 'label': 'x', 'dimensions': 1.0} for it in (gap, speed, force)]
    channel = {'timestamps': t, 'dimensions': np.ones(3), 'name': 'imu'}
    channels = {'imu': {'data': np.array([[gap], [speed]])}, 'cmd': {'data': force}}
    for tree, names in (
        ({'time': t, 'signals': scope}, [f'signals[{i}].values' for i in range(3)]),
        (
            {k: channel | it for k, it in channels.items()},
            ['imu.data[0]', 'imu.data[1]', 'cmd.data'],
        ),
    ):
        write(tmp_path / 'log', tree)
        signals = {f'signals.{key}': f'`{it}`' for key, it in zip(NAMES[1:], names, strict=False)}
        np.testing.assert_equal(rec.read(tmp_path / 'log', signals)[0][:, :4], clean_rows()[:, :4])


def test_parquet_lists_and_an_index_that_is_only_described(tmp_path):
    pandas = pytest.importorskip('pandas')
    states = [row.tolist() for row in clean_rows()[:, 1:3]]
    states[500], forces = [1.0], [{'u': [[0.0, it]]} for it in by_name()['u_h_force']]
    index = pandas.RangeIndex(0, 11000, 10, name='time (ms)')
    pandas.DataFrame({'x': states, 'cmd': forces}, index).to_parquet(tmp_path / 'log')
    signals = {
        'signals.gap': '`x[0]`',
        'signals.speed': '`x[1]`',
        'signals.u_h_force': '`cmd.u[0][1]`',
    }
    rows = rec.read(tmp_path / 'log', signals)[0][:, :4]
    np.testing.assert_equal(np.delete(rows, 500, 0), np.delete(clean_rows()[:, :4], 500, 0))
    assert np.isnan(rows[500, 2])


def test_a_strict_workbook_is_refused_by_that_name(tmp_path):
    swollen(
        tmp_path / 'log', '_rels/.rels', b'<a b="http://purl.oclc.org/ooxml/officeDocument"/>', 1
    )
    with pytest.raises(InputError, match='Strict Open XML'):
        rec.read(tmp_path / 'log')


def test_sheets_that_each_hold_all_are_drives_unless_one_is_picked(tmp_path):
    xlsx(path := tmp_path / 'a.xlsx', {'Anna': part(*range(5))[:51], 'Ben': part(*range(5))[:31]})
    assert [rec.account(path, {'log.sheet': name})[0] for name in ('', 'ben')] == [80, 30]
    with pytest.raises(InputError, match='no table Benn; did you mean Ben'):
        rec.read(path, {'log.sheet': 'Benn'})


def test_a_cut_off_gzip_gives_what_is_whole(tmp_path):
    (tmp_path / 'a.csv.gz').write_bytes(gzip.compress(csv_text())[:-9000])
    rows, warnings = rec.read(tmp_path / 'a.csv.gz')
    assert 500 < len(rows) < 1100 and 'cut off' in warnings[0]
    np.testing.assert_equal(rows[:-1], clean_rows()[: len(rows) - 1])


@pytest.mark.parametrize('name', ['gzip', 'xz', 'zstd', 'zip', 'xlsx', 'parquet', 'mat', 'mat 7.3'])
def test_random_damage_gives_rows_or_one_line(tmp_path, name):
    WRITERS[name](path := tmp_path / 'log')
    sound, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for trial in range(6):
        at = int(rng.integers(20, len(sound) if trial % 2 else 400))
        path.write_bytes(sound[:at] + rng.bytes(8) + sound[at + 8 :] * (trial % 3 > 0))
        try:
            assert len(rec.read(path)[0])
        except InputError as error:
            refused += str(error).startswith(str(path))
    assert refused


@pytest.mark.parametrize(
    ('start', 'words'),
    [
        (b'ULog\x01\x12\x35\x01', 'ulog2csv'),
        (b'\x89HDF', 'Parquet or CSV'),
        (b'\xd0\xcf\x11\xe0', 'save it as xlsx'),
        (gzip.compress(b'PAR1', mtime=0), 'unpack it first'),
    ],
)
def test_another_format_is_named_with_its_remedy(tmp_path, start, words):
    (tmp_path / 'log').write_bytes(start + bytes(99))
    with pytest.raises(InputError, match=words):
        rec.read(tmp_path / 'log')


@pytest.mark.parametrize(
    ('name', 'module', 'extra'),
    [('parquet', 'pyarrow.parquet', 'parquet'), ('mat 7.3', 'h5py', 'matlab')],
)
def test_a_missing_library_is_named_by_its_extra(tmp_path, monkeypatch, name, module, extra):
    WRITERS[name](tmp_path / 'log')
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install 'slqr_ros\[{extra}\]'"):
        rec.read(tmp_path / 'log')


def swollen(path, member, filler, count):
    xlsx(path, {'Data': part(*range(5))})
    with zipfile.ZipFile(path) as file:
        members = {name: file.read(name) for name in file.namelist()}
    archive(path, members | {member: filler * count})


MIB = b'0,1,2,3\n' * 2**17


@pytest.mark.parametrize(
    ('write', 'limit'),
    [
        (lambda path: path.write_bytes(gzip.compress(MIB) * 60), '200 times'),
        (lambda path: path.write_bytes(zstandard.compress(MIB) * 9999), '200 times'),
        (lambda path: archive(path, {'a.csv': MIB * 40}), '200 times'),
        (lambda path: swollen(path, 'xl/worksheets/sheet1.xml', b'<c/>', 2**21), 'row is larger'),
        (lambda path: swollen(path, 'xl/styles.xml', b'<xf/>', 2**20), 'limit of 4 MiB'),
        (lambda path: swollen(path, 'xl/sharedStrings.xml', MIB, 40), 'limit'),
        (lambda path: savemat(path, {'t': np.zeros(2**21)}, False, do_compression=True), '8 MiB'),
    ],
)
def test_what_is_too_large_is_refused_before_it_is_in_memory(tmp_path, monkeypatch, write, limit):
    monkeypatch.setattr(matlab, 'MAX_BYTES', 8 << 20)
    write(tmp_path / 'log')
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=limit):
            rec.read(tmp_path / 'log')
        assert tracemalloc.get_traced_memory()[1] < 4 << 20
    finally:
        tracemalloc.stop()
