import math
import time

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, JointState, Range
from std_msgs.msg import Float64MultiArray
from vehicle_rig import ASSIST, HUMAN, STOP, Rig, feed, near, write_gains

from slqr_ros import msg
from slqr_ros.nodes.topics import NEWEST, seconds, stamp_of

NO_LEARNER = ('vehicle', 'operator', 'controller')


def test_it_starts_in_manual_the_brake_wins_and_buttons_change_the_mode(graph):
    rig = Rig(graph, nodes=NO_LEARNER)
    rig.expect('manual', 'started in manual')
    graph.wait(lambda: rig.commands, 'a command')
    assert all(near(command.accel.linear.x, HUMAN, STOP) for command in rig.commands)
    rig.enter('manual')
    joy = rig.messages['joy']
    joy.buttons = [1, 0, 0, 0, 1]
    rig.expect('assist')
    joy.axes = [0.0, -0.1]
    rig.expect('assist', command=-0.8)
    joy.axes = [0.0, 1.0]
    rig.expect('assist', command=2.0)
    rig.enter('takeover')
    rig.messages['joy'].axes = [0.0, 0.5]
    rig.expect('manual', 'firm input', command=1.0)
    rig.diagnosed('vehicle', 'firm input')


@pytest.mark.parametrize('how', ['ctrl_c', 'terminate'])
def test_its_last_command_is_the_stop(graph, how):
    rig = Rig(graph, nodes=['vehicle'])
    feed(graph, u_h=msg.Input(u=[HUMAN]))
    rig.expect('manual')
    getattr(rig.nodes['vehicle'], how)()
    assert graph.finish(rig.nodes['vehicle']) == 0
    graph.wait(lambda: rig.commands[-1].accel.linear.x == STOP)


def test_bad_inputs_from_other_nodes_count_as_absent(graph):
    rig = Rig(graph, 'sharing.takeover=false', nodes=['vehicle'])
    inputs = feed(graph, u_h=msg.Input(u=[HUMAN]), u_a=msg.Input(u=[1e9]))
    rig.expect('manual', 'started in manual')
    for u, words in (([math.nan], 'not finite'), ([0.1, 0.1], 'wrong length')):
        inputs['u_a'].u = u
        rig.expect('manual', words)
    inputs['u_a'].u = [1e9]
    graph.wait(lambda: rig.set_mode('explore').success)
    rig.expect('explore', command=HUMAN + 1.0)
    for u, words in (([math.inf], 'not finite'), ([0.1, 0.1], 'wrong length')):
        inputs['u_h'].u = u
        rig.expect('stop', words)
        inputs['u_h'].u = [HUMAN]
        rig.expect('manual')


def test_gains_for_other_states_are_refused_with_the_reason(graph):
    rig = Rig(graph, nodes=['vehicle', 'operator'])
    write_gains(rig.gains, ('a', 'b', 'c'), rig.settings.inputs)
    rig.start('controller')
    rig.expect('manual', 'gains refused: the gains are for the states [a, b, c]')
    assert 'gains refused' in rig.set_mode('assist').message
    rig.diagnosed('controller', 'gains refused')


def test_shadow_mode_shows_u_a_and_never_commands(graph):
    watched = 'signals.u_h_acceleration=`imu.linear_acceleration.x`'
    rig = Rig(graph, 'vehicle.shadow=true', watched, nodes=['vehicle', 'controller'])
    feed(graph, imu=Imu())['imu'].linear_acceleration.x = 5.0
    u_a, applied = graph.listen('u_a', msg.Input), graph.listen('applied', msg.Applied)
    graph.wait(lambda: u_a and near(u_a[-1].u[0], ASSIST))
    graph.wait(lambda: applied and [*applied[-1].x, *applied[-1].u_h] == [1, 0, 0, 5])
    assert 'shadow' in rig.set_mode('assist').message
    assert all(list(sample.u_a) == [0] for sample in applied)
    assert graph.node.count_publishers('/cmd_accel') == 0


