"""A trial's blocks are found, its interval holds the truth, and many trials make a study."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from test_report_page import Page

from slqr_ros import api, cli
from slqr_ros.learning.outcome import Estimate
from slqr_ros.report.blocks import Blocks
from slqr_ros.report.page import write_report
from slqr_ros.report.trace import Trace
from slqr_ros.report.trial import Measured, fall_in_cost, measure, pool
from slqr_ros.sharing.trial import Trial
from slqr_ros.sim.loop import simulate
from slqr_ros.storage.gains_file import save_gains

RATE, BLOCK = 10, 10
PROBLEM = api.Problem(('error', 'bend'), ('push',), None, np.diag([1.0, 0]), np.eye(1), np.eye(1))
CAR = ['rate=10', 'sharing.trial=10', 'cost.R=0.2']


def drive(seed, pairs, before=0, after=0, assisted_around=False, scale=0.5):
    """Return a drive in which the assist scales the error. `bend` numbers the pairs from 1."""
    trial, rows = Trial(BLOCK, seed, 0), pairs * 2 * BLOCK * RATE
    around = before * RATE, after * RATE
    on = np.array([trial.update(1 / RATE) > 0 for _ in range(rows)])
    on = np.pad(on, around, constant_values=assisted_around)
    error = 5 + np.random.default_rng(seed).normal(size=len(on)) * np.where(on, scale, 1)
    x = np.column_stack([error, np.pad(1 + np.arange(rows) // (2 * BLOCK * RATE), around)])
    u = np.zeros((len(on), 1))
    return api.Samples(np.arange(len(on)) / RATE, x, u, u.copy(), np.ones(len(on), bool), on)


def blocks_of(log):
    blocks = Blocks(BLOCK)
    for rows in np.array_split(np.arange(len(log.t)), 7):
        blocks.add(api.Samples(*(it if it is None else it[rows] for it in vars(log).values())))
    return blocks


def pair_numbers(log):
    return [round(on[1, -1], 1) for on, off in blocks_of(log).pairs() if abs(on - off)[1, -1] < 0.2]


@pytest.mark.parametrize('seed', range(12))
def test_the_pairs_are_found_amid_other_driving(seed):
    before, after = np.random.default_rng(seed).choice([0, 4, 10, 20, 75], 2)
    log = drive(seed, 8, before, after, assisted_around=seed % 2 > 0)
    assert pair_numbers(log) == pytest.approx(range(1, 9), abs=0.15)


def test_every_order_is_paired_right_in_a_drive_that_ends_with_its_trial():
    for seed in range(60):
        assert pair_numbers(drive(seed, 3, before=50)) == [1, 2, 3]


@pytest.mark.parametrize('fault', ['absent', 'lost', 'held back', 'pause'])
def test_a_fault_costs_no_block(fault):
    log = drive(1, 12)
    hit = np.arange(len(log.t)) % (30 * RATE) == 44
    if fault == 'absent':
        log.x[hit] = np.nan
    elif fault == 'lost':
        log = api.Samples(*(it[~hit] for it in vars(log).values()))
    elif fault == 'held back':
        log.engaged[np.convolve(hit, np.ones(15), 'same') > 0] = False
    else:
        copies = np.where(hit, 15 * RATE, 1)
        log = api.Samples(*(np.repeat(it, copies, axis=0) for it in vars(log).values()))
        log = replace(log, t=np.arange(len(log.t)) / RATE, driving=~np.repeat(hit, copies))
    assert pair_numbers(log) == pytest.approx(range(1, 13), abs=0.15)
    measured = measure([blocks_of(log)], PROBLEM)
    assert measured.benefit.value == pytest.approx(0.75, abs=0.05)


def test_an_assist_that_the_person_switches_is_no_trial():
    log = drive(0, 6)
    assert not blocks_of(replace(log, engaged=log.t % 80 > 40)).pairs()
    assert measure([None], PROBLEM) is None


@pytest.mark.parametrize(
    ('pairs', 'scale', 'verdict', 'words'),
    [
        (4, 0.5, 'undecided', 'cannot tell yet: it has 4 pairs of blocks, and needs 5'),
        (5, 0.5, 'helped', 'lowered the cost by 7'),
        (5, 2, 'harmed', 'raised the cost by'),
        (8, 1, 'undecided', 'cannot tell yet: the benefit is between'),
    ],
)
def test_the_verdict(tmp_path, pairs, scale, verdict, words):
    trace = Trace('trial', BLOCK)
    trace.add(drive(3, pairs, scale=scale))
    measured = measure([trace.blocks], PROBLEM)
    assert measured.verdict == verdict
    assert words in measured.words
    write_report(tmp_path / 'report.html', PROBLEM, None, [trace])
    sections = Page(tmp_path / 'report.html').sections
    assert words in sections['trial']
    assert (words in sections['verdict']) == (verdict == 'harmed')


def test_bends_that_fall_on_one_kind_of_block_decide_nothing():
    log = drive(2, 8, scale=1)
    log.x[:, 1] = np.sin(log.t) * np.where(log.engaged, 1, 3)
    log.u_h[:, 0] = log.x[:, 1]
    assert measure([blocks_of(log)], PROBLEM).verdict == 'helped'
    evened = measure([blocks_of(log)], replace(PROBLEM, external=('bend',)))
    assert evened.benefit.low < 0 < evened.benefit.high < 0.1


COSTS = {
    'even': lambda draw, n: draw.gamma(10, size=(2, n)),
    'like stretches': lambda draw, n: draw.lognormal(size=n) * draw.gamma(10, size=(2, n)),
    'tiring': lambda draw, n: np.linspace(1, 4, n) * draw.lognormal(0, 0.5, (2, n)),
    'falls': lambda draw, n: draw.gamma(10, size=(2, n)) + 300 * draw.poisson(0.2, (2, n)),
}


@pytest.mark.parametrize('pairs', [6, 16])
@pytest.mark.parametrize('kind', COSTS)
def test_the_interval_holds_the_truth_nine_times_in_ten(kind, pairs):
    draw = np.random.default_rng(pairs)
    found = [fall_in_cost(*COSTS[kind](draw, pairs) * [[0.6], [1]]) for _ in range(300)]
    assert 0.86 < np.mean([it.low < 0.4 < it.high for it in found]) < 0.95
    assert kind == 'falls' or np.mean([it.low > 0 for it in found]) > 0.35


def test_a_study_s_interval_holds_the_mean_of_people():
    draw, held = np.random.default_rng(0), []
    for _ in range(200):
        factors = draw.normal(0.75, 0.2, 8).clip(0.05)
        costs = [COSTS['even'](draw, 6) * [[factor], [1]] for factor in factors]
        pooled = pool([(Measured(6, fall_in_cost(*it)), None) for it in costs])
        held.append(pooled.benefit.low < 0.25 < pooled.benefit.high)
    assert 0.85 < np.mean(held) < 0.96


def test_a_study_counts_its_people():
    helped, harmed = Estimate(0.4, 0.3, 0.5), Estimate(-0.1, -0.2, -0.05)
    trials = [(Measured(6, helped), helped), (Measured(6, harmed), None), (Measured(2, None), None)]
    pooled = pool([*trials, (Measured(0, None), helped)])
    assert pooled.counts == {'helped': 1, 'harmed': 1, 'undecided': 1}
    assert (pooled.benefit.value, pooled.predicted) == pytest.approx((0.15, 0.4))
    assert pooled.verdict == 'undecided'
    assert pool(trials[:1] * 4).benefit.low == pytest.approx(0.35)
    assert pool(trials[:1]).benefit is pool([(Measured(0, None), None)]) is None


def helpful(scenario):
    policy = api.Policy(np.array([[2.0, 3.0, -2.5]]), np.eye(3), np.zeros(3), np.zeros(1))
    return api.Gains(scenario.states, scenario.inputs, policy)


def test_the_verdict_is_in_the_json_of_learn(tmp_path, capsys):
    logs = [str(tmp_path / f'{seed}.csv') for seed in range(2)]
    for seed, path in enumerate(logs):
        scenario = api.load_scenario('noisy_car', [*CAR, f'sim.seed={seed}'])
        log = simulate(scenario, 300, helpful(scenario), learn=False).samples
        assert not log.u_a[6:][~log.engaged[6:] & ~log.engaged[:-6]].any()
        log.x[:: 30 * RATE] = np.nan
        table = np.column_stack([log.t, log.x, log.u_h, log.u_a])
        header = ','.join(['t', *scenario.problem.columns])
        np.savetxt(path, table, delimiter=',', header=header, comments='')
    flags = ['--config=noisy_car', f'--out={tmp_path}', '--jobs=1', *(f'--set={it}' for it in CAR)]
    cli.main(['learn', logs[0], *flags, '--json'])
    alone = json.loads(capsys.readouterr().out)['trial']
    assert (alone['verdict'], alone['pairs']) == ('helped', 15)
    assert alone['words'] in (tmp_path / 'report.html').read_text()

    cli.main(['learn', *logs, *flags, '--each', '--json'])
    study = json.loads(capsys.readouterr().out)
    assert study['drives'][0]['trial'] == alone
    benefits = [drive['trial']['benefit']['value'] for drive in study['drives']]
    assert study['trial']['benefit']['value'] == pytest.approx(np.mean(benefits))
    assert study['trial']['words'] in (tmp_path / 'drives.html').read_text()
    with (tmp_path / 'drives.csv').open(encoding='utf-8-sig') as file:
        listed = [float(row['trial_benefit']) for row in csv.DictReader(file)]
    assert listed == pytest.approx(benefits)


def test_the_verdict_is_in_the_json_of_run(tmp_path, capfd):
    save_gains(helpful(api.load_scenario('noisy_car')), tmp_path / 'gains.yaml')
    flags = ['--no-ros', '--json', '--duration=14', f'--gains={tmp_path}/gains.yaml']
    assert cli.main(['run', 'noisy_car', *flags, '--set=rate=10', '--set=sharing.trial=3']) == 0
    summary = json.loads(capfd.readouterr().out)
    assert (summary['trial']['verdict'], summary['trial']['pairs']) == ('undecided', 2)
    assert (summary['in_force'], summary['report']) == (['assist'], None)
