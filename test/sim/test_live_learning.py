"""The live learner in the closed loop."""

from dataclasses import replace

import numpy as np
import pytest

from slqr_ros.core.policy import POLICIES
from slqr_ros.core.samples import Samples
from slqr_ros.learning.live.learner import OnlineLearner
from slqr_ros.learning.live.probation import Probation
from slqr_ros.learning.live.ticker import Ticker
from slqr_ros.learning.paper.kleinman import distance
from slqr_ros.scenario import load_scenario
from slqr_ros.sim.loop import Simulation, simulate
from slqr_ros.sim.reference import TrueCost, optimum

ALGORITHMS = ['learning.algorithm=off_policy', 'learning.algorithm=on_policy']
ENDLESS = ('sim.human.leaves_at=1e9', 'sim.leader.until=1e9')


def car(*overrides):
    return load_scenario('car_following', overrides)


def miss(gains, scenario, t=0.0):
    best = optimum(scenario, t)
    return max(distance(getattr(gains, name).K, getattr(best, name).K) for name in POLICIES)


def nudge_times(run):
    return [when for when, said in run.advice if said.nudge]


def replay(learner, samples, size=10):
    parts = (samples.t, samples.x, samples.u_h, samples.u_a)
    starts = range(0, len(samples.t), size)
    return [learner.update(Samples(*(part[k : k + size] for part in parts))) for k in starts]


@pytest.mark.parametrize(('seed', 'algorithm'), list(enumerate(ALGORITHMS)))
def test_the_papers_example(algorithm, seed):
    scenario = car(algorithm, f'sim.seed={seed}', f'learning.nudge.seed={seed}')
    run = simulate(scenario)
    assert miss(run.gains_at(10), scenario) < 1e-3
    assert [said.outcome for _, said in run.advice if said.outcome][-1].estimator == 'paper'
    assert max(nudge_times(run)) < 10
    assert not run.samples.driving[-1]
    assert run.samples.engaged[-1]
    assert np.abs(run.x[-1]).max() < 0.01
    assert not [event for _, event in run.events if 'accepted' not in event]


def test_on_policy_publishes_kleinmans_iterates_in_turn():
    scenario = car(ALGORITHMS[1])
    published = [said.gains.assist for _, said in simulate(scenario, 8).advice if said.gains]
    errors = [distance(policy.K, optimum(scenario).assist.K) for policy in dict.fromkeys(published)]
    assert errors[:2] == pytest.approx([0.157, 0.0025], rel=0.2)
    assert errors[-1] < 1e-3


@pytest.mark.parametrize('algorithm', ALGORITHMS)
@pytest.mark.parametrize(
    ('change', 'who'),
    [
        ('human_gain=[0, 0.5, -0.5]', 'human'),
        ('human_gain=[0, 1, 0]', 'human'),
        ('A=[-1, 0, 0, 1, 0, -1, 0, 0, -2]', 'plant'),
    ],
)
def test_it_learns_again_after_a_change(algorithm, change, who):
    scenario = car(*ENDLESS, algorithm, 'sim.changes.it.at=8', f'sim.changes.it.{change}')
    run = simulate(scenario, 22)
    assert [event for _, event in run.events if 'change' in event] == [
        f'change detected in the {who}: learning again'
    ]
    assert miss(run.gains_at(22), scenario, 22) < 0.01


@pytest.mark.parametrize(
    ('change', 'by'),
    [
        ('human_gain=[0, 1, 0]', 260),
        ('A=[-2,0,0, 1,0,-1, 0,0,-2]', 300),
    ],
)
def test_it_notices_a_change_through_noise_and_follows_it(change, by):
    changed = ('sim.changes.it.at=200', f'sim.changes.it.{change}')
    scenario = load_scenario('noisy_car', ('rate=20', *changed))
    run = simulate(scenario, 500)
    alarms = [when for when, event in run.events if 'change' in event]
    assert len(alarms) == 1 and 200 < alarms[0] < by
    assert TrueCost(scenario, 'assist', 500).share(run.gains_at(500).assist) > 0.9


def test_a_driver_with_keys_who_keeps_to_the_target_is_helped_with_the_gap():
    run = simulate(load_scenario('drive', ['sim.human.gain=[0.5, 0.1, -0.5]', 'sim.seed=2']), 60)
    assert run.gains_at(60).assist.K[0, 1] > 0.01


def test_with_nudges_off_it_learns_from_the_leader_alone():
    scenario = car('learning.nudge.size=0')
    run = simulate(scenario, 10)
    assert not nudge_times(run)
    assert miss(run.gains_at(10), scenario) < 0.01


