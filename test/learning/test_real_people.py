"""Simulated drivers who choose their own gap: offline, live, and with a gain that fights them."""

from functools import cache

import drivers
import numpy as np
import people
import pytest
from known_plants import learn
from poor_logs import FAULTS

from slqr_ros import api
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.live.learner import OnlineLearner
from slqr_ros.sim.loop import Simulation, simulate

SCENARIO = api.load_scenario('real_driver')
DRIVERS = [people.Driver.of(seed) for seed in range(0, 12, 2)]


@cache
def their_logs():
    return people.drive(DRIVERS, 600, 0, np.zeros((len(DRIVERS), 1, 4))).logs


@cache
def wandering():
    return their_logs()[[driver.kind for driver in DRIVERS].index('wandering')]


def gains_of(K, x0=(0, 0, 0)):
    policy = api.Policy(np.array([K]), np.eye(3), np.array(x0, float), np.zeros(1))
    return api.Gains(SCENARIO.states, SCENARIO.inputs, policy)


def opposed(log):
    return ((log.u_h * log.u_a < 0) & (np.minimum(np.abs(log.u_h), np.abs(log.u_a)) > 0.1))[:, 0]


def test_they_are_helped_seldom_opposed_and_told_the_truth():
    verdicts = [learn(SCENARIO.problem, log).assist for log in their_logs()]
    laws = np.array([[people.law_of(None), people.law_of(v.policy)] for v in verdicts])
    result = people.drive(DRIVERS, 600, 1, laws)
    alone, ours = result.cost.T
    benefit, best = 1 - ours / alone, 1 - people.best_costs(DRIVERS, their_logs(), 600) / alone
    assert benefit.min() >= 0
    assert np.median(benefit / best) > 0.75
    assert np.median(result.opposed[:, 1]) < 0.1
    assert np.median(np.abs([v.benefit.value for v in verdicts] - benefit)) < 0.12
    assert np.median(np.abs([v.effort.opposed for v in verdicts] - result.opposed[:, 1])) < 0.1


def test_those_who_chase_their_aim_slowly_are_not_held_back(data):
    """Late, insistent, and behind a calm leader. Damping their speed keeps them from their gap."""
    slow = [people.Driver.of(seed) for seed in (100127, 100163)]
    logs = people.drive(slow, 600, 0, np.zeros((2, 1, 4))).logs
    policies = [learn(SCENARIO.problem, log).assist.policy for log in logs]
    laws = np.array([[people.law_of(None), people.law_of(policy)] for policy in policies])
    alone, ours = people.drive(slow, 600, 1, laws).cost.T
    assert (ours < 1.05 * alone).all()


def test_one_who_hardly_holds_their_gap_is_helped():
    loose = [people.Driver.of(900066)]
    log = people.drive(loose, 600, 0, np.zeros((1, 1, 4))).logs[0]
    verdict = learn(SCENARIO.problem, log).assist
    laws = np.array([[people.law_of(None), people.law_of(verdict.policy)]])
    alone, ours = people.drive(loose, 600, 1, laws).cost[0]
    assert ours < alone


@pytest.mark.parametrize('fault', ['At 2.5 Hz', 'A live derivative'])
def test_a_coarse_log_does_not_turn_a_moving_aim_into_a_fixed_one(fault):
    policies = [learn(SCENARIO.problem, FAULTS[fault](log)).assist.policy for log in their_logs()]
    laws = np.array([[people.law_of(None), people.law_of(policy)] for policy in policies])
    alone, ours = people.drive(DRIVERS, 600, 1, laws).cost.T
    assert (ours <= alone).all()
    assert (ours < 0.9 * alone).sum() >= 3


@pytest.mark.parametrize('seed', [196, 502, 722])
def test_no_drift_proves_no_fixed_aim_where_their_gain_is_in_doubt(seed):
    """An assist that held their gap would more than double their cost."""
    moving = [people.Driver.of(seed)]
    (log,) = people.drive(moving, 600, 0, np.zeros((1, 1, 4))).logs
    policy = learn(SCENARIO.problem, FAULTS['An offline derivative'](log)).assist.policy
    laws = np.array([[people.law_of(None), people.law_of(policy)]])
    alone, ours = people.drive(moving, 600, 1, laws).cost[0]
    assert ours <= alone


