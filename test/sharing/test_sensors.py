"""Readings that are present and wrong, and what drove a base in shadow mode."""

import math
import random
from types import SimpleNamespace

import numpy as np
import pytest
from robot_model import Robot, takeover_gain

from slqr_ros.scenario import load_scenario
from slqr_ros.sharing.freshness import Moment
from slqr_ros.sharing.frozen import FreezeWatch
from slqr_ros.signals.sensing import Sensing
from slqr_ros.signals.wiring import Wiring

RATE, TIMEOUT = 25, 0.2


def alarms(values):
    watch, rounded = FreezeWatch(TIMEOUT), np.float32(values).tolist()
    return [k / RATE for k, value in enumerate(rounded) if watch.frozen(k / RATE, value)]


def measured(truth, noise, step=0.0, seed=0):
    values = truth + noise * np.random.default_rng(seed).standard_normal(len(truth))
    return np.round(values / step) * step if step else values


@pytest.mark.parametrize('closing', [0.0, 0.5, 10.0])
@pytest.mark.parametrize(('noise', 'step', 'hold'), [(0.002, 0, 1), (0.05, 0.01, 1), (0.1, 0, 3)])
def test_a_noisy_range_that_freezes_is_found(closing, noise, step, hold):
    for seed in range(10):
        alive = measured(90 - closing * np.arange(50) * hold / RATE, noise, step, seed)
        found = alarms(np.concatenate([np.repeat(alive, hold), np.full(100, alive[-1]), alive + 9]))
        assert found
        assert 0 < found[0] - 49 * hold / RATE < 0.7 * hold
        assert found[-1] < (50 * hold + 100) / RATE


@pytest.mark.parametrize(
    ('noise', 'step'), [(0, 0), (0, 0.01), (0.002, 0.01), (0.01, 0.01), (0.02, 0.01), (1e-4, 0)]
)
def test_a_healthy_quiet_sensor_raises_no_alarm_in_an_hour(noise, step):
    t = np.arange(3600 * RATE) / RATE
    stop_and_go = 3 + np.clip(2 * np.sin(t / 7) + np.sin(t / 3.1), -1, 0.5)
    assert alarms(measured(stop_and_go, noise, step)) == []


def test_odometry_that_comes_to_rest_is_not_frozen():
    speed = np.concatenate([measured(np.full(60, 0.2), 0.01), [0.15, 0.1, 0.05, 0.01], [0] * 100])
    assert alarms(speed) == alarms(np.cumsum(speed) / RATE) == []


def test_uneven_stamps_are_not_taken_for_noise():
    rng, watch, t = random.Random(0), FreezeWatch(TIMEOUT), 0.0
    for _ in range(200):
        t += rng.uniform(0.02, 0.06)
        assert not watch.frozen(t, 50 - 5 * min(t, 4))


def sonar(reading, least=0.5):
    return SimpleNamespace(header=None, range=reading, min_range=least, max_range=9.0)


def test_a_frozen_range_is_absent_until_it_moves_again():
    sensing, values = Sensing({'signals.gap': '`r.range`'}, TIMEOUT), measured(np.full(50, 5), 0.1)
    seen = []
    for k, value in enumerate([*values, *[values[-1]] * 20, 5.0]):
        sensing.put('r', sonar(value), k / RATE, now := Moment(k / RATE, k / RATE))
        seen.append(sensing.newest(now))
    assert 'r.range is frozen' in seen[-2]
    assert seen[-1] == [5.0]


@pytest.mark.parametrize(
    ('reading', 'close'), [(-math.inf, True), (0.2, True), (0.0, False), (math.inf, False)]
)
@pytest.mark.parametrize('field', ['range', 'ranges[1]'])
def test_too_close_is_no_distance_for_control_and_no_number_for_learning(field, reading, close):
    formulas = {'signals.gap': f'`r.{field}`', 'signals.rate': f'derivative(`r.{field}`)'}
    sensing, now = Sensing(formulas, TIMEOUT), None
    for t, value in ((0.0, 0.6), (0.1, reading)):
        scan = SimpleNamespace(header=None, ranges=[1.0, value], range_min=0.5, range_max=9.0)
        sensing.put('r', sonar(value) if field == 'range' else scan, t, now := Moment(t, t))
        seen = sensing.newest(now)
    assert seen == [0.0, 0.0] if close else 'no target' in seen
    assert math.isnan(sensing.at(0.1)[0])


