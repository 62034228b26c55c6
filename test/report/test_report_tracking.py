"""What the report, the terminal, the JSON and `--each` say of a law with a schedule."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import single_track
from test_report_page import REFUSED, Page, outcome_of, samples_of, trace_of

from slqr_ros.commands.results import plain, summary_of
from slqr_ros.core.steady import SteadyLaw
from slqr_ros.core.tracking import TrackingLaw
from slqr_ros.learning.outcome import Verdict
from slqr_ros.report import comparison
from slqr_ros.report.page import write_report
from slqr_ros.report.study import DriveResult, Study
from slqr_ros.report.trace import History
from slqr_ros.scenario import load_scenario
from slqr_ros.sim.summary import compare_with_optimum

PROBLEM = single_track.scenario().problem


def accepted(*span, **options):
    return Verdict(single_track.policy(*span, **options), 'it holds')


def drive_of(name, takeover):
    gains = single_track.gains(takeover=takeover.policy) if takeover.policy else None
    return DriveResult(name, '', '', outcome_of(REFUSED, takeover), gains, name)


@pytest.mark.parametrize('seed', range(6))
def test_the_steady_law_is_what_the_controller_settles_to(seed):
    random, (n, m, stages) = np.random.default_rng(seed), (3, 1 + seed % 2, seed % 3)
    D, integral, K = (random.normal(size=(1, m, size)) for size in (n, n, stages * (n + m)))
    zeros, poles = (np.zeros((1, n)), np.zeros((1, m))), random.uniform(0, 0.7, stages)
    law = TrackingLaw(0.05, poles, None, np.zeros(1), *zeros, D, K / 8, integral, 0 * D)
    steady, error = SteadyLaw.of(law), random.normal(size=n)

    def answers(law):
        A, B, C, D = law.controller(0).state_space()
        z = np.zeros(len(A))
        for _ in range(300):
            yield C @ z + D @ error
            z = A @ z + B @ error

    *_, last = answers(replace(law, integral=0 * integral))
    assert last == pytest.approx(steady.gain[0] @ error)
    *_, before, last = answers(law)
    assert (last - before) / 0.05 == pytest.approx(steady.integral[0] @ error)


def test_the_page_gives_the_range_and_the_gains_over_it_and_replays_nothing(tmp_path):
    outcome = outcome_of(accepted(10, 25, integrates=False), accepted())
    write_report(tmp_path / 'r.html', PROBLEM, outcome, [trace_of(samples_of(PROBLEM))])
    page = Page(tmp_path / 'r.html')
    assert 'Valid for speed from 10 to 25' in page.sections['verdict']
    assert 'Valid for speed from 8 to 30' in page.sections['verdict']
    assert f'{single_track.steady(30.0)[1]:.3g}' in page.sections['gains']
    assert 'must run the whole law' in page.sections['gains']
    assert 'K, steering' not in page.sections['gains']
    assert 'added' not in page.sections
    drawn = {attributes.get('aria-label') for _, attributes in page.tags}
    assert {'steady gain on offset', 'integral gain on offset', 'feedforward of curvature'} < drawn
    assert not {'steady gain on speed', 'integral gain on heading'} & drawn


def test_an_older_law_in_force_is_told_from_the_last_solves_though_both_have_one_K(tmp_path):
    outcome, history = outcome_of(REFUSED, accepted()), History()
    history.add(1.0, outcome)
    assert history.solves[0].K['takeover'][0, 0] < 0
    for span, status in (((8, 30), 'Takeover: accepted '), ((8, 20), 'accepted earlier')):
        gains = single_track.gains(takeover=single_track.policy(*span))
        write_report(tmp_path / 'r.html', PROBLEM, outcome, [], gains=gains, history=history)
        verdict = Page(tmp_path / 'r.html').sections['verdict']
        assert status in verdict
        assert ('earlier' in verdict) == (span[1] == 20)
        assert f'from 8 to {span[1]}' in verdict


def test_the_json_has_a_matrix_for_each_value():
    drive = drive_of('a', accepted())
    summary = json.loads(json.dumps(plain(summary_of(PROBLEM, drive.outcome, drive))))
    law = summary['takeover']['tracking']
    assert (law['schedule'], law['range'], summary['assist']['tracking']) == (
        'speed',
        [8, 30],
        None,
    )
    needed = [single_track.steady(speed)[1] for speed in law['values']]
    assert [matrix[3] for matrix in law['feedforward']] == pytest.approx(needed)
    assert summary['takeover']['K'] == [0] * 5


def test_drives_are_compared_at_one_value_that_lies_in_their_ranges(tmp_path):
    verdicts = {'a': accepted(8, 30), 'b': accepted(15, 25), 'c': accepted(8, 12), 'd': REFUSED}
    study = Study(tuple(drive_of(*pair) for pair in verdicts.items()), (), ())
    comparison.write_table(tmp_path / 'd.csv', PROBLEM, study, {})
    comparison.write_page(tmp_path / 'd.html', PROBLEM, study, {})
    rows = list(csv.DictReader((tmp_path / 'd.csv').read_text('utf-8-sig').splitlines()))
    assert [row['takeover_range_high'] for row in rows] == ['30', '25', '12', '']
    a, b, c, d = (row['takeover_steady_offset'] for row in rows)
    assert float(a) == pytest.approx(float(b), rel=0.02)
    assert (float(a) < 0, c, d, rows[0]['steady_at']) == (True, '', '', '19')
    page = (tmp_path / 'd.html').read_text()
    assert 'Accepted in 3 drives' in page
    assert 'taken at speed = 19' in page


def test_a_run_in_the_steering_world_ends_with_no_riccati_gain():
    learned = {'assist': None, 'takeover': single_track.policy()}
    text = compare_with_optimum(load_scenario('steering'), learned, 600.0, np.zeros(5))
    assert 'valid for speed from 8 to 30' in text
    assert 'Riccati' not in text
    (true,) = (line.split() for line in text.splitlines() if 'true car' in line)
    assert (true[-5], true[-1]) == ('2.96', '5.05')
