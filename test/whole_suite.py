"""Fails a run in which a file of tests has silently yielded none.

launch_testing's plugin imports every file while their folder is being collected. A file that skips
as it is imported then takes the whole folder with it, so skip with a mark instead.
"""

from importlib.util import find_spec
from pathlib import Path

import pytest

from slqr_ros.nodes.installation import why_no_nodes


def needs_ros(path):
    """Every test that imports ROS or starts a node is in one of these folders."""
    return path.parent.name in ('graph', 'launch_tests')


@pytest.hookimpl(tryfirst=True)  # Before -k and -m deselect any.
def pytest_collection_modifyitems(session, config, items):
    narrowed = ('lf', 'ignore', 'ignore_glob')
    if session.testsfailed or any(config.getoption(name, None) for name in narrowed):
        return
    folders = [Path(config.invocation_params.dir, argument).resolve() for argument in config.args]
    expected = {
        path for folder in filter(Path.is_dir, folders) for path in folder.rglob('test_*.py')
    }
    if not find_spec('launch_testing'):
        expected = {path for path in expected if path.parent.name != 'launch_tests'}
    if why_no_nodes():
        expected = {path for path in expected if not needs_ros(path)}
    if vanished := sorted(expected - {item.path.resolve() for item in items}):
        raise pytest.UsageError(f'no test was collected from {", ".join(map(str, vanished))}')
