"""Vehicle and operator on one host, controller and learner on another: two network namespaces."""

import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import pytest

ADDRESSES = {'car': '192.0.2.1', 'desk': '192.0.2.2'}
ON_HOST = 'mount --bind "$0" /dev/shm && exec "$@"'
CRUISE = """
/**:
  ros__parameters:
    states: [speed_error]
    inputs: [acceleration]
    B: [1.0]
    cost: {Q: [4.0], M: [1.0], R: [1.0]}
    signals: {speed_error: "`odom.twist.twist.linear.x` - 10"}
    learning: {aim: fixed, nudge: {every: 1.0, duration: 0.5}}
    limits: {min: [-8.0], max: [2.0]}
    envelope: {speed: "`odom.twist.twist.linear.x`"}
    vehicle: {topic: cmd_accel, type: geometry_msgs/msg/AccelStamped, fields: [accel.linear.x]}
"""
"""A plant that is learned in seconds, since this test runs in real time."""


def ip(*words):
    subprocess.run(['ip', *words], check=True, capture_output=True)


def on(host, tag, folder):
    """Each host gets its own shared memory too, or DDS would go around the link."""
    (peer,) = (address for name, address in ADDRESSES.items() if name != host)
    isolated = ('ip', 'netns', 'exec', f'{tag}{host}', 'sh', '-c', ON_HOST, f'{folder}/{host}')
    return (*isolated, 'env', f'ROS_STATIC_PEERS={peer}')


@pytest.fixture
def tag(tmp_path):
    tag, made = f'slqr{uuid.uuid4().hex[:6]}', []
    try:
        for host in ADDRESSES:
            if (
                not shutil.which('ip')
                or subprocess.run(['ip', 'netns', 'add', tag + host]).returncode
            ):
                pytest.skip('network namespaces need root and iproute2')
            made.append(tag + host)
            (tmp_path / host).mkdir()
        ip('-n', made[0], 'link', 'add', 'car', 'type', 'veth', 'peer', 'desk', 'netns', made[1])
        for host, address in ADDRESSES.items():
            ip('-n', tag + host, 'address', 'add', f'{address}/30', 'dev', host)
            for device in ('lo', host):
                ip('-n', tag + host, 'link', 'set', device, 'up')
        yield tag
    finally:
        for name in made:
            ip('netns', 'delete', name)


def test_it_learns_across_the_link_and_survives_a_cut(graph, tag):
    graph.environment['PYTHONPATH'] = os.pathsep.join(
        filter(None, (str(Path(__file__).parents[1]), os.environ.get('PYTHONPATH')))
    )
    inside = graph.spawn(
        'car', *on('car', tag, graph.folder), sys.executable, __file__, tag, graph.folder
    )
    assert graph.finish(inside, patience=500) == 0
    assert 'recovered' in inside.output


def drive(graph, tag, folder):
    """On the car's host: a gusty wind, and a driver who holds the speed loosely."""
    from vehicle_rig import Rig

    from slqr_ros import msg
    from slqr_ros.nodes.topics import seconds

    (cruise := Path(folder, 'cruise.yaml')).write_text(CRUISE)
    rig = Rig(graph, 'learning.nudge.size=0.5', 'sharing.takeover=false', scenario=cruise, nodes=())
    rig.gains = None
    for name in ('vehicle', 'operator'):
        rig.start(name)
    for name in ('controller', 'learner'):
        rig.start(name, prefix=on('desk', tag, folder))
    start, noise = time.time(), random.Random(0)
    car = {'t': start, 'error': 1.0}

    def move():
        now = time.time()
        dt, car['t'] = now - car['t'], now
        command = rig.commands[-1].accel.linear.x if engaged() else 0.0
        car['error'] += math.expm1(-dt) * (car['error'] - command) + noise.gauss(0, 0.3 * dt**0.5)
        wish = -0.5 * car['error']
        # With no noise, this process's own hiccups would contradict any model.
        rig.messages['odom'].twist.twist.linear.x = noise.gauss(10 + car['error'], 0.01)
        rig.messages['joy'].axes = [0.0, wish / (2.0 if wish > 0 else 8.0)]
        return now

    def engaged():
        return rig.commands and rig.modes and 'operator' not in rig.modes[-1].reason

    def in_mode(mode, reason=''):
        graph.wait(lambda: rig.modes[-1].mode == mode and reason in rig.modes[-1].reason, mode)

    rig.clock = move
    applied = graph.listen('applied', msg.Applied)
    reports = graph.listen('controller_status', msg.ControllerStatus, latched=True)
    learning = graph.listen('learner_status', msg.LearnerStatus, latched=True)
    graph.wait(lambda: rig.set_mode('explore').success, 'the other host')
    graph.wait(lambda: reports and reports[-1].has_assist, 'an assist', patience=300)
    print(learning[-1].waiting_for)
    print(f'learned in {time.time() - start:.0f} s')
    graph.wait(lambda: rig.set_mode('assist').success, 'the vehicle to hear of it')
    graph.wait(lambda: applied[-1].engaged and applied[-1].u_a[0] != 0)

    ip('-n', f'{tag}desk', 'link', 'set', 'desk', 'down')
    deadline = time.time() + rig.settings.timeout + 2 / rig.settings.rate
    in_mode('manual', 'controller is absent')
    graph.wait(lambda: not graph.node.count_publishers('/u_a'), 'DDS to give the other host up')
    alone = [sample for sample in applied if seconds(sample.header.stamp) > deadline]
    assert all(sample.driving and list(sample.u_a) == [0] for sample in alone)
    assert any(abs(sample.u_h[0]) > 0.05 for sample in alone)

    ip('-n', f'{tag}desk', 'link', 'set', 'desk', 'up')
    mended = time.time()
    in_mode('assist')
    graph.wait(lambda: seconds(learning[-1].header.stamp) > mended, 'the learner')
    assert rig.all_running()
    print(f'recovered in {time.time() - mended:.1f} s')


if __name__ == '__main__':
    from graph_harness import Graph

    with tempfile.TemporaryDirectory() as scratch, Graph(Path(scratch)) as on_the_car:
        drive(on_the_car, *sys.argv[1:])
