"""The parameter reference and the docs' examples are what the code says."""

import re
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_parameter_page_is_current():
    page = runpy.run_path(str(ROOT / 'docs' / 'make_parameters.py'))['page']()
    assert (ROOT / 'docs' / 'parameters.md').read_text(encoding='utf-8') == page, (
        'run python docs/make_parameters.py'
    )


def test_the_api_page_runs_and_lists_every_public_name(tmp_path, monkeypatch):
    from slqr_ros import api

    text = (ROOT / 'docs' / 'api.md').read_text(encoding='utf-8')
    assert all(f'`{name}' in text for name in api.__all__)
    monkeypatch.chdir(tmp_path)
    (tmp_path / 'example.py').write_text(
        ''.join(re.findall(r'```python\n(.*?)```', text, re.DOTALL))
    )
    assert runpy.run_path('example.py')['step'].mode == 'takeover'
    assert api.load_gains('gains.yaml').takeover is not None


def test_every_link_between_pages_leads_somewhere():
    for page in (ROOT / 'README.md', *ROOT.glob('docs/*.md'), *ROOT.glob('examples/*.md')):
        for target in re.findall(r'\]\((?!https?:)([^)#]+)', page.read_text(encoding='utf-8')):
            assert (page.parent / target).exists(), f'{page.name} links to {target}'