def put(wiring, t, **messages):
    for topic, message in messages.items():
        for sensing in wiring.by_topic()[topic]:
            sensing.put(topic, message, t, Moment(t, t))
    return Moment(t, t)


def twist(speed, turn=0.0):
    inner = SimpleNamespace(linear=SimpleNamespace(x=speed), angular=SimpleNamespace(z=turn))
    return SimpleNamespace(twist=inner)


def test_a_vehicle_s_envelope_may_name_states_and_keeps_the_speed_without_the_leader():
    envelope = ('envelope.gap=gap_error + 0.6', 'envelope.lead_speed=0.1 + relative_speed')
    wiring = Wiring(load_scenario('turtlebot', envelope))
    now = put(wiring, 0.0, odom=SimpleNamespace(twist=twist(0.2)), range=sonar(2.0))
    assert wiring.sight(now, 0.0)[:3] == pytest.approx((0.2, 2.0, 0.1))
    sight = wiring.sight(put(wiring, 0.1, range=sonar(math.inf)), 0.0)
    assert (sight.speed, 'no target' in sight.why) == (0.2, True)


def test_in_shadow_mode_u_h_is_the_change_of_the_speed_that_was_commanded():
    wiring, stick = Wiring(load_scenario('turtlebot', ['vehicle.shadow=true'])), [0.5, 0.0]
    assert 'cmd_vel' in wiring.u_h(Moment(0, 0), stick)
    speeds = (0.1, 0.1, 0.11, 0.11)
    u_h = [
        wiring.u_h(put(wiring, k / 20, cmd_vel=twist(v, 1)), stick) for k, v in enumerate(speeds)
    ]
    assert np.array(u_h) == pytest.approx(np.array([[0, 1], [0, 1], [0.2, 1], [0, 1]]))


def test_in_shadow_mode_a_car_s_command_topic_wins_over_the_operator():
    wiring = Wiring(load_scenario('car', ['vehicle.shadow=true']))
    assert wiring.u_h(Moment(0, 0), [0.5]) == [0.5]
    command = SimpleNamespace(accel=SimpleNamespace(linear=SimpleNamespace(x=-1.0)))
    assert wiring.u_h(put(wiring, 0.1, cmd_accel=command), [0.5]) == [-1.0]
    assert 'stale' in wiring.u_h(Moment(9, 9), [0.5])


def test_a_base_that_is_driven_by_speed_learns_the_same_takeover_in_shadow_as_in_manual():
    """One simulated drive. Shadow mode hears each speed half a period after it was sent."""
    scenario, robot = load_scenario('turtlebot', ['vehicle.shadow=true']), Robot(seed=0)
    wiring, dt, states, sticks, heard = Wiring(scenario), 1 / scenario.rate, [], [], []
    for k in range(4000):
        now = put(wiring, k * dt, range=sonar(robot.range(), least=0.05))
        states.append(wiring.state.newest(now))
        heard.append(wiring.u_h(now, [2 * robot.speed, 0.0]))
        sticks.append([robot.stick(), 0.0])
        robot.advance(robot.speed + sticks[-1][0] * dt, dt)
        put(wiring, (k + 0.5) * dt, cmd_vel=twist(robot.speed))
    t = np.arange(5, 3900) * dt
    in_manual = takeover_gain(scenario, t, states[5:3900], sticks[5:3900])
    in_shadow = takeover_gain(scenario, t, states[5:3900], heard[5 + wiring.hindsight :][: len(t)])
    assert in_shadow == pytest.approx(in_manual, rel=0.01)


def test_a_message_that_lacks_a_joint_says_nothing_about_it():
    sensing = Sensing({'signals.x': '`/j.position[a]` + `/j.position[b]`'}, TIMEOUT)

    def send(t, name, value):
        now = Moment(t, t)
        sensing.put('/j', SimpleNamespace(name=[name], position=[value]), t, now)
        return sensing.newest(now)

    send(1.0, 'a', 1.0)
    assert send(1.01, 'b', 2.0) == send(1.02, 'gripper', 9.0) == [3.0]
    assert isinstance(send(2.0, 'b', 2.0), str)