def test_joint_states_in_and_a_float_array_out(graph):
    signal = 'signals.gap_error=`joint_states.position[boom]`'
    array = (
        'vehicle.type=std_msgs/Float64MultiArray',
        'vehicle.fields=data[1]',
        'vehicle.topic=out',
    )
    rig = Rig(graph, signal, *array, nodes=NO_LEARNER)
    feed(graph, joint_states=JointState(name=['wheel', 'boom'], position=[9.0, 1.0]))
    out = graph.listen('out', Float64MultiArray)
    graph.wait(lambda: rig.set_mode('assist').success)
    graph.wait(lambda: out and list(out[-1].data) == pytest.approx([0, HUMAN + ASSIST]))


@pytest.mark.parametrize('kind', [Twist, TwistStamped])
def test_a_teleop_twist_drives_a_base_that_takes_a_speed(graph, kind):
    settings = ('operator.source=twist', 'operator.topic=teleop', 'sharing.timeout=30')
    file = graph.scenario('turtlebot', *settings)
    messages = feed(graph, teleop=kind(), odom=Odometry(), range=Range(range=1.0, max_range=3.0))
    twist = getattr(messages['teleop'], 'twist', messages['teleop'])
    twist.linear.x, twist.angular.z = 0.15, -0.4
    out = graph.listen('cmd_vel', TwistStamped)
    for name in ('vehicle', 'operator'):
        graph.start(name, file)
    graph.wait(lambda: out and abs(out[-1].twist.linear.x - 0.15) < 0.005)
    assert out[-1].twist.angular.z == pytest.approx(-0.4)
    del messages['teleop']
    graph.wait(lambda: (out[-1].twist.linear.x, out[-1].twist.angular.z) == (0, 0))
    assert all(0 <= command.twist.linear.x <= 0.22 for command in out)


def test_a_base_that_expects_another_type_is_named(graph):
    stamped = ('vehicle.type=geometry_msgs/msg/TwistStamped', 'vehicle.fields=twist.linear.x')
    rig = Rig(graph, *stamped, 'vehicle.topic=cmd_vel', nodes=['vehicle'])
    graph.listen('cmd_vel', Twist)
    rig.diagnosed('vehicle', 'expects geometry_msgs/msg/Twist on', 'geometry_msgs/msg/TwistStamped')


@pytest.mark.parametrize(
    ('override', 'words'),
    [
        ('vehicle.fields=accel.liner.x', 'did you mean linear'),
        ('vehicle.fields=accel.linear', 'not one floating-point number'),
        ('vehicle.type=no_msgs/msg/Thing', 'not installed'),
        ('vehicle.topic=cmd vel', 'not a valid topic name'),
    ],
)
def test_a_miswired_command_is_refused(graph, override, words):
    node = graph.start('vehicle', graph.scenario('car', override))
    assert graph.finish(node) == 2
    assert words in node.output


def test_clock_jumps_do_not_end_the_assist_and_a_stalled_clock_stops(graph):
    rig = Rig(graph, 'use_sim_time=true', 'sharing.takeover=false', nodes=NO_LEARNER)
    ticks, shift = graph.node.create_publisher(Clock, '/clock', NEWEST), [10 - time.time()]

    def clock():
        ticks.publish(Clock(clock=stamp_of(now := time.time() + shift[0])))
        return now

    rig.clock = clock
    rig.enter('assist')
    for target in (0.5, 5000.0):
        late, shift[0] = clock(), target - time.time()
        graph.wait(lambda t=target: t < seconds(rig.commands[-1].header.stamp) < t + 8)
        rig.stamps = dict.fromkeys(rig.messages, lambda _, late=late: late)
        rig.publish()
        rig.stamps = {}
        rig.commands_after(target + 2 * rig.settings.timeout)
        rig.expect('assist')
    rig.clock = lambda stalled=clock(): stalled  # noqa: B008
    rig.expect('stop')
    rig.diagnosed('vehicle', '/clock is not running')


def test_two_vehicles_under_two_namespaces_do_not_disturb_each_other(graph):
    left, right = (Rig(graph, namespace=name, nodes=NO_LEARNER) for name in ('left', 'right'))
    left.enter('assist')
    right.enter('manual')
    since = time.time()
    right.enter('takeover')
    right.nodes['controller'].kill()
    right.messages.clear()
    right.expect('stop')
    assert all(near(command, HUMAN + ASSIST) for command in left.commands_after(since))
