import math
from dataclasses import replace

import control
import numpy as np
import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter

from slqr_ros import msg, srv
from slqr_ros.core.policy import Filter, Gains, Policy
from slqr_ros.nodes.design import DESIGN, IN_FORCE, design_message
from slqr_ros.nodes.topics import LATCHED, NEWEST, policy_message, stamp_of
from slqr_ros.scenario import load_scenario
from slqr_ros.storage.gains_file import load_gains, save_gains

STATES, INPUTS = ('lead_speed', 'gap', 'speed'), ('force',)
POLICY = Policy(np.array([[0.0, 1.0, 1e-5]]), np.eye(3), np.zeros(3), np.zeros(1))


@pytest.fixture
def gains_file(graph):
    save_gains(Gains(STATES, INPUTS, POLICY), graph.folder / 'start.yaml')
    return graph.folder / 'start.yaml'


@pytest.fixture
def ask(graph):
    """Publish a state until its answer comes."""
    publisher = graph.node.create_publisher(msg.State, 'state', NEWEST)
    answers = graph.listen('u_a', msg.Input)

    def answer(t, x):
        state = msg.State(x=x)
        state.header.stamp = stamp_of(t)

        def answered():
            publisher.publish(state)
            return [a for a in answers if a.header.stamp == state.header.stamp]

        return list(graph.wait(answered, 'an answer')[0].u)

    return answer


def test_a_gains_file_alone_starts_a_controller_with_the_same_doubles(graph, gains_file, ask):
    graph.start('controller', gains_file)
    assert ask(1.5, [7.0, 0.0, 1.0]) == [1e-5]
    assert ask(2.0, [1.0, math.nan, 1.0]) == [0.0]
    assert ask(2.5, [1.0]) == [0.0]
    assert ask(0.0, [0.0, 2.0, 0.0]) == [2.0]


def test_the_lifecycle_can_be_left_to_a_manager(graph, gains_file, ask):
    statuses = graph.listen('controller_status', msg.ControllerStatus, latched=True)
    graph.start('controller', graph.scenario('car_following', 'autostart=false'), gains_file)
    assert graph.call('controller/get_state', GetState).current_state.label == 'unconfigured'

    def change(label):
        return graph.call(
            'controller/change_state', ChangeState, transition=Transition(label=label)
        )

    assert change('configure').success
    assert change('activate').success
    assert ask(1.0, [0.0, 1.0, 0.0]) == [1.0]
    assert change('deactivate').success
    graph.wait(lambda: statuses and not statuses[-1].active)


@pytest.mark.parametrize(
    ('states', 'K', 'words'),
    [(STATES[::-1], [1, 1, 1], 'for the states'), (STATES, [1, math.inf, 1], 'not finite')],
)
def test_other_or_broken_gains_are_refused(graph, gains_file, ask, states, K, words):
    statuses = graph.listen('controller_status', msg.ControllerStatus, latched=True)
    graph.start('controller', gains_file)
    bad = policy_message(Policy(np.array([K]), POLICY.P, POLICY.x0, POLICY.u0), withdrawn=False)
    publisher = graph.node.create_publisher(msg.Gains, 'gains', LATCHED)
    publisher.publish(msg.Gains(states=states, inputs=INPUTS, assist=bad))
    graph.wait(lambda: statuses and words in statuses[-1].problem)
    assert ask(1.0, [0.0, 1.0, 0.0]) == [1.0]


@pytest.mark.parametrize(('factor', 'words'), [(-1, 'pushes the state away'), (1e6, 'too large')])
def test_gains_that_cannot_be_right_for_the_plant_are_refused(graph, ask, factor, words):
    good = replace(POLICY, K=np.array([[0.0, 1.0, -1.0]]))
    save_gains(Gains(STATES, INPUTS, good), graph.folder / 'good.yaml')
    statuses = graph.listen('controller_status', msg.ControllerStatus, latched=True)
    graph.start('controller', graph.scenario('car_following'), graph.folder / 'good.yaml')
    bad = policy_message(replace(good, K=factor * good.K), withdrawn=False)
    publisher = graph.node.create_publisher(msg.Gains, 'gains', LATCHED)
    publisher.publish(msg.Gains(states=STATES, inputs=INPUTS, assist=bad))
    graph.wait(lambda: statuses and words in statuses[-1].problem)
    assert ask(1.0, [0.0, 1.0, 0.0]) == [1.0]


