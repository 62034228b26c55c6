"""Simulated people who relax, look ahead, trim, droop under a load or keep falling."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from known_plants import learn
from scipy.signal import lfilter

from slqr_ros import api
from slqr_ros.learning.acceptance import assist as assist_test
from slqr_ros.learning.design import assist
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.design.form import Form
from slqr_ros.learning.design.stabilise import Stabiliser
from slqr_ros.learning.live import succession
from slqr_ros.learning.live.learner import OnlineLearner
from slqr_ros.learning.live.nudges import Nudger
from slqr_ros.learning.model.person import INTEGRAL, RATE, SLOW_RATE
from slqr_ros.settings.learning import LearningSettings, NudgeSettings
from slqr_ros.sharing.giving_way import GivingWay

H, F, B = 0.05, np.array([-1.0, -1.2]), [[0.0], [1.0]]
CART = api.Problem(('position', 'speed'), ('force',), B, np.diag([1, 0.3]), [[1]], [[1]])
LOADED = api.Problem(
    ('position', 'speed', 'slope'),
    ('force',),
    [*B, [0.0]],
    np.diag([1, 0.3, 0]),
    [[1]],
    [[1]],
    external=('slope',),
)


def coloured(random, count, size, seconds):
    kept = np.exp(-H / seconds)
    return lfilter([size * np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=count))


def drive(seconds, seed=0, assist=None, *, since=0.0, effort=1.0, relief=0.0, **how):
    """`how`: delay, trim, load, current, aim, slope (size), ahead (seconds), pole (a pendulum)."""
    random, count = np.random.default_rng(seed), round(seconds / H)
    push, remnant = coloured(random, count, 0.2, 0.5), coloured(random, count, 0.1, 0.4)
    slope = lfilter([0.05], [1, -0.95], coloured(random, count + 40, how.get('slope', 0), 2))
    noise, late = 0.003 * random.normal(size=(count, 2)), round(how.get('delay', 0.3) / H)
    pole, ahead, falls = how.get('pole', 0), round(how.get('ahead', 0) / H), 0
    x, wishes, summed, rows = np.zeros(2), [0.0] * late, 0.0, []
    for k in range(count):
        on, error = assist is not None and k * H >= since, x - [how.get('aim', 0), 0]
        u_a = (assist.u0 + assist.K @ (x + noise[k] - assist.x0))[0] if on else 0.0
        summed -= how.get('trim', 0) * error[0] * H
        wish = (1 + pole) ** np.array([1, 0.5]) * F @ error + summed - slope[k + ahead]
        wishes.append(effort * wish - relief * u_a if on else wish)
        u_h = wishes.pop(0) + remnant[k]
        rows.append([*(x + noise[k]), slope[k], u_h, u_a])
        force = u_h + u_a + push[k] + slope[k] + how.get('load', 0) + pole * x[0]
        x = x + H * np.array([x[1] + H * force / 2 + how.get('current', 0), force])
        if abs(x[0]) > 3:
            x, wishes, falls = np.zeros(2), [0.0] * late, falls + 1
    table = np.array(rows)
    states = table[:, : 3 if 'slope' in how else 2]
    return api.Samples(np.arange(count) * H, states, table[:, 3:4], table[:, 4:]), falls


def cost(log):
    return np.mean(log.x[:, :2] ** 2 @ [1, 0.3] + log.u_h[:, 0] ** 2 + log.u_a[:, 0] ** 2)


@cache
def first():
    return learn(CART, drive(400)[0])


@pytest.mark.parametrize('habit', [{}, {'effort': 0.5}, {'relief': 0.85}])
def test_an_assist_from_driving_alone_helps_however_they_take_to_it(habit):
    verdict = first().assist
    benefit = 1 - cost(drive(400, 1, verdict.policy, **habit)[0]) / cost(drive(400, 1)[0])
    assert benefit > 0.2 and 'reliance' not in verdict.policy.evidence
    assert 'relief' in habit or verdict.benefit.low < benefit < verdict.benefit.high
    assert 'on drives like this one' in verdict.reason


@pytest.mark.parametrize('effort', [1.0, 0.75, 0.5])
def test_assisted_driving_shows_how_far_they_relax(effort):
    log = drive(400, 2, first().assist.policy, since=150, effort=effort)[0]
    outcome = learn(CART, log)
    found = outcome.assist.policy.evidence
    assert found['reliance'] == pytest.approx(effort, abs=0.12)
    assert effort - 0.4 < found['reliance_low'] < effort < found['reliance_high'] < effort + 0.4
    assert outcome.model.human.person.F[0, 0] == pytest.approx(F, rel=0.25)
    dropped = replace(first().assist.policy, K=np.zeros((1, 2)))
    truth = cost(drive(400, 2, dropped, effort=effort)[0]) / cost(drive(400, 2)[0])
    assert found['dropout_cost'] == pytest.approx(truth, rel=0.25)


def test_relaxing_is_no_change_in_the_human():
    log = drive(260, 3, first().assist.policy, since=120, effort=0.5)[0]
    learner, events = OnlineLearner(CART, LearningSettings()), []
    for k in range(0, len(log.t), 40):
        parts = (part[k : k + 40] for part in (log.t, log.x, log.u_h, log.u_a))
        events += learner.update(api.Samples(*parts)).events
    assert events and not [event for event in events if 'change' in event]
    assert learner.learn().outcome.assist.policy.evidence['reliance'] < 0.7


def test_preview_and_trim_leave_their_delay_and_gains_right():
    log = drive(600, slope=0.5, ahead=1.0, trim=0.15, load=0.2)[0]
    person = learn(LOADED, log).model.human.person
    assert person.delay[0, 0] + person.lag[0, 0] == pytest.approx(0.3, abs=0.08)
    rate = person.gains[0, 0, 0, [RATE, SLOW_RATE], 0].sum()  # That of the position is the speed.
    assert person.F[0, 0, :2] + [0, rate] == pytest.approx(F, rel=0.15)
    assert person.gains[0, 0, 0, INTEGRAL, 0] == pytest.approx(-0.15, rel=0.4)


@pytest.mark.parametrize(
    ('how', 'aim'), [({'load': 0.5}, 0.0), ({'current': 0.5 / 1.2}, 0.0), ({'aim': 0.5}, 0.5)]
)
def test_a_droop_under_load_is_not_their_aim_but_a_line_of_their_own_is(how, aim):
    log = drive(300, **how)[0]
    assert log.x[:, 0].mean() == pytest.approx(0.5, abs=0.05)
    assert learn(CART, log).assist.policy.x0[0] == pytest.approx(aim, abs=0.1)


@pytest.mark.parametrize(('problem', 'how'), [(CART, {}), (LOADED, {'slope': 0.2})])
@pytest.mark.parametrize('current', [-0.005, 0.005])
def test_beside_a_moving_aim_the_assist_adds_no_push_at_rest(problem, how, current):
    """So weak a current is lost in the scatter of the mean speed, but not in the machine's fit."""
    policy = learn(problem, drive(200, current=current, **how)[0], aim='moving').assist.policy
    assert policy.x0[1] == pytest.approx(-current, abs=0.002)


