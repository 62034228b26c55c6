"""Gamepads and pedals, in the layouts that joy_node and game_controller_node publish."""

import random

import pytest

from slqr_ros.core.errors import InputError
from slqr_ros.scenario import load_scenario
from slqr_ros.sharing.gamepad import Gamepad
from slqr_ros.sharing.modes import Mode

HELD, FREE = [0, 0, 0, 0, 1], [0] * 5
SHOULDER = [int(i == 9) for i in range(21)]


def pad(*settings, scenario='car'):
    made = load_scenario(scenario, [f'operator.{it}' for it in ('dead_zone=0', *settings)])
    return Gamepad(made.operator, made.limits, made.sharing)


def pedals(throttle, brake):
    return [0.0, 0.0, brake, 0.0, 0.0, throttle]


def triggers(throttle, brake):
    return [0.0, 0.0, 0.0, 0.0, brake, throttle]


def last(gamepad, buttons, *messages):
    return [gamepad.read(axes, buttons) for axes in messages][-1]


def test_an_untouched_trigger_is_not_half_throttle():
    gamepad = pad()
    travel = [gamepad.read(pedals(axis, 0.0), HELD)[0] for axis in (0.0, 1.0, 0.0, -1.0)]
    assert travel == [0.0, 0.0, 1.0, 2.0]
    gamepad.reset()
    assert gamepad.read(pedals(0.0, 0.0), HELD) == [0.0]


def test_the_brake_pedal_beats_the_throttle_even_at_its_first_touch():
    assert last(pad(), HELD, pedals(1.0, 0.0), pedals(-1.0, -1.0)) == [-8.0]


def test_without_the_dead_man_only_the_brake_counts():
    gamepad = pad()
    assert 'dead-man' in last(gamepad, FREE, pedals(1.0, 1.0), pedals(-1.0, 1.0))
    assert gamepad.read(pedals(1.0, -1.0), FREE) == [-8.0]
    assert gamepad.read(pedals(1.0, 0.9), FREE) == [-2.0]


@pytest.mark.parametrize(('axis', 'u'), [(0.1, 0.0), (0.6, 1.0), (-1.0, -8.0), (7.0, 2.0)])
def test_the_stick_is_continuous_past_its_dead_zone(axis, u):
    gamepad = pad('source=stick', 'dead_zone=0.2')
    assert last(gamepad, HELD, [0.0, 0.0], [0.0, axis]) == pytest.approx([u])


def test_full_travel_may_give_less_than_the_limit():
    limits = load_scenario('car', ['limits.travel=3.5']).limits
    assert limits.full_travel() == ([2.0], [3.5])


def test_a_mode_button_acts_once_and_not_if_held_from_the_start():
    gamepad, assist = pad(), [1, 0, 0, 0, 1]
    presses = [gamepad.pressed(buttons) for buttons in (assist, HELD, assist, assist)]
    assert presses == [None, None, Mode.ASSIST, None]


@pytest.mark.parametrize(
    'settings', [('driver=game_controller_node',), ('brake_axis=4', 'dead_man=9')]
)
def test_the_triggers_of_game_controller_node_run_from_zero(settings):
    gamepad, moves = pad(*settings), ((0, 0), (-0.5, 0), (-1, 0), (0, 0), (0, -0.5), (-1, -1))
    u = [gamepad.read(triggers(*move), SHOULDER)[0] for move in moves]
    assert u == [0.0, 1.0, 2.0, 0.0, -4.0, -8.0]


@pytest.mark.parametrize(
    ('settings', 'buttons', 'words'),
    [
        ((), 21, 'set operator.driver'),
        ((), 15, 'set operator.driver'),
        ((), 12, 'not been seen at rest'),
        (('driver=game_controller_node',), 11, 'not from it'),
    ],
)
def test_triggers_that_are_set_up_wrongly_command_nothing_and_say_why(settings, buttons, words):
    gamepad, complaints = pad(*settings), ''
    for throttle in (0.0, -0.05, -1.0, -0.05, 0.0):
        u = gamepad.read(triggers(throttle, 0.0), [1] * buttons)
        complaints += gamepad.complaint
        assert isinstance(u, str) or u == [0.0]
    assert words in complaints


