"""Runs the tutorial's own commands, and holds what it says of them."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from slqr_ros import api

ROOT = Path(__file__).parents[2]
PROGRAMS = {'python': [sys.executable], 'slqr': [sys.executable, '-m', 'slqr_ros']}


def test_the_tutorial_leads_to_an_assist_that_helps(tmp_path):
    shutil.copytree(ROOT / 'examples', tmp_path / 'examples')
    text, commands = (ROOT / 'docs/tutorial.md').read_text(encoding='utf-8'), []
    for kind, block in re.findall(r'```(\w+)\n(.*?)```', text, re.DOTALL):
        if kind == 'yaml':
            (tmp_path / block.split()[1]).write_text(block, encoding='utf-8')
        elif kind == 'python':
            commands.append(['python', '-c', block])
        else:
            commands += map(shlex.split, block.splitlines())
    done = [
        subprocess.run([*PROGRAMS[name], *words], cwd=tmp_path, capture_output=True, text=True)
        for name, *words in commands
    ]
    assert [one.returncode for one in done] == [0, 0, 0, 3, 0, 0, 0], [one.stderr for one in done]
    *_, wrong, check, _, steered = done
    assert 'Check the sign' in wrong.stdout

    gains = api.load_gains(tmp_path / 'learned/gains.yaml')
    assert gains.assist.K[0, 0] == 0
    assert gains.takeover.K[0, :2] == pytest.approx([0.1, 0.54], rel=0.1)
    report = (tmp_path / 'learned/report.html').read_text(encoding='utf-8')
    assert all(name in report for name in re.findall(r'^\| (\w[\w ]+) \|', text, re.MULTILINE)[1:])
    alone, assisted = (re.findall(r'\d\.\d+', line) for line in check.stdout.splitlines())
    assert all(
        float(ours) < 0.95 * float(theirs) for ours, theirs in zip(assisted, alone, strict=True)
    )

    assert steered.stdout.count('wraps by 360') == 2
    row = re.findall(r'feedforward of curvature(.*)', steered.stdout)[-1]
    slowest, *_, fastest = map(float, row.split())
    assert 2.7 < slowest < 3.4 < fastest
