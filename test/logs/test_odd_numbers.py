"""Negatives as accounts write them, stray text, and angles that wrap."""

import numpy as np
import pytest
import recordings as rec

from slqr_ros.cli import main
from slqr_ros.logs.tables import cells

HEADER = 't,gap,speed,u_h_force,u_a_force'


def write(path, rows, spell=str):
    path.write_text('\n'.join([HEADER, *(','.join(map(spell, row)) for row in rows.tolist())]))
    return path


@pytest.mark.parametrize('form', ['({:.6f})', '{:.6f}-'])
def test_negatives_in_brackets_or_with_a_trailing_sign_are_read(tmp_path, capsys, form):
    rows = np.round(rec.drive(50), 6)
    assert (rows < 0).any()
    path = write(tmp_path / 'a.csv', rows, lambda v: form.format(-v) if v < 0 else str(v))
    np.testing.assert_allclose(rec.read(path)[0], rows, atol=1e-8)
    assert main(['inspect', str(path), '--scenario']) == 0
    assert 'states: [gap, speed]' in capsys.readouterr().out


def test_only_plain_numbers_are_negated():
    assert cells.number_text('(1.234,5)', ',') == '-1234.5'
    assert cells.doubtful_comma(['(1,234)'])
    assert not any(map(cells.is_value, ['(-1)', '-1-', '(m)', '(1', '1-2', '(1/s)']))


def test_the_draft_says_why_a_column_with_stray_text_is_left_out(tmp_path, capsys):
    rows = np.round(rec.drive(50), 6)
    rows[20, 1] = 777
    path = write(tmp_path / 'a.csv', rows, lambda v: 'lost' if v == 777 else str(v))
    assert main(['inspect', str(path), '--scenario']) == 0
    assert "`gap` is left out, since it has text such as 'lost'" in capsys.readouterr().out


@pytest.mark.parametrize('turn', [2 * np.pi, 360.0])
def test_an_angle_that_wraps_through_zero_has_no_placeholder(tmp_path, turn):
    rows = np.round(rec.drive(400), 6)
    angle = 0.01 * turn * np.sin(np.arange(len(rows)) * np.pi / 20)
    rows[:, 1] = np.round(np.round(angle, 6) % turn, 6)
    rows[1:, 1][rows[:-1, 1] == 0] = round(0.999 * turn, 6)
    found, warnings = rec.read(write(tmp_path / 'a.csv', rows))
    assert not warnings and np.count_nonzero(found[:, 1] == 0) >= 10
