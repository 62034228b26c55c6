"""The pure wheel, used outside the checkout by a Python that has no ROS and no POSIX calls."""

import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import PathDistribution
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BARE = """
import os, signal, sys
import multiprocessing.resource_tracker, multiprocessing.spawn, subprocess  # Windows has its own.
for name in ('fork', 'getuid', 'killpg', 'sched_getaffinity', 'setsid'):
    vars(os).pop(name, None)
for name in ('SIGHUP', 'SIGKILL', 'SIGPIPE'):
    vars(signal).pop(name, None)
sys.modules.update(dict.fromkeys(['aiohttp', 'fcntl', 'rclpy', 'resource']))
"""


@pytest.fixture(scope='module')
def prefix(tmp_path_factory):
    source, prefix = (tmp_path_factory.mktemp(name) for name in ('source', 'prefix'))
    for name in ('slqr_ros', 'config'):
        shutil.copytree(ROOT / name, source / name)
    for name in ('setup.py', 'pyproject.toml', 'README.md', 'LICENSE'):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, '-m', 'pip', 'install', '--no-deps', '--target']
    subprocess.run([*pip, prefix, source], env=os.environ | {'SLQR_PURE': '1'}, check=True)
    (prefix / 'sitecustomize.py').write_text(BARE)
    return prefix


@pytest.fixture
def slqr(prefix, tmp_path):
    def run(*words, **variables):
        return subprocess.run(
            [sys.executable, '-m', 'slqr_ros', *words],
            cwd=tmp_path,
            env=os.environ | {'PYTHONPATH': str(prefix), 'ROS_DISTRO': ''} | variables,
            capture_output=True,
            text=True,
        )

    return run


def test_the_wheel_is_for_any_platform_and_asks_for_nothing_of_ros(prefix):
    (wheel,) = map(PathDistribution, prefix.glob('*.dist-info'))
    assert 'Tag: py3-none-any' in wheel.read_text('WHEEL')
    assert 'numpy>=1.26' in wheel.requires
    assert not [name for name in wheel.requires if name.startswith('ros-')]
    shipped = {path.name for path in prefix.glob('share/slqr_ros/config/*')}
    assert shipped == {path.name for path in ROOT.glob('config/*.yaml')}


def test_it_simulates_with_a_report_and_starts_from_the_gains(slqr, tmp_path):
    done = slqr('run', 'car_following', '--out', 'out', PYTHONIOENCODING='ascii')
    assert done.returncode == 0, done.stderr
    apart = [float(line.split()[-3]) for line in done.stdout.splitlines() if 'apart' in line]
    assert len(apart) == 2 and max(apart) < 1
    assert 'Both gains were accepted' in (tmp_path / 'out/report.html').read_text(encoding='utf-8')
    again = slqr('run', 'car_following', '--duration', '1', '--gains', 'out/gains.yaml')
    assert '0.0 s: assist' in again.stderr


def test_it_learns_from_bags_in_two_processes_and_expands_a_wildcard(slqr, tmp_path):
    for name in ('bag_1', 'bag_2'):
        shutil.copytree(ROOT / 'test/released/ec7cf47/bag', tmp_path / name)
    done = slqr('learn', 'bag_*', '--config=car_following', '--out=out', '--jobs=2', '--json')
    assert done.returncode == 0, done.stderr
    K = json.loads(done.stdout)['takeover']['K']
    assert pytest.approx([0.56066, 0.70711, -0.70711], rel=0.01) == K
    assert '/applied' in slqr('inspect', 'bag_1').stdout


@pytest.mark.parametrize(
    ('words', 'what'),
    [
        (['drive'], 'the cockpit'),
        (['car'], 'a vehicle'),
        (['noisy_car', '--record', 'bag'], 'recording'),
        (['noisy_car', '--replay', __file__], 'a replay'),
        (['noisy_car', '--driver', 'none'], 'another driver'),
    ],
)
def test_what_needs_ros_says_so_in_one_line(slqr, words, what):
    done = slqr('run', *words)
    assert (done.returncode, done.stderr.count('\n')) == (2, 1)
    assert what in done.stderr and 'needs ROS 2, and this install has none' in done.stderr


@pytest.mark.parametrize('words', [['slqr_ros', 'run', 'car'], ['slqr_ros.nodes', 'vehicle']])
def test_humble_is_refused_in_one_line(words):
    environment = os.environ | {'ROS_DISTRO': 'humble'}
    done = subprocess.run([sys.executable, '-m', *words], env=environment, capture_output=True)
    assert (done.returncode, done.stderr.count(b'\n')) == (2, 1)
    assert b'Humble is not supported, though its bags are' in done.stderr
