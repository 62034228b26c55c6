"""Fixtures for every test: the real data, and a private ROS graph of real processes."""

import os
import signal
from pathlib import Path

import pytest

os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
os.environ.pop('ROS_STATIC_PEERS', None)
os.environ.pop('ROS_DISCOVERY_SERVER', None)
os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')

from whole_suite import needs_ros, pytest_collection_modifyitems  # noqa: F401

from slqr_ros.nodes.installation import why_no_nodes


def pytest_ignore_collect(collection_path):
    """Under the pure install, leave out the files that import ROS."""
    return True if why_no_nodes() and needs_ros(collection_path) else None


def pytest_configure():
    """A shell's background job ignores Ctrl-C, and some tests send it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val, argname):
    """Bytes may hold a time, and every worker must give a test the same name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope='session')
def data():
    if not os.environ.get('SLQR_DATA'):
        pytest.skip('SLQR_DATA is not set')
    return Path(os.environ['SLQR_DATA']).resolve()


@pytest.fixture(scope='session', autouse=True)
def _no_test_joins_the_users_domain():
    if why_no_nodes():
        yield
        return
    from graph_harness import private_domain

    with private_domain() as domain:
        os.environ['ROS_DOMAIN_ID'] = str(domain)
        yield


@pytest.fixture
def graph(tmp_path):
    from graph_harness import Graph

    with Graph(tmp_path) as running:
        yield running
