"""MDF files, written with asammdf."""

import json

import numpy as np
import pytest
import recordings as rec

from slqr_ros.api import InputError
from slqr_ros.cli import main

ROWS = 400
T = np.arange(ROWS) / 20


def signal(name, values, t=T, **more):
    return pytest.importorskip('asammdf').Signal(values, t, name=name, **more)


def written(path, groups, version='4.10', compression=0):
    with pytest.importorskip('asammdf').MDF(version=version) as file:
        file.configure(write_fragment_size=4096)
        for name, signals in groups.items():
            file.append(signals, acq_name=name)
        return file.save(path / 'drive.mf4', overwrite=True, compression=compression)


def car(**more):
    """The gap is 1 + t, the speed 2t at another rate and in counts, and the force its row."""
    quick = np.arange(5 * ROWS) / 100 + 0.003
    counts = np.round(quick * 2000).astype('u2')
    return {
        'radar': [signal('gap', 1 + T, **more), signal('u_h_force', np.arange(ROWS, dtype='i2'))],
        'wheels': [signal('speed', counts, quick, conversion={'a': 0.001, 'b': 0.0})],
    }


@pytest.mark.parametrize(
    ('version', 'compression'), [('4.10', 0), ('4.10', 1), ('4.10', 2), ('4.20', 2), ('3.30', 0)]
)
def test_each_group_keeps_its_own_clock(tmp_path, version, compression):
    rows, warnings = rec.read(written(tmp_path, car(), version, compression))
    expected = np.column_stack([T, 1 + T, 2 * T, np.arange(ROWS), 0 * T])
    np.testing.assert_allclose(rows[1:], expected[1:], atol=1e-9)
    assert not warnings


def test_invalid_samples_are_absent(tmp_path):
    bad = (T >= 5) & (T < 5.5)
    path = written(tmp_path, car(invalidation_bits=bad), compression=2)
    np.testing.assert_equal(np.isnan(rec.read(path)[0][1:, 1]), bad[1:])


def test_a_name_in_two_groups_must_be_told_apart(tmp_path):
    whole = [signal('gap', 7 + T), signal('speed', T), signal('u_h_force', T)]
    path = written(tmp_path, {'camera': whole, 'radar': [signal('gap', 1 + T)]})
    with pytest.raises(InputError, match=r'gap could be camera\.gap or radar\.gap'):
        rec.read(path)
    np.testing.assert_allclose(rec.read(path, {'signals.gap': '`radar.gap`'})[0][:, 1], 1 + T)


def test_values_with_names_serve_as_text_and_as_numbers(tmp_path):
    names = {'val_0': 0, 'text_0': 'off', 'val_1': 1, 'text_1': 'manual', 'default': b'?'}
    scaled = {'val_0': 255, 'text_0': 'SNA', 'default_addr': {'a': 0.5, 'b': 0.0}}
    groups = car()
    groups['radar'] += [
        signal('mode', (T >= 5).astype('u1'), conversion=names),
        signal('range', np.where(T == 10, 255, 8).astype('u1'), conversion=scaled),
    ]
    path = written(tmp_path, groups)
    for where in ('mode == "manual"', '`mode.raw` > 0'):
        assert rec.account(path, {'log.where': where})[0] == 300
    gap = rec.read(path, {'signals.gap': 'range'})[0][:, 1]
    np.testing.assert_equal(gap, np.where(T == 10, np.nan, 4))


def test_arrays_are_read_by_index_and_bytes_are_passed_over(tmp_path, capsys):
    pairs = np.rec.fromarrays([np.column_stack([T, -T])], dtype=[('wheel', '<f8', (2,))])
    groups = car()
    groups['radar'] += [signal('wheel', pairs), signal('payload', np.zeros((ROWS, 8), 'u1'))]
    path = written(tmp_path, groups)
    np.testing.assert_allclose(rec.read(path, {'signals.gap': '`wheel[1]`'})[0][:, 1], -T)
    assert main(['inspect', str(path), '--json']) == 0
    columns = json.loads(capsys.readouterr().out)['columns']
    assert columns['wheels.speed']['rate'] == pytest.approx(100)


def test_a_cut_off_file_is_refused_in_one_line(tmp_path, capsys):
    sound = (path := written(tmp_path, car(), compression=2)).read_bytes()
    for size in (20, 500, len(sound) // 2):
        path.write_bytes(sound[:size])
        with pytest.raises(InputError, match='damaged or cut off'):
            rec.read(path)
    assert capsys.readouterr() == ('', '')
