"""A table as people save it gives the clean table's rows, or a message that names the cause."""

import re
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest
import recordings as rec

from slqr_ros.core.errors import InputError
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.survey.summary import summarize
from slqr_ros.logs.tables import header as table_module
from slqr_ros.settings.logs import LogSettings

HEADER = 't,gap,speed,u_h_force,u_a_force'


@cache
def clean_rows():
    return np.round(rec.drive(120) * [1, 5000, 1, 1, 1], 6)


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(table_module, 'CHUNK_CELLS', 70)


def text(time=lambda k: k / 100, header=HEADER, number=repr, delimiter=','):
    rows = [[str(time(k)), *map(number, row[1:].tolist())] for k, row in enumerate(clean_rows())]
    return '\n'.join(delimiter.join(row) for row in [header.split(','), *rows]) + '\n'


def read(tmp_path, content, values=None):
    path = tmp_path / 'log.csv'
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return rec.read(path, values)


def date(k, form):
    return (datetime(2024, 12, 31, 23, 59, 59, 500_000) + timedelta(seconds=k / 100)).strftime(form)


CLEAN = text()
SEMICOLON = CLEAN.replace(',', ';').replace('.', ',')
VARIANTS = {
    'semicolon and decimal comma': SEMICOLON,
    'tab': CLEAN.replace(',', '\t'),
    'aligned with spaces': text(delimiter='    '),
    'quoted decimal comma': re.sub('[^;\n]+', r'"\g<0>"', SEMICOLON).replace(';', ','),
    'thousands': text(number=lambda v: f'{v:,.6f}', delimiter=';'),
    'german thousands': text(number=lambda v: f'{v:,.6f}', delimiter=';').translate(
        {44: 46, 46: 44}
    ),
    'typographic minus': text(number=lambda v: f'{v:.6f}'.replace('-', '−')),
    'byte-order mark': CLEAN.encode('utf-8-sig'),
    'utf-16': CLEAN.encode('utf-16'),
    'utf-16 unmarked': CLEAN.encode('utf-16-be'),
    'code page': ('Meßfahrt über Land\n' + SEMICOLON).encode('cp1252'),
    'crlf': CLEAN.replace('\n', '\r\n'),
    'cr': CLEAN.replace('\n', '\r'),
    'no last line break': CLEAN.rstrip(),
    'title rows': 'sep=,\nDate,9,10,2019\nCars,a,b,c,d,e,f,g\n\n' + CLEAN,
    'many title rows': 'Setting,12\n' * 250 + CLEAN,
    'units row': CLEAN.replace('force\n', 'force\ns,m,m/s,N,N\n'),
    'empty rows': CLEAN.replace('\n', '\n\n,,,,\n'),
    'header again and a footer': CLEAN.replace('\n0.5,', f'\n{HEADER}\n0.5,') + 'End of log\n',
    'trailing delimiter': CLEAN.replace('\n', ',\n'),
    'case and spaces': text(header=' T ,GAP, Speed\xa0,U_H_Force ,u_a force'),
    'numpy comment': '# ' + CLEAN,
    'text column': CLEAN.replace('\n', ',"a, b; c"\n'),
    'padded with zeros': CLEAN + '\0' * 5000,
    'milliseconds': text(lambda k: 10 * k, HEADER.replace('t,', 'Time (ms),', 1)),
    'epoch seconds': text(lambda k: f'{1764079894 + k // 100}.{k % 100:02}1234567'),
    'epoch milliseconds': text(lambda k: 1764079894202 + 10 * k),
    'epoch nanoseconds': text(lambda k: rec.EPOCH + 10**7 * k),
    'day first with dots': text(lambda k: date(k, '%d.%m.%Y %H:%M:%S.%f')),
    'full-width digits': CLEAN.translate({c: c + 0xFEE0 for c in b'0123456789'}),
    'iso': text(lambda k: date(k, '%Y-%m-%dT%H:%M:%S.%fZ')),
    'iso with a zone': text(lambda k: date(k, '%Y-%m-%d %H:%M:%S.%f+05:30').replace('.000000', '')),
}


@pytest.mark.parametrize('name', VARIANTS)
def test_variant(tmp_path, name):
    rows, warnings = read(tmp_path, VARIANTS[name])
    np.testing.assert_allclose(rows, clean_rows(), rtol=0, atol=2e-9)
    assert not warnings
    summary = summarize(tmp_path / 'log.csv', LogSettings(), Observer())
    assert summary['count'] == len(clean_rows())
    assert summary['columns'][summary['time']]['rate'] == pytest.approx(100)


def test_names_in_another_code_page(tmp_path):
    content = CLEAN.replace('speed', 'Скорость').encode('cp1251')
    np.testing.assert_allclose(
        read(tmp_path, content, {'signals.speed': 'Скорость'})[0], clean_rows()
    )


