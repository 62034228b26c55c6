"""The paper's car through the ROS graph, with every node a process of its own."""

import json
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from graph_harness import Graph
from rosbags.highlevel import AnyReader
from rosgraph_msgs.msg import Clock

from slqr_ros import msg, srv
from slqr_ros.nodes.topics import NEWEST, seconds
from slqr_ros.scenario import load_scenario
from slqr_ros.sim.loop import simulate
from slqr_ros.storage.gains_file import load_gains

RICCATI = {'assist': [0.227343, 0.264911, -0.264911], 'takeover': [0.560660, 0.707107, -0.707107]}
UNPACED = ('--speed', '0')


def assert_optimal(folder):
    gains = load_gains(folder / 'gains.yaml')
    for name, K in RICCATI.items():
        assert getattr(gains, name).K[0] == pytest.approx(K, rel=0.01)


def read(bag, topic):
    """Each stamp's message, by a reader that is not ours."""
    with AnyReader([bag]) as reader:
        wanted = [c for c in reader.connections if c.topic == topic]
        messages = [reader.deserialize(raw, c.msgtype) for c, _, raw in reader.messages(wanted)]
    return list({seconds(m.header.stamp): m for m in messages}.values())


@pytest.fixture(scope='module')
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp('demo')
    with Graph(folder) as graph:
        run = graph.slqr('run', 'car_following', *UNPACED, '--out', 'out', '--record', 'bag')
        assert graph.finish(run) == 0
    return SimpleNamespace(out=folder / 'out', bag=folder / 'bag', output=run.output)


def test_the_demo_learns_assists_and_takes_over(demo):
    assert_optimal(demo.out)
    assert 'Riccati' in demo.output
    assert (demo.out / 'report.html').stat().st_size > 10_000
    modes = [message.mode for message in read(demo.bag, '/mode')]
    assert modes[-2:] == ['assist', 'takeover']
    samples = read(demo.bag, '/applied')
    assert len(samples) == 3000
    alone = np.array([sample.x for sample in samples if not sample.driving])
    assert np.abs(alone[-1]).max() < 0.02 * np.abs(alone).max()


def test_the_papers_on_policy_estimator_is_within_1_percent_in_10_s(graph):
    settings = ('--set', 'learning.algorithm=on_policy', '--set', 'learning.estimator=paper')
    run = graph.slqr('run', 'car_following', *UNPACED, '--duration', '10', '--out', '.', *settings)
    assert graph.finish(run) == 0
    assert_optimal(graph.folder)


def test_one_seed_gives_one_result_at_any_speed_and_with_a_node_held_up(graph, demo):
    file = graph.scenario('car_following', 'sim.speed=3', 'sim.duration=6')
    samples = graph.listen('applied', msg.Applied)
    nodes = [graph.start(name, file) for name in ('learner', 'controller', 'plant')]
    graph.wait(lambda: graph.node.count_publishers('/applied'))  # Or the run may end unheard.
    nodes.insert(2, graph.start('human', file))
    for node, name in zip(nodes, ('learner', 'controller', 'human'), strict=False):
        goal, said = len(samples) + 60, len(nodes[-1].output)
        graph.wait(lambda goal=goal: len(samples) > goal)
        node.send_signal(signal.SIGSTOP)
        graph.wait(lambda n=name, s=said: f'waiting for the {n}' in nodes[-1].output[s:])
        node.send_signal(signal.SIGCONT)
    assert graph.finish(nodes[-1]) == 0
    first = {seconds(sample.header.stamp): sample for sample in read(demo.bag, '/applied')}
    assert seconds(samples[-1].header.stamp) > 5
    for sample in samples:
        same = first[seconds(sample.header.stamp)]
        assert [*sample.x, *sample.u_a] == [*same.x, *same.u_a]


def test_copilot_gives_the_same_commands_as_the_graph(graph, demo):
    rough = ('sim.sensor.drop=0.05', 'sim.sensor.jitter=0.2', 'limits.rate=20', 'rate=20')
    rough += ('sim.human.delay=0.8', 'sim.human.leaves_at=55', 'sim.duration=60')
    settings = [f'--set={setting}' for setting in rough]
    assert graph.finish(graph.slqr('run', 'noisy_car', *UNPACED, '--record=bag', *settings)) == 0
    for bag, scenario in (
        (demo.bag, load_scenario('car_following')),
        (graph.folder / 'bag', load_scenario('noisy_car', rough)),
    ):
        theirs, ours = read(bag, '/applied'), simulate(scenario).samples
        assert ours.engaged.any()
        for name in ('x', 'u_h', 'u_a', 'driving', 'engaged'):
            assert np.array_equal([getattr(row, name) for row in theirs], getattr(ours, name))


