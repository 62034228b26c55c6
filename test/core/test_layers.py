"""Imports point inward."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = sorted((ROOT / 'slqr_ros').rglob('*.py'))
CORE = ('numpy', 'core', 'settings.schema')
DATA = (*CORE, 'scipy', 'learning.settings', 'learning.outcome', 'learning.data')
MODELS = (*DATA, 'learning.models')
ALLOWED = {
    'core': ('numpy', 'core'),
    'sharing': (*CORE, 'sharing'),
    'signals': (*CORE, 'sharing', 'signals', 'scenario'),
    'learning': (*CORE, 'scipy', 'learning'),
    'learning/data': DATA,
    'learning/models': MODELS,
    'learning/design': (*MODELS, 'learning.design'),
}
EXCEPTIONS = {'model.py': {'control'}}
SIMULATING = ('plant.py', 'human.py', 'simulation.py')
LOOSE = {'__init__', '__main__', 'api', 'cli', 'copilot', 'scenario'}
ROS = re.compile(r'rclpy|msg|srv|\w+_msgs|\w+_interfaces|ament_\w+|nodes')


def imports(path):
    """Top-level packages, and for our own package the name below it."""
    for node in ast.walk(ast.parse(path.read_text(encoding='utf-8'))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = f'{node.module}.' if isinstance(node, ast.ImportFrom) else ''
            for alias in node.names:
                name = (module + alias.name).removeprefix('slqr_ros.')
                if name.split('.')[0] not in sys.stdlib_module_names:
                    yield name


def part(path):
    return path.relative_to(ROOT / 'slqr_ros').parts[0]


@pytest.mark.parametrize('path', SOURCES, ids=lambda path: str(path.relative_to(ROOT)))
def test_imports_point_inward(path):
    used = {name.split('.')[0] for name in imports(path)}
    for folder, allowed in ALLOWED.items():
        if path.is_relative_to(ROOT / 'slqr_ros' / folder):
            assert {
                name for name in imports(path) if not name.startswith(allowed)
            } <= EXCEPTIONS.get(path.name, set())
    assert path.parent.name != 'slqr_ros' or path.stem in LOOSE
    assert part(path) == 'nodes' or path.name == 'run.py' or not any(map(ROS.fullmatch, used))
    knows_the_plant = {n for n in imports(path) if re.match(r'control\b|sim\b(?!\.settings)', n)}
    if path.name == 'model.py':  # It only hands the fitted model over.
        knows_the_plant -= {'control'}
    assert not knows_the_plant or part(path) == 'sim' or path.name in SIMULATING


@pytest.mark.parametrize(
    ('module', 'forbidden'),
    [
        ('nodes.controller', ('scipy', 'control', 'matplotlib', 'rosbags', 'jinja2', 'aiohttp')),
        ('nodes.vehicle', ('scipy', 'control', 'matplotlib', 'rosbags', 'jinja2', 'aiohttp')),
        ('nodes.learner', ('control', 'slqr_ros.sim.plant', 'slqr_ros.sim.truth')),
        ('nodes.composition', ('rclpy',)),
        ('api', ('rclpy',)),
    ],
)
def test_what_a_module_loads(module, forbidden):
    if 'rclpy' not in forbidden:
        pytest.importorskip('rclpy')
    script = f'import sys, slqr_ros.{module}; print(*sys.modules)'
    loaded = subprocess.check_output([sys.executable, '-c', script], text=True).split()
    assert f'slqr_ros.{module}' in loaded
    assert not set(forbidden) & set(loaded)
