"""The comparison of many drives, and both pages on a phone and on paper."""

import shutil
from dataclasses import replace

import pytest
from test_report_page import REFUSED, Page, accepted, outcome_of, problem_of, samples_of, trace_of

from slqr_ros.core.policy import Gains
from slqr_ros.report import comparison
from slqr_ros.report.page import write_report
from slqr_ros.report.study import DriveResult, Study

OVERFLOW = 'document.documentElement.scrollWidth - innerWidth'


def compare(path, problem, count):
    drives = []
    for k in range(count):
        assist = replace(accepted(problem, gain=k + 1.0), fraction=1.0 if k else 0.5)
        gains = Gains(problem.states, problem.inputs, assist.policy)
        name = f'{"unbroken" * 10}_{k}'
        drives.append(DriveResult('all.csv', '', name, outcome_of(assist, REFUSED), gains))
    comparison.write_page(path, problem, Study(tuple(drives), (), ()), {})
    return Page(path)


@pytest.mark.parametrize(('count', 'named'), [(3, 3), (50, 2)])
def test_the_comparison_names_its_drives_and_a_halved_assist(tmp_path, count, named):
    page = compare(tmp_path / 'drives.html', problem_of(n=1), count)
    assert page.sections['drives'].count('assist only, in part') == 1
    assert '50 % of the assist gain' in page.sections['drives']
    assert page.sections['assist'].count('unbroken_') == count + named


def test_both_pages_fit_a_phone_and_paper(tmp_path):
    playwright = pytest.importorskip('playwright.sync_api')
    if not (chromium := shutil.which('chromium')):
        pytest.skip('Chromium is not installed')
    problem = problem_of(24, 6, 'steering_wheel_')
    outcome = outcome_of(accepted(problem), accepted(problem))
    write_report(tmp_path / 'report.html', problem, outcome, [trace_of(samples_of(problem, 99))])
    compare(tmp_path / 'drives.html', problem, 3)
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        for name in ('report.html', 'drives.html'):
            page.goto((tmp_path / name).as_uri())
            for media, width in (('screen', 360), ('print', 688)):  # A4 within its margins.
                page.emulate_media(media=media, color_scheme='dark')
                page.set_viewport_size({'width': width, 'height': 800})
                assert page.evaluate(OVERFLOW) <= 0, (name, media)
            style = 'it => getComputedStyle(it)'
            assert page.eval_on_selector('.key i', f'{style}.printColorAdjust') == 'exact'
            assert page.eval_on_selector('body', f'{style}.backgroundColor') == 'rgb(255, 255, 255)'
