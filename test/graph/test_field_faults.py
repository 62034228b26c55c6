"""Operators and vehicles that are present and wrong, on real nodes."""

import math
import os
import random
import signal
import time
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from fault_table import freeze, kill, thaw
from geometry_msgs.msg import AccelStamped, TwistStamped
from graph_harness import Graph
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Joy, Range
from std_msgs.msg import Float64MultiArray, Header
from vehicle_rig import HUMAN, STOP, Rig, feed, near, write_gains

from slqr_ros import msg
from slqr_ros.nodes.composition import Options, compose

EFFORT = ('vehicle.type=std_msgs/Float64MultiArray', 'vehicle.fields=data[0]', 'vehicle.topic=out')


@pytest.fixture(scope='module')
def rig(tmp_path_factory):
    with Graph(tmp_path_factory.mktemp('field')) as graph:
        yield Rig(graph, timeout=36, nodes=('vehicle', 'operator', 'controller', 'watchdog'))


def set_speed(rig, speed, gap):
    for topic in ('odom', 'lead_odom'):
        rig.messages[topic].twist.twist.linear.x = speed
    rig.messages['range'].range = gap


def test_a_parked_car_stays_when_the_pad_dies(rig):
    rig.enter('manual')
    rig.messages['joy'].axes = [0.0, 0.0]
    set_speed(rig, 0.0, 50.0)
    rig.expect('manual', command=0.0)
    rig.commands_after(time.time(), 10)
    del rig.messages['joy']
    since = time.time()
    rig.expect('stop', 'standstill', command=0.0)
    assert max(rig.commands_after(since)) <= 0


def test_the_assist_does_not_drive_off_from_a_standstill(rig):
    rig.enter('assist')
    rig.messages['joy'].axes = [0.0, -0.5]
    set_speed(rig, 0.0, 3.0)
    rig.expect('assist', 'standstill', command=-4.0)
    rig.messages['joy'].axes = [0.0, 0.0]
    rig.expect('assist', 'standstill', command=0.0)
    assert set(rig.commands_after(time.time(), 10)) == {0.0}


def test_the_top_speed_holds_and_the_diagnostics_say_so(rig):
    rig.enter('assist')
    rig.messages['joy'].axes = [0.0, 0.0]
    set_speed(rig, 33.5, 140.0)
    rig.expect('assist', 'top speed', command=0.0)
    status = rig.diagnosed('vehicle', 'the envelope holds the top speed')
    assert ('limited by', 'the envelope') in [(pair.key, pair.value) for pair in status.values]


def test_a_range_that_is_too_close_brakes_in_full(rig):
    rig.enter('takeover')
    rig.messages['range'].range = -math.inf
    rig.expect('takeover', 'keeps the distance', command=-8.0)


def test_a_noisy_range_that_freezes_is_absent(rig):
    rig.enter('takeover')
    rng, sent = random.Random(0), []

    def shake(t):
        if len(sent) < 60:
            sent.append(t)
            rig.messages['range'].range = rng.gauss(18, 0.05)
        return t

    rig.stamps['range'] = shake
    rig.expect('stop', 'range.range is frozen')
    kill(rig, 'vehicle')  # It would take the stand's constant range for frozen too.
    rig.start('vehicle')


def test_a_stick_that_reads_full_after_a_reconnection_does_not_count(rig):
    rig.enter('alone')
    rig.messages['joy'] = joy = Joy(axes=[1.0, 1.0], buttons=[0, 0, 0, 0, 1])
    rig.diagnosed('operator', 'axis 1 has not been seen at rest')
    assert max(rig.commands_after(time.time())) < 0
    joy.axes = [1.0, 0.0]
    rig.diagnosed('operator', 'driving')
    joy.axes = [1.0, 1.0]
    rig.expect('manual', command=2.0)