def test_time_by_a_formula(tmp_path):
    content = text(lambda k: 10 * k, HEADER.replace('t,', 'ticks,', 1))
    np.testing.assert_allclose(
        read(tmp_path, content, {'signals.t': 'ticks / 1000'})[0], clean_rows()
    )


def test_an_export_of_plotjuggler_takes_the_scenario_of_its_bag(tmp_path):
    lines = ['__time,/cmd_vel/linear/x,/odom/twist/twist/linear/x,/range/range']
    for topic, ns, one in rec.robot():
        cells = {
            '/cmd_vel': lambda one: f'{one.linear.x},,',
            '/odom': lambda one: f',{one.twist.twist.linear.x},',
            '/range': lambda one: f',,{one.range}',
        }
        lines.append(f'{ns // 10**9}.{ns % 10**9:09},{cells[topic](one)}')
    rows = read(tmp_path, '\n'.join(lines), rec.ROBOT)[0]
    np.testing.assert_allclose(rows, rec.robot_rows(), atol=1e-8)


@pytest.mark.parametrize('cells', [',1,1,1', 'N/A,1,1,1', '#DIV/0!,1,1,1', 'nan,nan,nan,nan'])
def test_a_missing_value_breaks_the_drive_there(tmp_path, cells):
    rows = read(tmp_path, re.sub(r'\n0\.5,.*', f'\n0.5,{cells}', CLEAN))[0]
    assert np.isnan(rows[50, 1])
    np.testing.assert_allclose(np.delete(rows, 50, 0), np.delete(clean_rows(), 50, 0))


@pytest.mark.parametrize(
    ('content', 'kept', 'warning'),
    [
        (CLEAN[:-14], 119, 'line, 121, is cut off'),
        (CLEAN.replace('\n0.5,', '\n,'), 119, '1 row without a time left out: line 52'),
        (CLEAN.replace('u_a_force', 'u_a_forse'), 120, 'u_a_forse is not used'),
        (text(lambda k: k // 10 / 10), 12, 'too few digits'),
    ],
    ids=range(4),
)
def test_a_loss_is_told(tmp_path, content, kept, warning):
    rows, warnings = read(tmp_path, content)
    assert len(rows) == kept and warning in warnings[0]


REFUSALS = {
    'no column speed; did you mean sped': CLEAN.replace('speed', 'sped'),
    'no column t': CLEAN.replace('t,', 'when,', 1),
    'columns 2 and 5 are each called gap': CLEAN.replace('u_a_force', 'gap'),
    "line 52 has 'far' in the column gap": re.sub(r'\n0\.5,[^,]*', '\n0.5,far', CLEAN),
    'decimal commas need quotes': CLEAN.replace('.', ','),
    'comma in 1,234 may mark decimals or thousands': text(
        int, number=lambda v: '1,234', delimiter=';'
    ),
    'which is no time': text(lambda k: date(k, '%d/%m/%Y %H:%M:%S.%f')),
    'unlikely to be seconds': text(lambda k: 10**7 * k),
    'count days': text(lambda k: 45356.5 + k / 864_000),
    'run backwards': text(lambda k: -k / 100),
    'never advances': text(lambda k: 1),
    'quote left open': CLEAN.replace('\n0.5,', '\n"0.5,'),
    'no rows': HEADER,
    'no header': CLEAN.partition('\n')[2],
    'it is empty': '',
    'workbook': b'PK\x03\x04' + bytes(50),
    'neither a bag nor a table': np.random.default_rng(0).bytes(9000),
}


@pytest.mark.parametrize('cause', REFUSALS)
def test_refusal(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, REFUSALS[cause])


def test_the_setting_settles_a_doubtful_comma(tmp_path):
    content = text(int, number=lambda v: '1,234', delimiter=';')
    for decimal, value in (('comma', 1.234), ('point', 1234)):
        assert (read(tmp_path, content, {'log.decimal': decimal})[0][:, 1:] == value).all()


@pytest.mark.parametrize('standing', [0, 1])
def test_an_export_of_applied_is_read_whole_whatever_its_frames(tmp_path, standing):
    table, path = rec.drive(100), tmp_path / 'applied.csv'
    fields = ('x[0]', 'x[1]', 'u_h[0]', 'u_a[0]', 'driving', 'engaged', 'header.frame_id')
    lines = [['t', *(f'applied.{field}' for field in fields)]]
    lines += [[*row, 1, 0, 'standstill' * (k < standing)] for k, row in enumerate(table.tolist())]
    path.write_text(''.join(','.join(map(str, line)) + '\n' for line in lines))
    np.testing.assert_allclose(rec.read(path)[0], table)
    assert rec.account(path)[0] == 100
