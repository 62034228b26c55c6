"""Text as serial monitors, LabVIEW and simulators write it, and tables that have no time."""

import numpy as np
import pytest
import recordings as rec

from slqr_ros.api import InputError

NAMES = ['t', 'gap', 'speed', 'u_h_force']
ROWS = np.round(rec.drive(120)[:, :4], 6)


def read(tmp_path, lines, values=None):
    (tmp_path / 'log').write_text('\r\n'.join([*lines, '']), encoding='utf-8', newline='')
    return rec.read(tmp_path / 'log', values)[0][:, :4]


def clock(t):
    return f'09:59:{t + 1:06.3f}'


def cells(mark):
    return lambda row: mark.join(map(str, row))


def pairs(between, mark, start=0):
    return lambda row: mark.join(
        f'{name}{between}{value}' for name, value in list(zip(NAMES, row, strict=True))[start:]
    )


PREFIXES = {
    'none': lambda t: '',
    'arrow': lambda t: f'{clock(t)} -> ',
    'angle': lambda t: f'{clock(t)} > ',
    'brackets': lambda t: f'[2025-01-02 {clock(t)}] ',
    'ros': lambda t: f'[INFO] [{1.7e9 + t:.9f}] [pole_1]: ',
    'esp': lambda t: f'\x1b[0;32mI ({t * 1e4:.0f}) imu: ',
}


@pytest.mark.parametrize('prefix', PREFIXES)
@pytest.mark.parametrize('mark', [',', '\t', ' ', ':', '; '])
def test_a_prefix_on_each_line_is_set_aside(tmp_path, prefix, mark):
    start = PREFIXES[prefix]
    lines = [start(0) + 'MPU6050 found', start(0) + mark.join(NAMES)]
    lines += [start(row[0]) + cells(mark)(row) for row in ROWS]
    lines.insert(50, start(0.5) + 'battery low')
    np.testing.assert_equal(read(tmp_path, lines), ROWS)


@pytest.mark.parametrize('prefix', ['none', 'arrow', 'ros', 'esp'])
@pytest.mark.parametrize(
    'line',
    [
        pairs(':', ','),
        pairs(': ', '\t'),
        pairs('=', ' '),
        pairs(' = ', ', '),
        lambda row: '>' + pairs(':', '\n>')(row),
        lambda row: '{"' + pairs('": ', ', "')(row) + ', "mode": "on"}',
    ],
)
def test_a_name_before_each_value(tmp_path, prefix, line):
    lines = ['Starting', 'rate: 100', *(PREFIXES[prefix](row[0]) + line(row) for row in ROWS)]
    np.testing.assert_equal(read(tmp_path, lines), ROWS)


@pytest.mark.parametrize(
    ('line', 'values'),
    [(pairs(':', ',', 1), {}), (lambda row: cells(',')(row[1:]), {'log.columns': NAMES[1:]})],
)
def test_the_time_in_a_prefix_serves_where_there_is_no_other(tmp_path, line, values):
    rows = read(tmp_path, [PREFIXES['arrow'](row[0]) + line(row) for row in ROWS], values)
    np.testing.assert_allclose(rows - [rows[0, 0], 0, 0, 0], ROWS, atol=1e-9)


def test_labels_of_several_words_and_labels_that_repeat(tmp_path):
    lines = [f'Time: {t}, Left Wheel: {a}, Right Wheel: 0, x: {b}, x: {c}' for t, a, b, c in ROWS]
    signals = {'signals.gap': '`Left Wheel`', 'signals.speed': 'x', 'signals.u_h_force': 'x_5'}
    np.testing.assert_equal(read(tmp_path, lines, signals), ROWS)


def test_a_header_that_is_announced(tmp_path):
    lines = ['Driver: x', 'Used Format = Time (ms): Gap : Speed : u_h_force']
    lines += [cells(':')([round(t * 1000), *rest]) for t, *rest in ROWS]
    np.testing.assert_equal(read(tmp_path, lines), ROWS)