def test_a_second_vehicle_node_does_not_command(rig):
    rig.enter('manual')
    since, newcomer = time.time(), rig.graph.start('vehicle', rig.file)
    assert rig.graph.finish(newcomer) == 2
    assert 'already commands /cmd_accel' in newcomer.output
    assert all(near(command, HUMAN) for command in rig.commands_after(since))
    rig.diagnosed('watchdog', 'watching')
    status = rig.diagnosed('vehicle', 'manual')
    assert 'also publishes' not in status.message
    assert ('watchdog', 'listening') in [(pair.key, pair.value) for pair in status.values]


def test_the_watchdog_stops_for_a_frozen_vehicle_node_and_then_lets_it_go_on(rig):
    rig.enter('manual')
    rig.diagnosed('watchdog', 'watching')
    freeze(rig, 'vehicle')
    try:
        assert set(rig.commands_after(time.time())) == {STOP}
        rig.diagnosed('watchdog', 'the vehicle node is silent')
    finally:
        thaw(rig, 'vehicle')
    rig.diagnosed('watchdog', 'watching')
    rig.enter('manual')
    assert all(near(command, HUMAN) for command in rig.commands_after(time.time(), 10))


def test_a_vehicle_node_gives_way_to_an_older_one_on_another_host(graph):
    out, node = (
        graph.listen('cmd_accel', AccelStamped),
        graph.start('vehicle', graph.scenario('car')),
    )
    graph.wait(lambda: out, 'a first command')
    feed(graph, **{'cmd_accel/slqr_heartbeat': Header(frame_id='process 7 on elsewhere')})
    assert graph.finish(node) == 2
    assert '(process 7 on elsewhere) already commands /cmd_accel' in node.output


def test_game_controller_node_drives_the_shipped_car(graph):
    file = graph.scenario('car', 'operator.driver=game_controller_node', 'sharing.timeout=125')
    joy = feed(graph, joy=Joy(axes=[0.0] * 6, buttons=[int(i == 9) for i in range(21)]))['joy']
    u_h = graph.listen('u_h', msg.Input)
    graph.start('operator', file)
    for left, right, u in ((0, 0, 0), (0, -1, 2), (0, 0, 0), (-1, 0, -8)):
        joy.axes[4], joy.axes[5] = left, right
        u_h.clear()
        graph.wait(lambda u=u: u_h and list(u_h[-1].u) == [u], f'u_h = {u}')


def test_a_teleop_topic_that_is_the_command_topic_is_refused(graph):
    echo = ('--set=operator.source=twist', '--set=operator.topic=/bot/cmd_vel')
    file = graph.scenario('turtlebot', 'operator.source=twist', 'operator.topic=teleop')
    ended = [graph.slqr('run', 'turtlebot', '--namespace=bot', *echo)]
    ended += [graph.start(name, file, remap='teleop:=cmd_vel') for name in ('vehicle', 'operator')]
    for process in ended:
        assert graph.finish(process) == 2
        assert 'hear itself' in process.output


def test_an_effort_is_not_left_on_and_the_watchdog_brakes_it_only_until_rest(graph):
    rig = Rig(graph, *EFFORT, nodes=('vehicle', 'watchdog'))
    out = graph.listen('out', Float64MultiArray)
    graph.wait(lambda: out and out[-1].data[0] == STOP, 'the stop')
    rig.diagnosed('watchdog', 'watching')
    rig.nodes['vehicle'].terminate()
    assert graph.finish(rig.nodes['vehicle']) == 0
    graph.wait(lambda: any(command.data[0] == 0 for command in out), 'the last word')
    rig.diagnosed('watchdog', 'silent')
    graph.wait(lambda: out[-1].data[0] == STOP, 'the watchdog to brake')
    set_speed(rig, 0.0, 18.0)
    graph.wait(lambda: out[-1].data[0] == 0, 'it to let off')