@pytest.mark.parametrize('seed', [18, 59])
def test_a_short_drive_of_one_who_may_be_sluggish_shows_no_fixed_aim(seed):
    (log,) = people.drive([people.Driver.of(seed)], 600, 0, np.zeros((1, 1, 4))).logs
    assist = learn(SCENARIO.problem, FAULTS['Only 60 s'](log)).assist
    assert 'gap_error is left to them' in assist.reason
    assert assist.policy.K[0, 0] == pytest.approx(0, abs=0.01)


def hunter(level, threshold):
    """Holds a push until the speeds, or the gap, are too far apart, and then reverses it."""
    push = [level]

    def answer(t, x):
        if abs(apart := x[1] + 0.2 * x[0]) > threshold:
            push[0] = np.sign(apart) * level * max(1, abs(apart) / 2)
        return push

    return answer


@pytest.mark.parametrize(('level', 'threshold'), [(0.4, 0.8), (0.7, 1.2)])
def test_a_person_who_hunts_is_neither_assisted_nor_nudged_for_long(level, threshold):
    run = simulate(SCENARIO, 240, driver=hunter(level, threshold))
    assert run.gains_at(240).takeover and not run.gains_at(240).assist
    assert not run.samples.u_a[run.samples.t > 180].any()
    alone = simulate(SCENARIO, 200, learn=False, driver=hunter(level, threshold)).samples
    assert 'they hunt' in learn(SCENARIO.problem, alone).assist.reason
    assert 'they hunt' not in learn(SCENARIO.problem, alone, aim='fixed').assist.reason


def test_one_who_hunts_for_a_part_of_the_drive_gets_no_assist():
    hunting = hunter(0.4, 0.8)

    def driver(t, x):
        return hunting(t, x) if t < 100 else [0.05 * x[0] + 0.5 * x[1] + 0.1 * np.sin(3 * t)]

    log = simulate(SCENARIO, 300, learn=False, driver=driver).samples
    assert 'they hunt' in learn(SCENARIO.problem, log).assist.reason


def test_a_leader_who_turns_wild_refuses_no_gain():
    driver = people.Driver.of(30)
    scenario = drivers.scenario_of(driver)
    events = simulate(scenario, 100).events
    assert events and all('accepted.' in event for _, event in events)


def test_the_data_decides_on_the_aim_unless_the_setting_does():
    found, fixed = (learn(SCENARIO.problem, wandering(), aim=aim) for aim in ('auto', 'fixed'))
    assert found.assist.policy.K[0, 0] == 0
    assert 'gap_error is left to them. It acts about relative_speed' in found.assist.reason
    assert fixed.assist.iterates[-1][0, 0] > 0.01
    tracking = simulate(api.load_scenario('noisy_car', ['rate=10']), 200, learn=False).samples
    problem = api.load_scenario('noisy_car').problem
    assert learn(problem, tracking).assist.policy.K[0, 1] > 0.1
    assert learn(problem, tracking, aim='moving').assist.iterates[-1][0, 1] == 0


def test_an_aim_that_moves_in_another_plant_is_left_alone_too():
    random, wish = np.random.default_rng(5), np.random.default_rng(6).uniform(0, 1, 30).repeat(400)
    speed = np.zeros(len(wish))
    for k in range(len(wish) - 1):
        speed[k + 1] = wish[k] + (speed[k] - wish[k]) * np.exp(-5 / 20)
    x = (speed + random.normal(0, 0.005, len(wish)))[:, None]
    log = api.Samples(np.arange(len(wish)) / 20, x, wish[:, None], 0 * x)
    outcome = learn(api.load_scenario('turtlebot_speed').problem, log)
    assert outcome.takeover.policy.K[0, 0] == pytest.approx(1 - np.sqrt(2), rel=0.03)
    assert outcome.assist.policy is None


def test_live_learning_stays_calm_and_says_what_it_leaves_to_the_person():
    run = simulate(api.load_scenario('real_driver', ['sim.road.driver=insistent']), 500)
    assert all('accepted.' in event for _, event in run.events)
    assert any('gap_error is left to them' in event for _, event in run.events)
    assert 'leaves gap_error to them' in run.gains_at(500).aim_in_words()
    assert opposed(run.samples)[run.samples.t > 200].mean() < 0.2


def replayed(learner, log):
    parts = (log.t, log.x, log.u_h, log.u_a)
    rows = range(0, len(log.t), 20)
    return [learner.update(api.Samples(*(part[k : k + 20] for part in parts))) for k in rows]