def test_a_stick_counts_only_once_it_has_been_at_rest_also_on_another_device():
    gamepad = pad(scenario='turtlebot')
    assert 'axis 1 has not been seen at rest' in gamepad.read([1.0, 1.0], HELD)
    assert last(gamepad, HELD, [1.0, 0.0], [1.0, 1.0]) == [0.5, 0.0]
    assert 'axis 0' in gamepad.complaint
    assert last(gamepad, HELD, [0.0, 1.0], [1.0, 1.0]) == [0.5, 1.5]
    assert 'at rest' in gamepad.read([1.0, 1.0, 0.0], HELD)


def test_pedals_that_rest_at_minus_one_work_once_that_is_said():
    floored = [pedals(throttle, -1.0) for throttle in (-1.0, 0.01, 1.0)]
    wrong = pad()
    for axes in (*floored, floored[0]):  # That cannot be told from a floored brake.
        assert wrong.read(axes, HELD) == [-8.0]
        assert wrong.unproven and 'pedal_travel' in wrong.complaint
    right = pad('pedal_travel=[-1, 1]')
    assert [right.read(axes, HELD)[0] for axes in floored] == pytest.approx([0.0, 1.01, 2.0])


def test_such_a_throttle_is_not_believed_when_it_reads_zero_until_it_first_moves():
    gamepad = pad()
    assert [gamepad.read(pedals(at, 0.0), HELD) for at in (0, -0.97, 0.2, 1, 0.2, -1)] == [[0]] * 6
    assert 'pedal_travel' in gamepad.complaint


@pytest.mark.parametrize('seed', range(10))
def test_no_message_accelerates_before_its_axis_has_been_near_rest(seed):
    rng = random.Random(seed)
    source, rest, axis = rng.choice([('stick', 0.0, 1), ('pedals', 1.0, 5)])
    gamepad = pad(f'source={source}')
    for _ in range(300):
        axes = [rng.choice([0.0, 1.0, -1.0, rng.uniform(-1, 1)]) for _ in range(8)]
        if abs(axes[axis] - rest) > 0.31:
            u = gamepad.read(axes, HELD)
            assert isinstance(u, str) or u[0] <= 0


@pytest.mark.parametrize(
    ('setting', 'words'),
    [('pedal_travel=[1, 1]', 'two different'), ('brake_axis=5', 'the same axis')],
)
def test_pedals_that_cannot_work_are_refused(setting, words):
    with pytest.raises(InputError, match=words):
        pad(setting)


@pytest.mark.parametrize('buttons', [HELD, FREE])
@pytest.mark.parametrize(
    ('settings', 'axes'),
    [
        *(((), pedals(throttle, -1.0)) for throttle in (1.0, 0.0, -1.0)),
        (('source=stick',), [0.0, -1.0]),
        (('source=stick', 'invert=true'), [0.0, 1.0]),
        (('driver=game_controller_node', 'dead_man=4'), triggers(0.0, -1.0)),
    ],
)
def test_a_floored_brake_counts_in_the_first_message(settings, axes, buttons):
    buttons = buttons + [0] * 16 * ('dead_man=4' in settings)
    assert pad(*settings).read(axes, buttons) == [-8.0]


def test_a_throttle_that_was_down_beside_it_still_has_to_be_seen_at_rest():
    gamepad = pad()
    moves = (-1.0, -1.0), (-1.0, 1.0), (1.0, 1.0), (-1.0, 1.0)
    assert [gamepad.read(pedals(*move), HELD)[0] for move in moves] == [-8.0, 0.0, 0.0, 2.0]
