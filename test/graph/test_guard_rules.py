"""The guard's rules on real nodes: the pad, the watchdog, a second controller and the lifecycle."""

import math
import random
import time

import pytest
from fault_table import freeze, kill, thaw
from graph_harness import Graph
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from sensor_msgs.msg import Joy, JoyFeedback
from std_msgs.msg import Float64MultiArray
from vehicle_rig import STOP, TAKEOVER, Rig, near, write_gains

from slqr_ros import msg
from slqr_ros.nodes.topics import LATCHED

NODES = ('vehicle', 'operator', 'controller', 'watchdog')
FULL = -8.0


@pytest.fixture(scope='module')
def rig(tmp_path_factory):
    with Graph(tmp_path_factory.mktemp('rules')) as graph:
        yield Rig(graph, timeout=30, nodes=NODES)


def stick(rig, travel, dead_man=1):
    rig.messages['joy'] = Joy(axes=[0.0, travel], buttons=[0, 0, 0, 0, dead_man])


def holds(rig, command):
    commands = rig.commands_after(time.time(), 10)
    assert all(near(it, command) for it in commands), commands


@pytest.mark.parametrize('dead_man', [1, 0])
def test_a_pad_that_returns_with_the_brake_floored_brakes_in_full_at_once(rig, dead_man):
    rig.enter('alone')
    u_h = rig.graph.listen('u_h', msg.Input)
    rig.graph.wait(lambda: rig.graph.node.count_publishers('/u_h'))
    stick(rig, -1.0, dead_man)
    rig.expect('manual', command=FULL)
    assert {tuple(it.u) for it in rig.graph.wait(lambda: u_h)} == {(FULL,)}


def test_a_pad_that_dies_under_hard_braking_leaves_it_on(rig):
    rig.enter('manual')
    stick(rig, -1.0)
    rig.expect('manual', command=FULL)
    del rig.messages['joy']
    rig.expect('stop', 'braking hard', FULL)
    rig.alerted('operator is absent')


def test_the_watchdog_and_a_new_vehicle_node_brake_no_less_than_the_dead_one_did(rig):
    rig.enter('manual')
    rig.diagnosed('watchdog', 'watching')
    stick(rig, -1.0)
    rig.expect('manual', command=FULL)
    holds(rig, FULL)
    kill(rig, 'vehicle')
    killed = time.time()
    stick(rig, 0.0)
    rig.alerted('the vehicle node is silent')
    holds(rig, FULL)
    rig.start('vehicle')
    rig.expect('manual', 'the braking goes on', FULL)
    rig.alerted('the braking goes on')
    assert set(rig.commands_after(killed)) == {FULL}
    stick(rig, 0.5)
    rig.expect('manual', command=1.0)
    rig.alerted('')


def test_the_brake_acts_through_the_watchdog(rig):
    rig.enter('manual')
    rig.diagnosed('watchdog', 'watching')
    freeze(rig, 'vehicle')
    try:
        holds(rig, STOP)
        stick(rig, -1.0)
        rig.graph.wait(lambda: rig.commands[-1].accel.linear.x == FULL, 'the brake')
    finally:
        thaw(rig, 'vehicle')
    rig.diagnosed('watchdog', 'watching')


def test_when_the_controller_dies_in_hard_braking_that_goes_on_and_the_pad_rumbles(rig):
    rig.enter('takeover')
    rumbles = rig.graph.listen('joy/set_feedback', JoyFeedback)
    rig.messages['range'].range = 4.0
    rig.messages['lead_odom'].twist.twist.linear.x = 0.0
    rig.expect('takeover', 'keeps the distance', FULL)
    kill(rig, 'controller')
    rig.expect('manual', 'controller is absent', FULL)
    rig.alerted('controller is absent')
    assert ('alert', rig.alerts[-1].data) in [
        (pair.key, pair.value) for pair in rig.diagnosed('vehicle', 'controller is absent').values
    ]
    rumbles.clear()
    rig.graph.wait(lambda: len(rumbles) > 1, 'a rumble that is renewed')
    assert {(it.type, it.id, it.intensity) for it in rumbles} == {(JoyFeedback.TYPE_RUMBLE, 0, 1)}
    holds(rig, FULL)
    stick(rig, -0.5)
    rig.expect('manual', command=FULL / 2)
    rig.graph.wait(lambda: rumbles[-1].intensity == 0, 'the end of the rumble')
    rig.start('controller')


def test_a_second_controller_stands_by_and_is_named(rig):
    rig.enter('takeover')
    other = write_gains(
        rig.graph.folder / 'other.yaml', rig.settings.states, rig.settings.inputs, 0.9
    )
    since, first = time.time(), rig.nodes['controller']
    second = rig.graph.start('controller', rig.file, other)
    rig.expect('takeover', f'a second controller (process {second.pid} ')
    rig.diagnosed('controller', f'(process {first.pid} ', 'stands by')
    second.terminate()
    assert rig.graph.finish(second) == 0
    rig.graph.wait(lambda: 'second' not in rig.modes[-1].reason, 'the name to go')
    assert all(near(command, TAKEOVER) for command in rig.commands_after(since))

    second = rig.graph.start('controller', rig.file, other)
    rig.expect('takeover', 'a second controller')
    kill(rig, 'controller')
    rig.expect('takeover', command=0.9)
    second.terminate()
    rig.graph.finish(second)
    rig.start('controller')


