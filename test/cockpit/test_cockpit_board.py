import itertools
import json
import math

import numpy as np
import pytest

from slqr_ros.cockpit.board import ROWS, SOLVES, Board, Cursor, ModeNews
from slqr_ros.cockpit.in_force import InForce
from slqr_ros.core.policy import Gains, Policy
from slqr_ros.scenario import load_scenario


def board_of(name='car_following', *overrides):
    scenario = load_scenario(name, overrides)
    return Board(scenario.problem, scenario.cockpit)


def feed(board, times, x=(0, 0, 0), u_h=0.0, u_a=0.0, driving=True, engaged=False):
    for t in times:
        board.add_applied(t / 10, x, [u_h], [u_a], driving=driving, engaged=engaged)


def test_the_cost_is_measured_for_each_mode_about_the_operating_point():
    board = board_of('car_following', 'operating_point=[0, 30, 0]')
    feed(board, range(11), x=(0, 32, 0), u_h=3)
    board.mode = ModeNews('explore')
    feed(board, range(11, 31), x=(0, 30, 0), u_a=0.5)
    feed(board, range(31, 41), x=(1, 30, 0), u_h=1, u_a=1, engaged=True)
    feed(board, range(41, 51), x=(0, 30, 0), u_a=-2, driving=False)
    feed(board, range(51, 61), x=(math.nan, 30, 0))
    feed(board, [900, 901, 901, 0], x=(0, 30, 0), u_a=2, driving=False, engaged=True)
    costs = board.frame(Cursor())['costs']
    expected = {'manual': (29, 1), 'explore': (2.5, 2), 'assist': (16, 1), 'takeover': (40, 0.1)}
    assert costs.keys() == expected.keys()
    for mode, figures in expected.items():
        assert (costs[mode]['mean'], costs[mode]['seconds']) == pytest.approx(figures)


@pytest.mark.parametrize('mishap', [-26, 500])
def test_a_crash_or_a_lost_leader_is_left_out_of_the_cost(mishap):
    board = board_of('drive')
    for start, stop, gap in ((0, 300, 1), (300, 350, -20), (350, 360, mishap), (360, 420, -20)):
        feed(board, range(start, stop), x=(0, gap, 0))
    feed(board, range(420, 600), x=(0, 1, 0))
    assert board.frame(Cursor())['costs']['manual']['mean'] == pytest.approx(0.2)


def test_old_costs_are_forgotten_in_every_mode():
    board = board_of()
    feed(board, range(100), x=(0, 1000, 0))
    feed(board, range(100, 3200), x=(0, 1, 0), engaged=True)
    assert list(board.frame(Cursor())['costs']) == ['assist']


def policy(k):
    return Policy(np.array([[k]]), np.eye(1), np.zeros(1), np.zeros(1))


def test_the_controller_has_the_last_word_whatever_came_before_or_was_lost():
    news = [
        lambda gains: gains.offered(1, {'assist': policy(11.0)}),
        lambda gains: gains.offered(2, {'assist': policy(12.0), 'takeover': policy(2.0)}),
        lambda gains: gains.described(2, 'refused'),
    ]
    for count in range(len(news) + 1):
        for heard in itertools.permutations(news, count):
            for place in range(count + 1):
                gains = InForce(Gains(('x',), ('u',), policy(1.0), policy(2.0)))
                for tell in heard[:place]:
                    tell(gains)
                gains.held({'assist': policy(11.0)}, 'taken')
                for tell in heard[place:]:
                    tell(gains)
                shown, aim = gains.now()
                assert (shown.assist.K.item(), shown.takeover, aim) == (11, None, 'taken')


def test_with_no_controller_every_offer_counts():
    gains = InForce(Gains(('x',), ('u',), policy(1.0)))
    gains.described(1, 'in words')
    assert gains.now()[1] == 'It acts about x = 0.'
    gains.offered(1, {'assist': policy(11.0)})
    assert gains.now()[1] == 'in words'
    gains.offered(2, {'takeover': policy(2.0)})
    assert [p.K.item() for p in (gains.now()[0].assist, gains.now()[0].takeover)] == [11, 2]


def test_a_page_gets_each_row_once_and_a_slow_one_only_the_last():
    board, quick, slow, rows = board_of(), Cursor(), Cursor(), []
    for start in range(0, 3000, 100):
        feed(board, range(start, start + 100))
        rows += board.frame(quick)['rows']
    for i in range(1000):
        board.add_solve(i, [i // 2, 0, 0], [])
    assert [row['t'] for row in rows] == [t / 10 for t in range(3000)]
    frame = board.frame(slow)
    assert frame['rows'] == rows[-ROWS:]
    assert [solve['assist']['estimate'][0] for solve in frame['solves']] == list(
        range(500 - SOLVES, 500)
    )


def test_bad_values_still_give_valid_json():
    board = board_of()
    feed(board, [0], x=(1, 2))
    feed(board, [1, 2], x=(math.nan, math.inf, 1e300))
    board.add_solve(0, [math.nan, 1, 2], [1])
    frame = json.loads(json.dumps(board.frame(Cursor()), allow_nan=False))
    assert [row['values'] for row in frame['rows']] == [[None, None, None, 0, 0]] * 2
    (solve,) = frame['solves']
    assert (solve['assist']['estimate'], solve['takeover']['estimate']) == ([None, 1, 2], [])


@pytest.mark.parametrize('name', ['car_following', 'noisy_car', 'drive', 'car', 'turtlebot'])
def test_the_shipped_cars_are_recognised(name):
    assert board_of(name).road


def test_the_gap_may_have_any_name_and_be_an_error_or_not():
    renamed = 'states=[a, range, b]'
    assert board_of('car_following', renamed).road is None
    road = board_of('car_following', renamed, 'cockpit.gap=range', 'operating_point=[0,12,0]').road
    assert (road.gap.read([0, 10, 0]), road.gap.real, road.speed) == (10, True, None)
    assert board_of('car_following', 'cockpit.nominal_gap=12').road.gap.read([0, -2, 0]) == 10
    assert not board_of('car_following').road.gap.real