def test_one_who_keeps_falling_gets_an_assist_that_holds_them_up():
    late = {'pole': 2.0, 'delay': 0.6}
    log, falls = drive(300, **late)
    policy = learn(CART, log).assist.policy
    assert falls > 15 and drive(200, 1, policy, **late)[1] == 0
    assert policy.evidence['falls_alone'] == pytest.approx(falls / 5, rel=0.25)
    assert policy.evidence['stabilises'] and policy.evidence['falls_assisted'] < 0.1
    assert 'stabilises' not in first().assist.policy.evidence

    only_assisted = learn(CART, drive(400, 2, policy, **late)[0]).model
    assert (
        succession.rule('assist', policy, None, only_assisted, CART, doubted=False).value == 'keep'
    )


def test_twenty_seconds_give_no_assist():
    verdict = learn(CART, drive(20)[0]).assist
    assert verdict.policy is None and 'too short' in verdict.reason


def test_error_bars_tell_one_driver_from_two():
    one, idle = first().assist, replace(first().assist.policy, K=np.zeros((1, 2)))
    same, other = (learn(CART, drive(400, 4, idle, effort=it)[0]).assist for it in (1, 1.8))

    def apart(verdict):
        return np.abs(verdict.iterates[-1] - one.iterates[-1]) / np.hypot(verdict.K_std, one.K_std)

    assert (one.K_std > 0.005).all() and apart(same).max() < 2 < apart(other).max()


