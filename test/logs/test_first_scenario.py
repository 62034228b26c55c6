"""`slqr inspect --scenario`, and inspect's agreement with learning."""

import csv
import json
from functools import cache

import numpy as np
import pytest
import recordings as rec
import yaml

from slqr_ros import api
from slqr_ros.cli import main


@cache
def clean_rows():
    return rec.drive(50)


@pytest.fixture
def draft(tmp_path, capsys):
    def draft(log, *words):
        assert main(['inspect', str(log), '--scenario', *words]) == 0
        (tmp_path / 'first.yaml').write_text(text := capsys.readouterr().out, encoding='utf-8')
        scenario = api.load_scenario(tmp_path / 'first.yaml')
        rows = [np.column_stack([s.t, s.x, s.u_h]) for s in api.read_samples(log, scenario)]
        return text, scenario, np.concatenate(rows)

    return draft


def test_our_own_logs_need_no_editing(tmp_path, draft):
    text, scenario, rows = draft(rec.write_table(tmp_path / 'a.csv', clean_rows()))
    assert (scenario.states, scenario.inputs) == (('gap', 'speed'), ('force',))
    assert f'100 Hz   {clean_rows()[:, 1].min():.4g} to {clean_rows()[:, 1].max():.4g}' in text
    for found in (rows, draft(rec.write_bag(tmp_path / 'bag', rec.own(clean_rows())))[2]):
        np.testing.assert_equal(found, clean_rows()[:, :4])


def test_a_robots_command_is_paired_with_its_speed(tmp_path, draft):
    text, _, rows = draft(rec.write_bag(tmp_path / 'bag', rec.robot()))
    assert '20 Hz   1 to 1.98' in text
    np.testing.assert_allclose(rows[::5], rec.robot_rows()[:, [0, 2, 3]], atol=1e-9)


def test_what_the_user_set_is_kept(tmp_path, draft):
    log = rec.write_table(
        tmp_path / 'a.csv', clean_rows()[:, :4] * [1000, 1, 1, 1], 'ticks,a,b,pedal'
    )
    _, scenario, rows = draft(log, '--set', 'signals.t=ticks / 1000', '--set', 'log.max_gap=1e-1')
    np.testing.assert_allclose(rows, clean_rows()[:, :4])
    assert scenario.log.max_gap == 0.1


def test_no_name_breaks_out_of_the_yaml(tmp_path, draft):
    rng = np.random.default_rng(0)
    pieces = [
        *'`"\'\\#:{[&*!|>%@\r\x85\u2028\ufeff\x1b語',
        '\n    rate: 5\n',
        '\n---\n',
        'on',
        'null',
    ]
    for _ in range(25):
        names = [f'{"".join(rng.choice(pieces, 3))}{end}{rng.choice(pieces)}' for end in 'XYZ']
        with (log := tmp_path / 'a\nrate: 5.csv').open('w', newline='', encoding='utf-8') as file:
            csv.writer(file).writerows([['t', *names], *clean_rows()[:, :4]])
        text, scenario, rows = draft(log)
        keys = yaml.safe_load(text)['/**']['ros__parameters'].keys()
        assert keys == {'states', 'inputs', 'operating_point', 'rate', 'cost', 'signals'}
        assert scenario.rate == 100
        np.testing.assert_equal(rows, clean_rows()[:, :4])


def test_inspect_warns_of_the_times_that_learning_refuses(tmp_path, capsys):
    log = rec.write_table(tmp_path / 'a.csv', clean_rows() * [1000, 1, 1, 1, 1])
    with pytest.raises(api.InputError) as refusal:
        rec.read(log)
    assert main(['inspect', str(log), '--json']) == 0
    assert f'{log}: {json.loads(capsys.readouterr().out)["warnings"][0]}' == str(refusal.value)
