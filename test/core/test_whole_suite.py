import subprocess
import sys
from pathlib import Path

import pytest

SKIPS = {
    "pytestmark = pytest.mark.skip('no library')": 0,
    "pytest.importorskip('no_such_library')": pytest.ExitCode.USAGE_ERROR,
}


@pytest.mark.parametrize('skip', SKIPS)
def test_tests_that_vanish_fail_the_run(tmp_path, skip):
    (tmp_path / 'conftest.py').write_text(
        (Path(__file__).parents[1] / 'whole_suite.py').read_text()
    )
    (tmp_path / 'part').mkdir()
    for name, line in (('part/test_a.py', skip), ('part/test_b.py', ''), ('test_c.py', '')):
        (tmp_path / name).write_text(f'import pytest\n{line}\ndef test_it(): assert pytest')
    run = subprocess.run([sys.executable, '-m', 'pytest'], cwd=tmp_path, capture_output=True)
    assert run.returncode == SKIPS[skip]
    assert (b'test_a.py' in run.stderr) == bool(SKIPS[skip])