def test_a_replay_ends_with_the_gains_of_offline_learning():
    log = api.Samples(
        *(part[:2000] for part in (wandering().t, wandering().x, wandering().u_h, wandering().u_a))
    )
    learner = OnlineLearner(SCENARIO.problem, SCENARIO.learning)
    assert not [e for update in replayed(learner, log) for e in update.events if 'change' in e]
    learner.learn()
    offline = learn(SCENARIO.problem, log)
    for name in ('assist', 'takeover'):
        assert np.array_equal(getattr(learner.gains, name).K, getattr(offline, name).policy.K)


def test_a_held_key_does_not_overwrite_a_good_gains_file(tmp_path):
    path = tmp_path / 'gains.yaml'
    scenario = api.load_scenario(
        'drive', ['rate=10', f'gains_file={path}', 'sharing.give_way=false']
    )
    good = simulate(scenario, 200).gains_at(200)
    api.save_gains(good, path)
    saved, copilot, x = path.read_text(), api.Copilot(scenario), np.zeros(3)
    random, A = np.random.default_rng(0), np.reshape(scenario.sim.A, (3, 3))
    for k in range(500):
        u_h = -3.5 if k > 220 else np.clip(x @ [0.5, 0.2, -0.5], -3.5, 2)
        command = copilot.step(k / 10, x + 0.05 * random.normal(size=3), [u_h]).command[0]
        x = x + (A @ x + [4 * random.normal(), 0, command]) / 10
    assert good.assist and good.takeover
    assert path.read_text() == saved


def test_a_gain_that_holds_another_gap_gives_way_with_no_learner():
    gains = gains_of([0.1, 0.3, 0.2], (-8, 0, 0))
    for setting, low, high in (('true', 0, 0.15), ('false', 0.5, 1)):
        scenario = api.load_scenario('real_driver', [f'sharing.give_way={setting}'])
        log = simulate(scenario, 400, gains, learn=False).samples
        assert low <= opposed(log)[log.t > 120].mean() <= high


def test_a_good_gain_is_not_blamed_for_the_conflict_with_an_early_one():
    early = gains_of([0.1, 0.4, 0.3], x0=(-12, 0, 0))
    early.assist.evidence['seconds'] = 20
    drive, reasons = Simulation(SCENARIO, early), []
    for _ in range(6000):
        reasons.append(drive.advance().step.reason)
    assert any('gives way' in reason for reason in reasons[:1000])
    assert not any('gives way' in reason for reason in reasons[2000:])


def test_it_says_why_it_gives_way_and_comes_back_gently():
    copilot = api.Copilot(SCENARIO, gains_of([0.1, 0.0, 0.0]), learn=False)
    steps = [copilot.step(k / 10, [5, 0, 0], [-0.5 if k < 600 else 0.6]) for k in range(2400)]
    u_a = np.array([step.u_a[0] for step in steps])
    assert (u_a[100], u_a[500], u_a[-1]) == (pytest.approx(0.5), 0, pytest.approx(0.5))
    assert 'keeps pushing against it' in steps[500].reason
    assert np.diff(u_a[600:]).max() < 0.001
    for k in range(2400, 3000):
        step = copilot.step(k / 10, [5, 0, 0], [-0.5])
    assert (step.u_a[0], copilot.request('assist')) == (0, '')
    assert copilot.step(300, [5, 0, 0], [-0.5]).u_a[0] == pytest.approx(0.5)


def test_a_recorded_leader_is_followed(tmp_path):
    t = np.arange(600) / 10
    np.savetxt(
        tmp_path / 'lead.csv', np.column_stack([t, 20 + t / 10]), header='t,v', delimiter=','
    )
    road = (f'sim.road.log={tmp_path / "lead.csv"}', 'sim.road.speed=v', 'sim.road.driver=steady')
    run = simulate(api.load_scenario('real_driver', road), 50, learn=False)
    assert run.x[:, 2] == pytest.approx(0.1)
    assert run.x[-1, 0] == pytest.approx(0.3 * 25, abs=2.5)
    with pytest.raises(api.InputError, match='needs the states and B'):
        simulate(api.load_scenario('noisy_car', ['sim.road.driver=steady']), 1)


def test_the_cost_of_a_replay_is_that_of_its_moments():
    model = learn(SCENARIO.problem, wandering()).model
    replay = Company.of(model.plant(SCENARIO.problem), model.human, SCENARIO.problem).replay
    random = np.random.default_rng(0)
    for K in (
        0.1 * random.normal(size=shape) for shape in ((1, 4), (len(replay.sums), 1, 1, 1, 4))
    ):
        expected = (replay.moments(K).real * replay.weight).sum(axis=(1, 2, 3, 4))
        assert replay.cost(K) == pytest.approx(expected, rel=1e-9)