def test_a_filter_reaches_the_controller_on_design(graph, ask):
    eye, K = np.eye(3), np.array([[0.0, 1.0, -1.0]])
    filter = Filter(0.01, eye / 2, np.zeros((3, 1)), eye / 4, K / 2, K / 2, np.full(3, 1e3))
    gains = Gains(STATES, INPUTS, replace(POLICY, K=K, filter=filter))
    statuses = graph.listen('controller_status', msg.ControllerStatus, latched=True)
    graph.start('controller', graph.scenario('car_following', 'sharing.blend=0'))
    graph.node.create_publisher(msg.Design, DESIGN, LATCHED).publish(design_message(gains, ()))
    graph.wait(lambda: statuses and statuses[-1].has_assist)
    assert ask(1.0, [0.0, 2.0, 0.0]) == [1.0]  # K alone would give 2.


def test_the_controller_tells_the_gains_that_it_holds_and_their_aim(graph):
    good = replace(POLICY, K=np.array([[1.0, 0.0, -1.0]]), evidence={'moving_aim': 1})
    told = graph.listen(IN_FORCE, msg.Design, latched=True)
    graph.start('controller', graph.scenario('car_following'))
    designs = graph.node.create_publisher(msg.Design, DESIGN, LATCHED)
    for revision, policy in ((1, good), (2, replace(good, K=-good.K, evidence={}))):
        design = design_message(Gains(STATES, INPUTS, policy), ())
        design.gains.revision = revision
        designs.publish(design)
        graph.wait(lambda r=revision: told and told[-1].gains.revision == r)
        assert list(told[-1].gains.assist.k) == [1, 0, -1]
        assert told[-1].gains.takeover.status == msg.Policy.WITHDRAWN
        assert 'leaves gap to them' in told[-1].aim


def test_a_bad_parameter_ends_a_node_with_one_line(graph):
    path = graph.scenario('car_following')
    path.write_text(path.read_text().replace('rate:', 'ratte:'))
    node = graph.start('learner', path)
    assert graph.finish(node) == 2
    assert node.output == 'learner: unknown key ratte; did you mean rate?\n'


def test_costs_change_at_run_time_and_gains_outlive_the_learner(graph):
    file = graph.scenario('car_following', 'sim.speed=0', 'sim.duration=8', 'gains_file=kept.yaml')
    *_, learner, plant = (graph.start(n, file) for n in ('controller', 'human', 'learner', 'plant'))
    assert graph.finish(plant) == 0
    names = graph.call('learner/list_parameters', ListParameters).result.names
    assert 'cost.R' in names
    assert not [name for name in names if name.startswith('sim.')]

    def set_cost(name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return graph.call('learner/set_parameters', SetParameters, parameters=parameters).results[0]

    assert 'cost.R must be positive definite' in set_cost('cost.R', [0.0]).reason
    held = graph.call('learner/get_parameters', GetParameters, names=['cost.R']).values[0]
    assert list(held.double_array_value) == [10.0]
    assert set_cost('cost.R', [2]).successful
    car = load_scenario(file)
    K = -control.lqr(np.reshape(car.sim.A, (3, 3)), car.problem.B, car.problem.Q, 2)[0]
    assert pytest.approx(K, rel=0.01) == load_gains(graph.folder / 'kept.yaml').takeover.K

    learner.kill()
    learner.wait()
    graph.start('learner', file)
    assert list(graph.call('learn', srv.Learn).gains.takeover.k) == pytest.approx(K[0], rel=0.01)