@pytest.mark.parametrize(
    'transition',
    [
        Transition(id=Transition.TRANSITION_CONFIGURE),
        Transition(id=Transition.TRANSITION_ACTIVATE),
        Transition(id=250),
        Transition(label='configure'),
    ],
    ids=['configure', 'activate', 'unknown', 'by label'],
)
def test_a_transition_that_is_not_possible_is_refused_and_the_controller_goes_on(rig, transition):
    rig.enter('takeover')
    assert not rig.graph.call('controller/change_state', ChangeState, transition=transition).success
    state = rig.graph.call('controller/get_state', GetState).current_state
    assert state.id == State.PRIMARY_STATE_ACTIVE
    holds(rig, TAKEOVER)


def test_a_takeover_gain_that_is_withdrawn_stays_until_the_person_has_the_car(graph):
    rig = Rig(graph, 'sharing.patience=2', timeout=30, nodes=NODES[:3])
    rig.enter('alone')
    gone = msg.Gains(states=rig.settings.states, inputs=rig.settings.inputs, revision=1)
    gone.takeover.status = msg.Policy.WITHDRAWN
    graph.node.create_publisher(msg.Gains, 'gains', LATCHED).publish(gone)
    rig.expect('stop', 'nobody answered')
    rig.alerted('withdrawn')
    assert any(it.mode == 'takeover' and 'withdrawn' in it.reason for it in rig.modes)
    rig.enter('manual')
    assert 'no accepted takeover gain' in rig.set_mode('takeover').message


@pytest.mark.parametrize('reading', [3.0, math.inf], ids=['ghost', 'no target'])
def test_one_wrong_sample_changes_nothing(graph, reading):
    """The time to confirm is long here, so that a busy machine cannot stretch the one sample."""
    slope = 'signals.relative_speed=derivative(`range.range`)'
    rig = Rig(graph, 'sharing.confirm=1', 'envelope.reaction=0', slope, rate=50, nodes=NODES[:3])
    rig.enter('takeover')
    states, since = graph.listen('state', msg.State), time.time()
    applied = graph.listen('applied', msg.Applied)
    graph.wait(lambda: states and applied)
    wrong = iter([reading] * 3)
    rig.stamps['range'] = lambda t: setattr(rig.messages['range'], 'range', next(wrong, 18.0)) or t
    graph.wait(lambda: any(sample.x[0] != 1 for sample in applied), 'the sample to arrive')
    rig.commands_after(time.time(), 60)
    assert all(near(command, TAKEOVER) for command in rig.commands_after(since))
    assert {tuple(state.x) for state in states} == {(1.0, 0.0, 0.0)}
    assert {alert.data for alert in rig.alerts} == {''}


def test_a_brake_that_was_never_at_rest_does_not_drive_a_standing_base_backwards(graph):
    effort = ('vehicle.type=std_msgs/Float64MultiArray', 'vehicle.fields=data[0]')
    rig = Rig(graph, *effort, 'vehicle.topic=out', nodes=())
    out = graph.listen('out', Float64MultiArray)
    stick(rig, -1.0)
    for name in NODES[:2]:
        rig.start(name)
    graph.wait(lambda: out and out[-1].data[0] == FULL, 'the brake, while it moves')
    rig.messages['odom'].twist.twist.linear.x = 0.0
    graph.wait(
        lambda: 'backwards' in rig.modes[-1].reason and out[-1].data[0] == 0, 'it to let off'
    )


def test_a_full_disk_ends_the_recorder_with_one_line(graph):
    file = graph.scenario('car_following', 'record=bag')
    applied = graph.node.create_publisher(msg.Applied, 'applied', 10)
    noise = random.Random(0).random  # It cannot be compressed.
    graph.node.create_timer(
        0.01, lambda: applied.publish(msg.Applied(x=[noise() for _ in range(999)]))
    )
    recorder = graph.start('recorder', file, prefix=('prlimit', '--fsize=100000'))
    assert graph.finish(recorder) == 2
    own = [line for line in recorder.output.splitlines() if 'RTPS' not in line]  # The limit's too.
    assert own == ['recorder: cannot record to bag: File too large']


def test_the_controller_drops_a_gain_under_which_the_loop_swings_ever_wider(graph):
    rig = Rig(graph, rate=50, nodes=(*NODES[:3], 'learner'))
    rig.enter('alone')
    samples, learned = iter(range(10**6)), graph.listen('gains', msg.Gains, latched=True)

    def swing(t):
        k = next(samples)
        rig.messages['range'].range = 18 + min(0.02 * 1.02**k, 3.0) * math.sin(k / 5)
        return t

    rig.stamps['range'] = swing
    rig.expect('stop', 'the takeover gain was dropped')
    rig.alerted('takeover ended')
    graph.wait(lambda: learned[-1].takeover.status == msg.Policy.WITHDRAWN, 'the learner to hear')
