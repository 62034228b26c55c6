"""Programs written against a release keep working, and what it stored opens whole."""

import argparse
import inspect
import json
import re
import runpy
import shutil
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import yaml

from slqr_ros import api, cli
from slqr_ros.settings.schema import entries

ROOT = Path(__file__).parents[2]
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob('*/interface.yaml'))


def each(pattern, once=False):
    """With `once`, a file that a later release kept as it was is taken only from that."""
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    paths = list({path.read_bytes(): path for path in paths}.values()) if once else paths
    assert paths
    return pytest.mark.parametrize('path', paths, ids=lambda path: '/'.join(path.parts[-3:]))


def read(path):
    return yaml.safe_load(path.read_text(encoding='utf-8'))


def leaves(tree, keys=()):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value, (*keys, key))
        else:
            yield (*keys, key), value


def find(holder, keys):
    return reduce(
        lambda at, key: at[key] if isinstance(at, dict) else getattr(at, key), keys, holder
    )


def stored(path):
    return read(path)['/**']['ros__parameters']


@each('**/gains.yaml')
def test_a_gains_file_opens_whole(path, tmp_path):
    api.save_gains(api.load_gains(path), tmp_path / 'again.yaml')
    for gains in map(api.load_gains, (path, tmp_path / 'again.yaml')):
        for keys, value in leaves(stored(path)['gains']):
            if keys != ('format',):
                assert np.ravel(find(gains, keys)).tolist() == np.ravel(value).tolist()


@each('gains.yaml')
def test_a_gains_file_acts_as_it_did(path):
    scenario = api.load_scenario(path.parent / 'scenarios/car_following.yaml', ['sharing.ramp=0'])
    copilot, x = api.Copilot(scenario, path, learn=False), [1.0, -2.0, 0.5]
    for start, name, u_h in ((0, 'assist', [0.0]), (3, 'takeover', None)):
        *_, step = (copilot.step(k / 100, x, u_h) for k in range(start, start + 3))
        assert step.mode == name
        assert step.u_a[0] == pytest.approx(np.dot(stored(path)['gains'][name]['K'], x))


@each('filtered/gains.yaml')
def test_a_filter_answers_as_it_did(path):
    rows = np.loadtxt(path.with_name('answers.csv'), delimiter=',', skiprows=1)
    scenario = api.load_scenario(
        path.parents[1] / 'scenarios/lane_keeping.yaml', ['sharing.ramp=0']
    )
    copilot = api.Copilot(scenario, path, learn=False)
    copilot.step(-0.02, [0.0] * 4, [0.0])
    assert copilot.request('takeover') == ''
    commands = [copilot.step(t, x, None).command[0] for t, *x, _ in rows]
    assert commands == pytest.approx(rows[:, -1], rel=1e-9)
    assert commands != pytest.approx(rows[:, 1:-1] @ copilot.gains.takeover.K[0], rel=0.01)


@each('scenarios/*.yaml')
def test_a_scenario_opens_whole(path):
    scenario = api.load_scenario(path)
    for keys, value in leaves(stored(path)):
        found = np.ravel(find(scenario, keys))
        if keys[0] == 'cost' and len(value) < len(found):
            value = np.diag(value)
        assert (found == np.ravel(value)).all(), keys


@each('bag')
def test_a_bag_opens_whole_and_the_json_keeps_its_keys(path, tmp_path, capsys):
    promised = read(path.parent / 'interface.yaml')
    assert cli.main(['inspect', str(path), '--json']) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary.keys() >= set(promised['inspect_json'])
    assert {name: it['count'] for name, it in summary['topics'].items()} == promised['bag_counts']
    config = path.parent / 'scenarios/car_following.yaml'
    assert cli.main(['learn', str(path), f'--config={config}', f'--out={tmp_path}', '--json']) == 0
    learned = json.loads(capsys.readouterr().out)
    assert learned.keys() >= set(promised['learn_json'])
    for name in ('assist', 'takeover'):
        assert learned[name].keys() >= set(promised['verdict_json'])
        then = stored(path.parent / 'gains.yaml')['gains'][name]['K']
        assert learned[name]['K'] == pytest.approx(then, rel=1e-3)


@each('examples/*.txt', once=True)
def test_a_documented_example_runs(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(path.parent, tmp_path / 'examples'))
    runpy.run_path(str(path))
    assert capsys.readouterr().out


@each('[ms][sr][gv]/*')
def test_a_message_or_service_keeps_its_fields_exactly(path):
    def fields(file):
        return re.sub('#.*', '', file.read_text(encoding='utf-8')).split()

    assert fields(ROOT / path.parent.name / path.name) == fields(path)


@each('interface.yaml')
def test_arguments_keep_their_names_and_places_and_new_ones_are_optional(path):
    for name, arguments in read(path)['arguments'].items():
        now = list(inspect.signature(find(api, name.split('.'))).parameters.values())
        assert [argument.name for argument in now[: len(arguments)]] == arguments, name
        assert all(new.default is not new.empty for new in now[len(arguments) :]), name


@each('interface.yaml')
def test_flags_and_parameters_remain(path):
    promised = read(path)
    assert {entry.key for entry in entries(api.Scenario)} >= set(promised['parameters'])
    for command, flags in promised['flags'].items():
        parser = argparse.ArgumentParser()
        import_module(f'slqr_ros.commands.{command}').add_arguments(parser)
        assert set(re.findall(r'--[\w-]+', parser.format_help())) >= set(flags)
