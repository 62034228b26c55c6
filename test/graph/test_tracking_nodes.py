"""Tracking laws through the real nodes: the simulated plant, and an Ackermann base on a stand."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rosbags.highlevel import AnyReader
from sensor_msgs.msg import Range
from single_track import STATES, gains, policy
from std_msgs.msg import Float32MultiArray, Float64, String
from vehicle_rig import feed

from slqr_ros import api, msg, srv
from slqr_ros.core.policy import Roles
from slqr_ros.nodes.design import LAWS, laws_message, laws_of, static_part
from slqr_ros.nodes.topics import LATCHED, message_type
from slqr_ros.sim.loop import simulate

ON_A_STAND = ('sharing.takeover=true', 'sharing.timeout=100', 'envelope.standstill=0')
AN_ARRAY = ('vehicle.type=std_msgs/Float32MultiArray', 'vehicle.fields=["data[0]","data[1]"]')


def test_the_message_holds_the_whole_law_and_the_released_ones_only_what_is_safe():
    safe = policy(integrates=False)
    safe = replace(safe, K=-np.eye(1, 5), tracking=replace(safe.tracking, static_is_safe=True))
    roles = Roles(('curvature', 'speed'), 'speed', ('offset',))
    origin = api.LearnedFor(np.eye(5, 1), np.eye(5), np.eye(1), np.eye(1), 20.0, roles=roles)
    sent = replace(gains(safe, policy()), learned_for=origin)
    message = laws_message(sent, ())
    policies, origin = laws_of(message, sent.states, sent.inputs)
    assert all(policies[name].acts_as(getattr(sent, name)) for name in sent.accepted)
    assert origin.roles == roles
    released = static_part(message).gains
    assert (released.assist.k[0], released.takeover.status) == (-1, msg.Policy.WITHDRAWN)
    message.takeover_tracking.d.pop()
    with pytest.raises(api.InputError, match='takeover gain has a tracking law whose D needs'):
        laws_of(message, sent.states, sent.inputs)


def test_the_lockstep_graph_commands_what_copilot_does_against_a_rate_limit(graph):
    changes = ('sim.speed=0', 'sim.duration=9', 'sim.human.leaves_at=3', 'limits.rate=0.004')
    file = graph.scenario('steering', *changes, 'record=bag')
    start = graph.folder / 'start.yaml'
    api.save_gains(gains(takeover=policy(5, 35)), start)
    names = ('controller', 'human', 'learner', 'recorder', 'plant')
    *_, recorder, plant = (graph.start(name, file, start) for name in names)
    assert graph.finish(plant) == 0
    recorder.terminate()
    assert graph.finish(recorder) == 0
    with AnyReader([graph.folder / 'bag']) as reader:
        bag = {it.topic: reader.deserialize(raw, it.msgtype) for it, _, raw in reader.messages()}
    assert bag['/laws'].takeover_tracking.values[-1] == 35
    assert bag['/gains'].takeover.status != msg.Policy.ACCEPTED

    scenario = api.load_scenario(file)
    theirs = np.concatenate([it.u_a for it in api.read_samples(graph.folder / 'bag', scenario)])
    ours = simulate(scenario, gains=api.load_gains(start), learn=False).samples.u_a
    assert np.isclose(np.abs(np.diff(ours[60:, 0])), 0.004 / 20).sum() > 20
    assert theirs == pytest.approx(ours, abs=1e-9)


def with_pedals(steering):
    """The same law for the inputs [acceleration, steering]."""

    def rows(part):
        return np.concatenate([0 * part, part], axis=1)

    law = steering.tracking
    parts = {key: rows(getattr(law, key)) for key in ('u0', 'D', 'integral', 'feedforward')}
    law = replace(law, K=rows(np.insert(law.K, 5, 0, axis=2)), **parts)
    whole = replace(steering, K=np.zeros((2, 5)), u0=np.zeros(2), tracking=law)
    return api.Gains(STATES, ('acceleration', 'steering'), takeover=whole)


def test_an_ackermann_base_is_steered_within_the_range_and_the_envelope(graph):
    """Without ackermann_msgs, the same two numbers go into an array."""
    real = find_spec('ackermann_msgs')
    kind = message_type('ackermann_msgs/AckermannDriveStamped') if real else Float32MultiArray
    changes = ON_A_STAND + (() if real else AN_ARRAY)
    file, start = graph.scenario('ackermann', *changes), graph.folder / 'start.yaml'
    api.save_gains(with_pedals(policy(4, 6)), start)
    lane, odom = Odometry(), Odometry()
    lane.pose.pose.position.y, odom.twist.twist.linear.x = 0.5, 9.0
    feed(graph, lane=lane, odom=odom, lane_curvature=Float64(), u_h=msg.Input(u=[0.0, 0.0]))
    commands, alerts = (
        graph.listen('ackermann_cmd', kind),
        graph.listen('alert', String, latched=True),
    )
    acted = graph.listen('acted', msg.Acted)
    graph.start('vehicle', file)
    graph.start('controller', start)  # The gains file alone is enough for it.

    def ask():
        return graph.call('set_mode', srv.SetMode, mode='takeover')

    def angle():
        return commands[-1].drive.steering_angle if real else commands[-1].data[1]

    graph.wait(lambda: 'speed is above the range 4 to 6' in ask().message, 'the refusal')
    wider = laws_message(with_pedals(policy(4, 9.5)), ())
    graph.node.create_publisher(msg.Laws, LAWS, LATCHED).publish(wider)
    graph.node.create_publisher(msg.Gains, 'gains', LATCHED).publish(static_part(wider).gains)
    graph.wait(lambda: ask().success, 'takeover in the wider range')
    graph.wait(lambda: commands and angle() < -0.005, 'steering to the right')

    lane.pose.pose.position.y, odom.twist.twist.linear.x = 20.0, 12.0
    graph.wait(lambda: all(it in alerts[-1].data for it in ('its lane', 'is above')), 'alerts')
    limit = 3 * (2.8 / 12**2 + 0.005)
    graph.wait(lambda: angle() == pytest.approx(-limit, abs=1e-4), 'the envelope')
    graph.wait(lambda: acted[-1].cut[1] > 0.1 and acted[-1].u_a[1] == pytest.approx(-limit))


def test_a_vehicle_that_follows_too_steers_on_without_its_leader(graph):
    states, K = (*STATES, 'gap'), np.array([[0.0] * 6, [-0.01, 0, 0, 0, 0, 0]])
    held = api.Policy(K, np.eye(6), np.zeros(6), np.zeros(2))
    start = graph.folder / 'start.yaml'
    api.save_gains(api.Gains(states, ('acceleration', 'steering'), None, held), start)
    file = graph.scenario(
        'ackermann',
        *(f'states={list(states)}', 'cost.Q=[1,1,1,1,1,1]', 'operating_point=0', *ON_A_STAND),
        *('signals.gap=`range.range`', 'envelope.gap=gap', 'envelope.lead_speed=speed', *AN_ARRAY),
    )
    lane, odom, sonar = Odometry(), Odometry(), Range(range=80.0, max_range=150.0)
    odom.twist.twist.linear.x = 5.0
    feed(
        graph,
        lane=lane,
        odom=odom,
        range=sonar,
        lane_curvature=Float64(),
        u_h=msg.Input(u=[0.0, 0.0]),
    )
    commands = graph.listen('ackermann_cmd', Float32MultiArray)
    alerts = graph.listen('alert', String, latched=True)
    for name in ('vehicle', 'controller'):
        graph.start(name, file, start)
    graph.wait(lambda: graph.call('set_mode', srv.SetMode, mode='takeover').success, 'takeover')
    sonar.range = float('inf')
    graph.wait(lambda: alerts and 'no target' in alerts[-1].data, 'the alert')
    lane.pose.pose.position.y = 0.5
    graph.wait(lambda: commands and commands[-1].data[1] == pytest.approx(-0.005), 'steering')