def robot(graph):
    """Feed a TurtleBot's topics, and return its gamepad and its commands."""
    sensors = {'odom': Odometry(), 'range': Range(range=2.0, max_range=3.0)}
    joy = feed(graph, joy=Joy(axes=[0.0, 0.0], buttons=[0, 0, 0, 0, 1]), **sensors)['joy']
    return joy, graph.listen('cmd_vel', TwistStamped), graph.listen('mode', msg.Mode, latched=True)


def test_a_base_with_no_timeout_is_stopped_when_the_vehicle_node_is_killed(graph):
    (joy, out, modes), said = robot(graph), graph.listen('/diagnostics', DiagnosticArray)
    run = graph.slqr('run', 'turtlebot', '--set=sharing.timeout=50')
    graph.wait(lambda: modes and 'waiting' not in modes[-1].reason, 'the operator')
    joy.axes = [0.5, 1.0]
    graph.wait(lambda: out and out[-1].twist.linear.x > 0.2, 'it to drive')
    graph.wait(lambda: any(it.status[0].message == 'watching' for it in said), 'the watchdog')
    vehicle = Path(f'/proc/{run.pid}/task/{run.pid}/children').read_text().split()[0]
    os.kill(int(vehicle), signal.SIGKILL)
    assert graph.finish(run) == 1
    graph.wait(lambda: (out[-1].twist.linear.x, out[-1].twist.angular.z) == (0, 0), 'the stop')


def test_a_robot_whose_speed_is_only_commanded_stays_parked(graph):
    released = Path(__file__).parents[1] / 'released/ec7cf47/scenarios/turtlebot.yaml'
    file = graph.scenario(released, 'sharing.takeover=true', 'sharing.timeout=50')
    gains = write_gains(
        graph.folder / 'g.yaml',
        ('gap_error', 'relative_speed'),
        ('acceleration', 'turn'),
        takeover=0.6,
    )
    joy, out, modes = robot(graph)
    reports = graph.listen('controller_status', msg.ControllerStatus, latched=True)
    for name in ('vehicle', 'operator', 'controller'):
        graph.start(name, file, gains)
    graph.wait(lambda: reports and modes and modes[-1].reason == 'started in manual')
    joy.buttons[4] = 0
    graph.wait(lambda: 'standstill' in modes[-1].reason, 'the reason')
    assert {command.twist.linear.x for command in out} == {0.0}


def test_slqr_run_in_shadow_logs_what_drove_the_base(graph):
    teleop = feed(graph, cmd_vel=TwistStamped(), odom=Odometry(), range=Range(range=2.0))['cmd_vel']
    teleop.twist.linear.x, teleop.twist.angular.z = 0.1, 0.3
    applied = graph.listen('applied', msg.Applied)
    same_topic = ('--set=operator.source=twist', '--set=operator.topic=cmd_vel')
    graph.slqr('run', 'turtlebot', '--shadow', '--set=sharing.timeout=50', *same_topic)
    graph.wait(lambda: applied and list(applied[-1].u_h) == [0.0, 0.3], 'a steady speed')
    applied.clear()
    teleop.twist.linear.x = 0.2
    graph.wait(lambda: any(sample.u_h[0] > 0 for sample in applied), 'the change of speed')
    assert graph.node.count_publishers('/cmd_vel') == 1


def test_the_simulated_plant_obeys_the_envelope(graph):
    file = graph.scenario('drive', 'envelope.speed_max=20.5', 'envelope.bounds_operator=true')
    feed(graph, u_h=msg.Input(u=[2.0]))
    applied, modes = (
        graph.listen('applied', msg.Applied),
        graph.listen('mode', msg.Mode, latched=True),
    )
    graph.start('plant', file)
    graph.wait(lambda: len(applied) > 60 and 'top speed' in modes[-1].reason, 'the envelope')
    assert 20.3 < 20 + max(sample.x[2] for sample in applied) < 1.02 * 20.5


def test_only_a_vehicle_that_commands_has_a_watchdog():
    assert compose(Options('car')).watchdog.name == 'watchdog'
    assert not compose(Options('car', shadow='true')).watchdog
    assert not compose(Options('car_following')).watchdog