def test_the_prediction_allows_for_the_limit_on_the_assist():
    limited = learn(replace(CART, assist_limit=[0.02]), drive(400)[0]).assist
    assert 0 < limited.benefit.value < 0.6 * first().assist.benefit.value
    with pytest.raises(api.InputError, match='assist_limit needs 1 values'):
        replace(CART, assist_limit=[-1])


@pytest.mark.parametrize(('period', 'part'), [(3.0, 1.0), (90.0, 0.0)])
def test_the_assist_gives_way_to_a_wish_and_not_to_a_wobble(period, part):
    guard, wave = GivingWay(1), np.sin(2 * np.pi * np.arange(1200) * H / period)
    assert min(guard.update([u], [-0.5 * u], H) for u in wave) == part


@pytest.mark.parametrize('unit', [1.0, 0.01])
def test_nudges_are_no_larger_than_the_persons_own_corrections(unit):
    log, nudger = drive(40)[0], Nudger(CART, NudgeSettings())
    rows = (
        (part[k : k + 2] for part in (log.t, log.x, unit * log.u_h, log.u_a))
        for k in range(0, 800, 2)
    )
    sizes = [abs(it.u[0]) for row in rows if (it := nudger.step(api.Samples(*row), wanted=True))]
    assert len(sizes) > 5
    assert (
        np.median(sizes) / (unit * log.u_h.std()) > 0.1 and max(sizes) < 1.5 * unit * log.u_h.std()
    )


def test_the_search_pulls_in_poles_that_no_guess_holds():
    model = learn(CART, drive(300, pole=2.0, delay=0.6)[0]).model
    company = Company.of(model.plant(CART), model.human, CART)
    stabiliser = Stabiliser(company, Form.of(company, np.ones(2, bool), [0]))
    assert stabiliser.share(np.zeros((1, 2))) < 0.5
    assert stabiliser.share(stabiliser.pulled(np.zeros((1, 2)))) == 1


def test_help_is_tested_on_every_model_even_if_all_of_them_would_relax():
    human = first().model.human
    relaxing = replace(human, person=replace(human.person, effort=0 * human.person.effort + 0.8))
    company = Company.of(first().model.plant(CART), relaxing, CART)
    offer = assist.design(company, None)[0]
    assert offer.costs_as_found != pytest.approx(offer.costs, rel=0.01)
    useless = replace(offer, costs_as_found=1.1 * company.alone)
    assert assist_test.decide(company, [offer]).policy
    assert 'lowers the cost in only 0 of' in assist_test.decide(company, [useless]).reason


@pytest.mark.parametrize(('seconds', 'ruling'), [(100.0, 'withdraw'), (290.0, 'keep')])
def test_a_weak_assist_goes_once_more_data_finds_it_riskier_than_none(seconds, ruling):
    outcome = learn(CART, drive(200)[0])
    whole = outcome.assist.policy
    weak = replace(whole, K=0.15 * whole.K, evidence={'seconds': seconds})
    rulings = [
        succession.rule('assist', it, None, outcome.model, CART, doubted=False).value
        for it in (weak, whole)
    ]
    assert rulings == [ruling, 'keep']


@pytest.mark.parametrize(('pause', 'kept'), [(40, False), (120, True)])
def test_the_data_is_dropped_only_if_the_loop_soon_diverges_again(pause, kept):
    log, learner = drive(100 + pause)[0], OnlineLearner(CART, LearningSettings())
    for k in range(0, len(log.t), 40):
        parts = (part[k : k + 40] for part in (log.t, log.x, log.u_h, log.u_a))
        learner.update(api.Samples(*parts), ['assist'] * (k in (1800, 1800 + 20 * pause)))
    assert (learner.learn().outcome.seconds_seen > 90) == kept
