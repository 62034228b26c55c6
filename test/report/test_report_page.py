import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from slqr_ros.core.policy import Gains, Policy
from slqr_ros.core.problem import Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning.model.findings import Direction
from slqr_ros.learning.outcome import Estimate, Outcome, Verdict
from slqr_ros.report import figures
from slqr_ros.report.chart import SIDE
from slqr_ros.report.page import write_report
from slqr_ros.report.reliance import assist_in_words
from slqr_ros.report.trace import History, Trace

REFUSED = Verdict(None, 'the leader never moved', 'drive behind a leader that brakes')


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sections, self._open = [], {}, None
        self.feed(path.read_text(encoding='utf-8'))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == 'section':
            self._open = dict(attrs)['id']
            self.sections[self._open] = ''

    def handle_data(self, data):
        if self._open:
            self.sections[self._open] += re.sub(r'\s+', ' ', data)


def problem_of(n=2, m=1, stem='s'):
    states, inputs = (tuple(f'{stem}{k}{i}' for i in range(c)) for k, c in (('x', n), ('u', m)))
    return Problem(states, inputs, np.ones((n, m)), np.eye(n), np.eye(m), np.eye(m))


def accepted(problem, gain=0.25):
    K = np.full((problem.m, problem.n), gain)
    policy = Policy(K, np.eye(problem.n), np.full(problem.n, 0.5), np.full(problem.m, 0.1))
    benefit = Estimate(0.077, 0.05, 0.1)
    return Verdict(policy, 'it helps', '', (2 * K, K), K / 10, stable=1.0, benefit=benefit)


def outcome_of(assist, takeover):
    coverage = (Direction('one', 40.0), Direction('other', 0.2))
    return Outcome('instrumental', 'noise', assist, takeover, coverage, (), 100.0, 90.0)


def samples_of(problem, rows=2000, scale=1.0):
    rng = np.random.default_rng(rows)
    x, u_h, u_a = (scale * rng.normal(size=(rows, c)) for c in (problem.n, problem.m, problem.m))
    return Samples(np.arange(rows) / 20, x, u_h, u_a)


def trace_of(samples, name='drive.csv'):
    trace = Trace(name)
    trace.add(samples)
    return trace


@pytest.fixture
def report(tmp_path):
    def write(*arguments, **options):
        write_report(tmp_path / 'report.html', *arguments, **options)
        return Page(tmp_path / 'report.html')

    return write


def test_the_verdict_comes_first_and_the_evidence_follows(report):
    problem = problem_of()
    page = report(problem, outcome_of(accepted(problem), REFUSED), [trace_of(samples_of(problem))])
    assert (
        ' '.join(page.sections) == 'verdict gains benefit costs signals convergence coverage added'
    )
    for words in ('Only the assist gain was accepted', REFUSED.reason, REFUSED.advice):
        assert words in page.sections['verdict']
    assert '0.25 ± 0.025' in page.sections['gains']
    assert '7.7 % lower cost' in page.sections['benefit']
    assert 'prediction' in page.sections['benefit']
    assert page.sections['coverage'].count('missing') == 1


def test_a_report_is_written_when_nothing_was_solved(report):
    page = report(problem_of(), None, [Trace('empty')], notes=['the bag was cut off'])
    assert 'No gain was accepted' in page.sections['verdict']
    assert 'the bag was cut off' in page.sections['verdict']


def test_a_refusal_names_the_older_gains_beside_it(report, tmp_path):
    problem = problem_of()
    assert 'earlier run' not in report(problem, None, []).sections['verdict']
    (tmp_path / 'gains.yaml').touch()
    assert 'earlier run' in report(problem, None, []).sections['verdict']
    page = report(problem, outcome_of(accepted(problem), REFUSED), [])
    assert 'earlier run' not in page.sections['verdict']


def test_units_are_shown_and_nothing_that_is_empty_or_no_warning(report):
    problem = problem_of()
    once = replace(accepted(problem), iterates=(np.ones((1, 2)),))
    options = {'units': {'sx0': 'm', 'su0': 'N'}, 'reading': ['99 of 99 rows are usable']}
    page = report(problem, outcome_of(once, REFUSED), [trace_of(samples_of(problem))], **options)
    assert 'convergence' not in page.sections
    assert 'sx0 (m)' in page.sections['gains']
    assert 'u_h_su0 (N)' in page.sections['signals']
    assert [key for key, text in page.sections.items() if '99 of 99' in text] == ['signals']


@pytest.mark.parametrize(
    ('evidence', 'words'),
    [
        ({'push': 0.3}, 'not known yet. It was designed for anything from not at all to half'),
        ({'reliance': 0.6, 'reliance_low': 0.5, 'reliance_high': 0.7}, 'has relaxed under'),
        ({'reliance': 0.9, 'reliance_low': 0.7, 'reliance_high': 1.1}, 'not clearly relaxed'),
        ({'reliance': 1.3, 'reliance_low': 1.2, 'reliance_high': 1.4}, 'works harder'),
        ({'reliance': 0.6, 'dropout_cost': 1.84}, '1.8 times what it was alone'),
        ({'reliance': 0.4, 'dropout_unstable': 1.0}, 'not expected to hold the plant'),
        ({'stabilises': 1.0, 'falls_alone': 3.2, 'falls_assisted': 0.1}, '3.2 measured alone, 0.1'),
    ],
)
def test_relaxing_and_falls_are_told_in_words(report, evidence, words):
    problem = problem_of()
    verdict = accepted(problem)
    verdict = replace(verdict, policy=replace(verdict.policy, evidence=evidence))
    page = report(problem, outcome_of(verdict, REFUSED), [])
    for text in (page.sections['benefit'], ' '.join(assist_in_words(verdict.policy))):
        assert words in text
        assert 'for drives like the one recorded' in text