def test_it_stops_nudging_and_waits_for_a_still_leader():
    scenario = car('sim.start=[0, 5, 0]', 'sim.leader.jump=0')
    run = simulate(scenario, 15)
    assert run.gains_at(15) is None
    assert len(nudge_times(run)) <= 5
    learner = OnlineLearner(scenario.problem, scenario.learning)
    replay(learner, run.samples)
    assert learner.waiting_for == 'movement in lead_speed'


def test_only_applied_nudges_spend_the_budget():
    budget = ('learning.nudge.budget=2', 'learning.nudge.every=2')
    assert len(nudge_times(simulate(load_scenario('noisy_car', budget), 12))) == 2
    manual = load_scenario('noisy_car', (*budget, 'sharing.engage=false'))
    assert len(nudge_times(simulate(manual, 12))) == 5  # Their size takes 3 s to find.


def test_new_costs_need_no_new_data_and_a_looping_clock_does_no_harm():
    scenario, cheaper = car(), car('cost.R=1')
    learner = OnlineLearner(scenario.problem, scenario.learning)
    assert learner.learn().outcome.takeover.policy is None
    samples = simulate(scenario, 5).samples
    late = Samples(samples.t[-1:], samples.x[-1:], samples.u_h[-1:], samples.u_a[-1:])
    said = [
        advice for part in (samples, samples, late, samples) for advice in replay(learner, part)
    ]
    assert not [event for advice in said for event in advice.events if 'accepted' not in event]
    assert (learner.waiting_for, miss(learner.gains, scenario) < 1e-3) == ('', True)
    assert miss(learner.set_problem(cheaper.problem).gains, cheaper) < 1e-3


def test_a_saved_gain_that_the_data_speaks_against_is_replaced():
    scenario = car()
    best = optimum(scenario)
    run = simulate(scenario, 5, replace(best, assist=replace(best.assist, K=4 * best.assist.K)))
    assert miss(run.gains_at(5), scenario) < 0.01


def test_a_new_gain_under_which_the_state_diverges_is_dropped():
    flipped = ('sim.changes.it.at=50', 'sim.changes.it.A=[-1, 0, 0, 1, 0, -1, 0, 0, 4]')
    run = simulate(load_scenario('noisy_car', ('sim.human.delay=0.8', *flipped)), 55)
    assert run.gains_at(50).assist
    assert any('diverged under the assist' in event for _, event in run.events)
    assert run.gains_at(55).assist is None


@pytest.mark.parametrize('proved', [False, True])
def test_probation_returns_to_the_last_gain_that_proved_good(proved):
    good = optimum(car()).assist
    trial = Probation(good)
    trial.begin(replace(good, K=2 * good.K))
    trial.acted(25.0 if proved else 5.0)
    trial.roll_back()
    assert trial.policy is (None if proved else good)


@pytest.mark.parametrize(('name', 'seconds'), [('lane_keeping', 120), ('balancing', 50)])
def test_the_other_shipped_scenarios(name, seconds):
    scenario = load_scenario(name, [f'sim.human.leaves_at={seconds - 10}'])
    run = simulate(scenario, seconds)
    gains, takeover = run.gains_at(seconds), TrueCost(scenario, 'takeover')
    assert TrueCost(scenario, 'assist').share(gains.assist) > 0.7
    assert takeover.of(gains.takeover) < 1.2 * takeover.best
    assert run.samples.engaged[-1]


@pytest.mark.parametrize('seed', [4, 9])
def test_a_quick_actuator_is_not_taken_for_a_lagging_one_before_a_damped_plant(seed):
    scenario = load_scenario('balancing', [f'sim.seed={seed}', f'learning.nudge.seed={seed}'])
    run = simulate(scenario, 90)
    machine = [said.outcome for _, said in run.advice if said.outcome][-1].model.machine
    gains, takeover = run.gains_at(90), TrueCost(scenario, 'takeover')
    assert (machine.lag[0] < 0.03).all()
    assert TrueCost(scenario, 'assist').share(gains.assist) > 0.99
    assert takeover.of(gains.takeover) < 1.03 * takeover.best


def test_ticks_survive_rounding_repeats_and_jumps():
    ticker = Ticker()
    assert [k for k in range(1000) if ticker.due(k / 100)] == list(range(10, 1000, 10))
    stamps = [9.99, 0.0, 0.01, float('nan'), 0.02, 1.7e9, 1.7e9 + 0.05, 1.7e9 + 0.1]
    assert [ticker.due(t) for t in stamps] == [False, True, False, False, False, True, False, True]


def test_a_braking_car_stands_and_that_teaches_the_learner_nothing():
    scenario = load_scenario('drive', ['rate=10'])
    simulation = Simulation(scenario, driver=lambda t, x: [-3.5 if t > 1 else 0.0])
    moments = [simulation.advance() for _ in range(300)]
    assert min(moment.x[2] for moment in moments) == moments[-1].x[2] == -20
    assert simulation.copilot.outcome.seconds_used < 11  # It comes to rest after 9.6 s.
