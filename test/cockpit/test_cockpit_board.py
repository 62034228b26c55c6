import itertools
import json
import math

import numpy as np
import pytest

from slqr_ros.cockpit.board import ROWS, SOLVES, Board, Cursor, ModeNews
from slqr_ros.cockpit.in_force import InForce
from slqr_ros.cockpit.news import Stage, TaskNews
from slqr_ros.core.policy import Gains, Policy
from slqr_ros.scenario import load_scenario
from slqr_ros.sharing.giving_way import GIVES_WAY


def board_of(name='car_following', *overrides):
    scenario = load_scenario(name, overrides)
    return Board(scenario.problem, scenario.cockpit)


def feed(board, times, x=(0, 0, 0), u_h=0.0, u_a=0.0, driving=True, engaged=False):
    for t in times:
        board.add_applied(t / 10, x, [u_h], [u_a], driving=driving, engaged=engaged)


def assisted(board, K, x0, **evidence):
    assist = Policy(np.array([K]), np.eye(3), np.array(x0), np.zeros(1), evidence)
    board.set_gains(Gains(('a', 'b', 'c'), ('u',), assist), '')


def test_the_cost_is_from_the_person_s_own_aim_and_of_one_mode_only():
    board = board_of()
    feed(board, range(50), x=(0, 9, 0), u_h=7)
    assert board.frame(Cursor())['cost'] == []
    assisted(board, [1, 1, -1], [0, 4, 0])
    feed(board, range(50, 70), x=(0, 6, 0), u_h=3, u_a=1, engaged=True)
    assert board.frame(Cursor())['cost'] == pytest.approx([5 * 2**2, 9, 10])
    assisted(board, [1, 0, -1], [0, 4, 0], moving_aim=1)
    feed(board, range(70, 400), x=(1, 6, 0), engaged=True)
    assert board.frame(Cursor())['cost'] == pytest.approx([5, 0, 0])
    feed(board, range(400, 420), u_a=1, driving=False, engaged=True)
    assert board.frame(Cursor())['cost'] == []


def test_in_a_blind_trial_a_page_is_sent_the_same_with_the_assist_and_without():
    def frames(mode, u_a, stage):
        board = board_of('drive')
        assisted(board, [1, 1, -1], [0, 0, 0], benefit=0.3)
        board.task, board.mode, board.alert = TaskNews(stage=Stage(stage)), mode, 'too close'
        feed(board, range(30), x=(1, 2, 3), u_h=1, u_a=u_a, engaged=mode.mode == 'assist')
        return board.frame(Cursor()), json.dumps(board.latest())

    on, off = (ModeNews('assist', GIVES_WAY), 0.5), (ModeNews('explore', 'learning'), 0.0)
    assert frames(*on, 'trial') == frames(*off, 'trial')
    assert frames(*on, 'trial')[0]['alert'] == 'too close'
    assert frames(*on, '') != frames(*off, '')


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


def test_evidence_is_shown_only_with_the_assist_that_it_is_for():
    gains = InForce(Gains(('x',), ('u',)))
    gains.backed(1, {'benefit': 0.2})
    gains.offered(1, {'assist': policy(11.0)})
    gains.held({'assist': policy(11.0)}, '')
    assert gains.now()[0].assist.evidence == {'benefit': 0.2}
    gains.backed(2, {'benefit': 0.9})
    assert not gains.now()[0].assist.evidence
    gains.offered(2, {'assist': policy(12.0)})
    assert not gains.now()[0].assist.evidence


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


@pytest.mark.parametrize(
    ('kind', 'names'),
    [
        ('following', 'car_following noisy_car real_driver drive car turtlebot'),
        ('lane', 'lane_keeping steering drive_lane'),
        ('balance', 'balancing drive_pole'),
    ],
)
def test_the_shipped_scenarios_get_their_pictures(kind, names):
    assert {board_of(name).scene.kind for name in names.split()} == {kind}


def test_the_gap_may_have_any_name_and_be_an_error_or_not():
    renamed = 'states=[a, range, b]'
    assert board_of('car_following', renamed).scene is None
    board = board_of('car_following', renamed, 'cockpit.gap=range', 'operating_point=[0,12,0]')
    road = board.scene
    assert (road.gap.read([0, 10, 0]), road.gap.real, road.speed) == (10, True, None)
    assert board.layout()['states'] == ['a', 'range', 'b']
    assert board_of('car_following', 'cockpit.nominal_gap=12').scene.gap.read([0, -2, 0]) == 10
    assert not board_of('car_following').scene.gap.real
    assert board_of('drive').layout()['states'] == ['lead_speed error', 'gap error', 'speed error']
