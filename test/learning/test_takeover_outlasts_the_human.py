from slqr_ros.scenario import load_scenario
from slqr_ros.sim.loop import simulate


def test_a_change_in_the_human_does_not_trade_takeover_for_one_from_thin_data():
    change = ('sim.changes.blind.at=120', 'sim.changes.blind.human_gain=[0, 1, 0]')
    run = simulate(load_scenario('noisy_car', ('sim.human.delay=0', *change)), 240)
    noticed = next(t for t, event in run.events if 'change detected in the human' in event)
    before, after = run.gains_at(noticed), run.gains_at(240)
    assert before.takeover is not None
    assert after.takeover.evidence['seconds'] >= before.takeover.evidence['seconds']
    assert after.assist is not before.assist