def test_rows_at_a_fixed_rate_are_counted_in_each_drive(tmp_path):
    lines = ['id,gap,speed,u_h_force', ',m,m/s,N']
    lines += [f'{car},{cells(",")(row[1:])}\r\n' for row in ROWS for car in 'ab']
    with pytest.raises(InputError, match=r'log\.period'):
        read(tmp_path, lines)
    rows = read(tmp_path, lines, {'log.period': 0.01, 'log.group': ['id']})
    np.testing.assert_equal(rows[np.isfinite(rows[:, 1])], np.vstack([ROWS, ROWS]))


def test_very_many_columns_are_refused_as_such(tmp_path):
    lines = [','.join(f'c{i}' for i in range(200_000)), *['1.5,' * 200_000] * 2]
    with pytest.raises(InputError, match='fewer columns'):
        read(tmp_path, lines)


def lvm(x_columns, headings, separator, decimal, names=NAMES[1:]):
    """`headings` says what advances from one segment's header to the next, if there are several."""
    width = 2 if x_columns == 'Multi' else 1
    rows = [
        ['LabVIEW Measurement', ''],
        ['Separator', 'Tab' if separator == '\t' else 'Comma'],
        ['X_Columns', x_columns],
        ['***End_of_Header***', ''],
        ['***Start_Special***'],
        ['1', '2', '3', '4'],
        ['***End_Special***'],
    ]
    for segment in np.split(ROWS, 1 if headings == 'one' else 3):
        start = segment[0, 0]
        x0, stamp = start * (headings in ('X0', 'both')), start * (headings in ('Time', 'both'))
        tags = {'Date': '2025/01/02', 'Time': clock(stamp), 'X0': f'{x0:E}', 'Delta_X': '0.010000'}
        rows += [['', ''], ['Channels', '3']]
        rows += [[tag, *[value, ''][:width] * 3] for tag, value in tags.items()]
        rows += [['***End_of_Header***', '']]
        timed = [('X_Value', names), *((f'{t - start + x0:f}', row) for t, *row in segment)]
        for x, values in timed:
            x = '' if x_columns == 'No' and x != 'X_Value' else x
            each = [cell for value in values for cell in [x, str(value)][2 - width :]]
            rows.append([x] * (width == 1) + each + ['Comment' if x == 'X_Value' else 'fine'])
    return [separator.join(row).replace('.', decimal) for row in rows]


@pytest.mark.parametrize('x_columns', ['No', 'One', 'Multi'])
@pytest.mark.parametrize('headings', ['one', 'X0', 'Time', 'both', 'neither'])
@pytest.mark.parametrize(('separator', 'decimal'), [('\t', ','), (',', '.')])
def test_every_form_of_labview_file(tmp_path, x_columns, headings, separator, decimal):
    lines = lvm(x_columns, headings, separator, decimal)
    np.testing.assert_allclose(read(tmp_path, lines), ROWS, atol=1e-9)


def test_labview_channels_at_two_rates_with_given_names(tmp_path):
    lines = ['LabVIEW Measurement\t', 'Channels\t3', 'X0\t0\t0\t0', 'Delta_X\t0.1\t0.05\t0.1']
    lines += ['X_Value\tUntitled\tUntitled 1\tUntitled 2\tComment']
    lines += [f'\t{k if k < 20 else ""}\t{k}\t{-k if k < 20 else ""}' for k in range(40)]
    rows = read(tmp_path, lines, {'log.columns': NAMES[1:]})
    np.testing.assert_allclose(rows, np.arange(20)[:, None] * [0.1, 1, 2, -1])


def test_values_that_an_exporter_interpolated_are_not_used(tmp_path):
    rng, t = np.random.default_rng(0), np.arange(200) / 20
    readings, union = (
        np.round(rng.normal(size=(3, 200)).cumsum(axis=1), 2),
        np.sort([*t, *t + 0.01, *t + 0.03]),
    )
    columns = [
        np.interp(union, t + shift, it) for shift, it in zip((0, 0, 0.01), readings, strict=True)
    ]
    rows = read(tmp_path, [','.join(NAMES), *map(cells(','), np.column_stack([union, *columns]))])
    np.testing.assert_allclose(rows[:200, :3], np.column_stack([t, *readings[:2]]), atol=1e-9)
