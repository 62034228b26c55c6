import errno
import os

import numpy as np
import pytest

from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import Gains, Policy
from slqr_ros.storage.gains_file import load_gains, save_gains

FORMAT_1 = """/**:
  ros__parameters:
    gains:
      format: 1
      states: [gap, speed]
      inputs: [force]
      assist: {K: [0.5, -1], P: [1, 0, 0, 2]}
      takeover:
        K: [1.5, -2.0]
        P: [3.0, 0.5, 0.5, 4.0]
        x0: [10.0, 0.0]
        u0: [0.25]
        evidence: {stable: 1.0}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / 'gains.yaml').write_text(FORMAT_1)
    return tmp_path / 'gains.yaml'


def test_format_1_opens_whole_with_and_without_its_optional_keys(path):
    gains = load_gains(path)
    assert (gains.states, gains.inputs) == (('gap', 'speed'), ('force',))
    assert (gains.assist.K.tolist(), gains.assist.x0.tolist()) == ([[0.5, -1]], [0, 0])
    assert gains.takeover.P.tolist() == [[3, 0.5], [0.5, 4]]
    assert (gains.takeover.x0[0], gains.takeover.u0[0]) == (10, 0.25)
    assert gains.takeover.evidence == {'stable': 1}


@pytest.mark.parametrize('seed', range(10))
def test_saved_gains_come_back_bit_for_bit(path, seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 7, 2)
    parts = [rng.normal(size=s) * 10.0 ** rng.integers(-20, 9, s) for s in ((m, n), (n, n), n, m)]
    states, inputs = tuple(f'x: "{i}" é' for i in range(n)), tuple(map(str, range(m)))
    save_gains(Gains(states, inputs, takeover=Policy(*parts)), path)
    gains = load_gains(path)
    assert (gains.states, gains.inputs, gains.assist) == (states, inputs, None)
    for name, part in zip(('K', 'P', 'x0', 'u0'), parts, strict=True):
        assert np.array_equal(getattr(gains.takeover, name), part)


@pytest.mark.parametrize(
    ('old', 'new', 'words'),
    [
        ('format: 1', 'format: 4', 'format is 4, and this release reads 1 to 3'),
        ('u0: [0.25]', 'filter: {period: 0.1, A: [1, 0, 0, 1]}', 'takeover.filter.B needs 2'),
        ('format: 1', 'format: 2\n      learned_for: {rate: 50}', 'learned_for.B needs 2'),
        ('[0.5, -1]', '[0.5]', 'assist.K has 1 value'),
        ('[0.5, -1]', '[0.5, .nan]', 'assist.K must be finite'),
        ('K: [0.5, -1], ', '', 'assist.K is missing'),
        ('takeover', 'takover', 'did you mean gains.takeover'),
    ],
)
def test_a_bad_file_is_refused_by_name(path, old, new, words):
    path.write_text(FORMAT_1.replace(old, new))
    with pytest.raises(InputError, match=words):
        load_gains(path)


@pytest.mark.parametrize(
    ('failure', 'raised'),
    [
        (OSError(errno.ENOSPC, 'No space left'), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failed_save_leaves_the_earlier_file_whole(path, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    monkeypatch.setattr(os, 'fsync', fail)
    with pytest.raises(raised):
        save_gains(Gains(('a',), ('b',)), path)
    assert path.read_text() == FORMAT_1
    assert list(path.parent.iterdir()) == [path]