def test_a_refused_estimate_is_marked(report):
    problem = problem_of()
    page = report(problem, outcome_of(replace(accepted(problem), policy=None), REFUSED), [])
    assert 'Do not use it' in page.sections['gains']
    assert 'refused' in page.sections['benefit']


def test_a_partial_gain_has_that_part_of_the_uncertainty(report):
    problem = problem_of()
    page = report(problem, outcome_of(replace(accepted(problem), fraction=0.4), REFUSED), [])
    assert 'accepted in part' in page.sections['verdict']
    assert '0.25 ± 0.01 ' in page.sections['gains']


def test_the_gains_in_force_decide_the_verdict_of_a_live_run(report):
    problem, history = problem_of(), History()
    older, last = accepted(problem, 0.75), outcome_of(REFUSED, accepted(problem))
    history.add(1.0, outcome_of(older, REFUSED))
    history.add(1.5, outcome_of(older, REFUSED))
    history.add(2.0, last)
    gains = Gains(problem.states, problem.inputs, assist=older.policy)
    page = report(problem, last, [trace_of(samples_of(problem))], history=history, gains=gains)
    assert 'Assist: accepted earlier' in page.sections['verdict']
    assert 'Takeover: not in force' in page.sections['verdict']
    assert '0.75' in page.sections['gains']
    assert 'during the run' in page.sections['convergence']


def test_a_gain_in_force_that_the_last_solve_confirmed_is_shown_once(report):
    problem = problem_of()
    gains = Gains(problem.states, problem.inputs, assist=accepted(problem, 0.2501).policy)
    page = report(problem, outcome_of(accepted(problem), REFUSED), [], gains=gains)
    assert 'earlier' not in page.sections['verdict']
    assert re.findall(r'0\.25\d*', page.sections['gains']) == ['0.2501'] * problem.n


def test_names_stay_text_and_nothing_is_fetched(report):
    name = '"></svg><script src=x>{{7*7}}&amp;'
    problem = problem_of(m=2, stem=name)
    verdict = replace(accepted(problem), reason=name, advice=name)
    outcome = replace(outcome_of(verdict, verdict), coverage=(Direction(name, 1.0),))
    page = report(problem, outcome, [trace_of(samples_of(problem), name)], notes=[name])
    assert all(name in text for key, text in page.sections.items() if key != 'benefit')
    assert not [tag for tag, attrs in page.tags if tag == 'script' or {'src', 'href'} & set(attrs)]


def test_the_largest_problem_with_many_logs_stays_small(report, tmp_path):
    problem = problem_of(24, 6)
    traces = [trace_of(samples_of(problem))] * 500
    page = report(problem, outcome_of(accepted(problem), accepted(problem)), traces)
    assert (tmp_path / 'report.html').stat().st_size < 2e6
    assert '498 more logs' in page.sections['signals']


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('rows', [1, 2, 50])
@pytest.mark.parametrize('scale', [0.0, 1e-300, 1e-12, 1e90, 1e300, np.inf, np.nan])
def test_any_numbers_give_well_formed_plots(report, rows, scale):
    problem = problem_of()
    odd = replace(accepted(problem), iterates=(np.full((1, 2), scale),), policy=None)
    odd = replace(odd, benefit=Estimate(scale, -scale, scale), K_std=np.full((1, 2), scale))
    outcome = replace(outcome_of(accepted(problem), odd), coverage=(Direction('x', scale),))
    page = report(problem, outcome, [trace_of(samples_of(problem, rows, scale))])
    paths = [attrs['d'] for tag, attrs in page.tags if tag == 'path']
    assert paths
    assert all(re.fullmatch(r'[MVHhz\d, ]*', path) for path in paths)


@pytest.mark.parametrize('rate', [1, 20, 1000])
def test_the_dropped_part_is_shaded_where_it_lies(rate):
    problem = problem_of()
    samples = replace(samples_of(problem, 100 * rate + 1), t=np.arange(100 * rate + 1) / rate)
    samples.x[(samples.t > 20) & (samples.t < 50)] = np.nan
    summary = trace_of(samples).summary()
    shade = figures.DriveCharts('', summary, summary.buckets, problem).signals().dropped
    ((left, right),) = re.findall(r'M(\d+) 0V\d+H(\d+)', shade)
    assert (int(left) / SIDE, int(right) / SIDE) == pytest.approx((0.2, 0.5), abs=0.005)


def test_the_effort_is_that_of_every_row_in_which_the_human_drove():
    problem = problem_of(3, 2)
    policy, logs = accepted(problem).policy, [samples_of(problem, rows) for rows in (900, 3000)]
    logs = [replace(log, driving=log.t < 100) for log in logs]
    x, u_h = (np.vstack([getattr(s, key)[s.driving] for s in logs]) for key in ('x', 'u_h'))
    u_a = policy.u0 + (x - policy.x0) @ policy.K.T
    effort = figures.effort([trace_of(log).summary() for log in logs], problem, policy)
    np.testing.assert_allclose(effort.T, np.sqrt(np.mean([u_h**2, u_a**2], axis=1)))