def test_the_runs_bag_gives_the_same_gains_offline(graph, demo):
    learn = graph.slqr('learn', demo.bag, '--config', 'car_following', '--out', '.')
    assert graph.finish(learn) == 0
    assert_optimal(graph.folder)


def test_the_player_feeds_the_bag_to_the_learner(graph, demo):
    assert graph.finish(graph.slqr('run', 'car_following', '--replay', demo.bag, '--out', '.')) == 0
    assert_optimal(graph.folder)


def test_the_learner_takes_a_best_effort_bag_that_loops(graph, demo):
    statuses = graph.listen('learner_status', msg.LearnerStatus, latched=True)
    learner = graph.start('learner', graph.scenario('car_following', 'out=.'))
    first = graph.call('learn', srv.Learn)
    assert not first.success
    assert 'collecting' in first.message
    publisher = graph.node.create_publisher(msg.Applied, 'applied', NEWEST)
    rows = read(demo.bag, '/applied')[:1000]

    def send(row):
        message = msg.Applied(x=row.x.tolist(), u_h=row.u_h.tolist(), u_a=row.u_a.tolist())
        message.driving, message.engaged = bool(row.driving), bool(row.engaged)
        message.header.stamp.sec = int(row.header.stamp.sec)
        message.header.stamp.nanosec = int(row.header.stamp.nanosec)
        publisher.publish(message)
        return statuses and statuses[-1].seen and statuses[-1].header.stamp == message.header.stamp

    for i, row in enumerate([*rows[:-1], rows[0], rows[-1], *rows[1:]]):
        if i % 50:
            send(row)
        else:
            graph.wait(lambda row=row: send(row), 'the learner')
    reply = graph.call('learn', srv.Learn)
    assert reply.success
    assert list(reply.gains.takeover.k) == pytest.approx(RICCATI['takeover'], rel=0.01)
    assert learner.poll() is None


def test_no_node_writes_to_a_shared_memory_port_that_a_dead_peer_could_block(graph):
    file = graph.scenario('car_following', 'sim.lockstep=false')
    plant, *others = (graph.start(name, file) for name in ('plant', 'human', 'controller'))
    graph.wait(lambda: 'explore' in plant.output)
    for node in (plant, *others):
        maps = Path(f'/proc/{node.pid}/maps').read_text()
        assert 'fastrtps_port' not in maps
        assert 'fastdds_port' not in maps


def test_a_plant_alone_says_whom_it_is_waiting_for(graph):
    plant = graph.start('plant', graph.scenario('car_following'))
    graph.wait(lambda: 'waiting for the human and the controller and the learner' in plant.output)


@pytest.mark.parametrize('how', ['ctrl_c', 'terminate'])
def test_an_interrupt_ends_every_node_and_leaves_a_readable_bag(graph, how):
    samples, ticks = graph.listen('applied', msg.Applied), graph.listen('/clock', Clock)
    run = graph.slqr('run', 'car_following', '--duration', '0', '--record', 'bag')
    graph.wait(lambda: len(samples) > 100 and ticks and seconds(ticks[-1].clock) > 1)
    getattr(run, how)()
    assert graph.finish(run) == 0
    assert len(read(graph.folder / 'bag', '/applied')) >= 100
    inspect = graph.spawn('inspect', sys.executable, '-m', 'slqr_ros', 'inspect', 'bag', '--json')
    assert graph.finish(inspect) == 0
    assert json.loads(inspect.output)['topics']['/applied']['count'] >= 100


def test_outside_lockstep_the_simulated_human_drives_on_without_the_controller(graph):
    file = graph.scenario(
        'car_following', 'sim.lockstep=false', 'sim.duration=0', 'sharing.timeout=200'
    )
    modes = graph.listen('mode', msg.Mode, latched=True)
    controller, *_ = (graph.start(name, file) for name in ('controller', 'human', 'plant'))
    graph.wait(lambda: modes and modes[-1].mode == 'explore')
    assert 'no accepted' in graph.call('set_mode', srv.SetMode, mode='takeover').message
    controller.kill()
    graph.wait(lambda: modes[-1].mode == 'manual' and 'controller is absent' in modes[-1].reason)
