"""Imports point inward, and the learner keeps to its layout."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = sorted((ROOT / 'slqr_ros').rglob('*.py'))
CORE = ('numpy', 'core', 'settings')
STEPS = ('data', 'model', 'estimate', 'validate', 'paper', 'design', 'outcome', 'acceptance')
"""Of learning. Each may import only those before it."""
LEARNING = (*CORE, 'scipy', 'learning.thresholds')
ALLOWED = {
    'core': ('numpy', 'core'),
    'settings': (*CORE, 'yaml'),
    'sharing': (*CORE, 'sharing'),
    'signals': (*CORE, 'sharing', 'signals', 'scenario'),
    'learning': (*CORE, 'scipy', 'learning'),
    **{
        f'learning/{step}': (*LEARNING, *(f'learning.{it}' for it in STEPS[: k + 1]))
        for k, step in enumerate(STEPS)
    },
}
EXCEPTIONS = {'model.py': {'control'}}
SIMULATING = ('plant.py', 'human.py', 'simulation.py')
STARTING = (('commands', 'run.py'), ('commands', 'drive.py'))
LOOSE = {'__init__', '__main__', 'api', 'cli', 'scenario'}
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
    assert part(path) == 'nodes' or path.parts[-2:] in STARTING or not any(map(ROS.fullmatch, used))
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
        ('nodes.plant', ('control', 'matplotlib')),
        ('nodes.composition', ('rclpy',)),
        ('api', ('rclpy', 'rosbags', 'mcap', 'zstandard', 'sqlite3', 'slqr_ros.logs.bags')),
    ],
)
def test_what_a_module_loads(module, forbidden):
    if 'rclpy' not in forbidden:
        pytest.importorskip('rclpy')
    script = f'import sys, slqr_ros.{module}; print(*sys.modules)'
    loaded = subprocess.check_output([sys.executable, '-c', script], text=True).split()
    assert f'slqr_ros.{module}' in loaded
    assert not set(forbidden) & set(loaded)


def circle(imported):
    """Return a circle among the files and packages of any one folder, given what each file imports.

    A circle of files is one of these too, in the deepest folder that holds them all.
    """
    graph = defaultdict(set)
    for ours, names in imported.items():
        for theirs in names:
            pairs = zip(ours.split('.'), theirs.split('.'), strict=False)
            if depth := next((k + 1 for k, (a, b) in enumerate(pairs) if a != b), 0):
                graph[tuple(ours.split('.')[:depth])].add(tuple(theirs.split('.')[:depth]))
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return ['.'.join(name) for name in error.args[1]]
    return []


def test_no_files_or_packages_import_each_other_in_a_circle():
    imported = {
        '.'.join(path.relative_to(ROOT / 'slqr_ros').with_suffix('').parts): set(imports(path))
        for path in SOURCES
    }
    assert circle(imported) == []
    assert circle(imported | {'logs.ledger': {'report.page'}})
    assert circle(imported | {'core.errors': {'core.problem.Array'}})


def test_only_the_acceptance_test_makes_a_verdict():
    makers = {path.parent.name for path in SOURCES if re.search(r'\bVerdict\(', text_of(path))}
    assert makers == {'acceptance'}


def test_each_threshold_has_its_reason_and_is_used():
    table = ROOT / 'slqr_ros/learning/thresholds.py'
    rows = [
        pair for pair in pairwise(ast.parse(text_of(table)).body) if type(pair[0]) is ast.Assign
    ]
    used = {name for path in SOURCES for name in re.findall(r'\bth\.(\w+)', text_of(path))}
    assert {row.targets[0].id for row, _ in rows} == used
    assert all(type(reason) is ast.Expr for _, reason in rows)


def text_of(path):
    return path.read_text(encoding='utf-8')
