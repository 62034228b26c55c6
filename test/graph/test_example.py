import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    not find_spec('highway_env'), reason='highway-env, the extra "example", is not installed'
)


def test_the_assist_helps_the_outside_simulators_driver_and_takeover_does_not_crash(graph):
    script = Path(__file__).parents[2] / 'examples' / 'highway.py'
    graph.environment['DOMAIN'] = str(graph.domain)
    run = graph.spawn('highway', sys.executable, script, '0', '--learn', '120', '--score', '60')
    assert graph.finish(run, patience=900) == 0
    _, alone, assisted, *_, crash = run.output.splitlines()[-1].strip('| ').split(' | ')
    assert float(assisted) < float(alone)
    assert crash == 'no'
