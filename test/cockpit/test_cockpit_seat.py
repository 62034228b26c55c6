import math
import random

import pytest

from slqr_ros.cockpit.seat import Seat
from slqr_ros.settings.sharing import Limits

CAR = Limits(min=(-3.5,), max=(2.0,))


@pytest.mark.parametrize(
    ('limits', 'travel', 'u'),
    [(CAR, 1, 2), (CAR, -1, -3.5), (CAR, 0.5, 1), (CAR, 0, 0), (CAR, 9, 2), (Limits(), -1, -1)],
)
def test_full_travel_gives_the_limit(limits, travel, u):
    seat = Seat(limits, 0.3)
    seat.offer('a', [travel], 0, 0, claim=True)
    assert seat.u_h(0.1) == (u,)


def test_input_ages_from_the_frame_that_it_answers():
    seat = Seat(CAR, 0.3)
    seat.offer('a', [1], seen=0.0, now=0.2, claim=True)
    assert (seat.u_h(0.29), seat.u_h(0.31)) == ((2,), ())
    seat.offer('a', [1], seen=0.0, now=5.0, claim=True)
    assert seat.u_h(5.0) == ()


def test_a_page_that_lapsed_does_not_drive_again_by_itself():
    seat = Seat(CAR, 0.3)
    seat.offer('a', [1], 0, 0, claim=True)
    seat.offer('a', [1], 1, 1, claim=False)
    assert seat.u_h(1) == ()


def test_another_page_can_neither_take_nor_free_the_seat():
    seat = Seat(CAR, 0.3)
    seat.offer('a', [1], 0, 0, claim=True)
    seat.offer('b', [-1], 0.1, 0.1, claim=True)
    seat.offer('b', [], 0.1, 0.1, claim=True)
    seat.leave('b')
    assert (seat.holder(0.1), seat.u_h(0.1)) == ('a', (2,))


@pytest.mark.parametrize('travel', [[], [1, 1], [math.nan], [math.inf]])
def test_unusable_input_lets_go(travel):
    seat = Seat(CAR, 0.3)
    seat.offer('a', [1], 0, 0, claim=True)
    seat.offer('a', travel, 0, 0, claim=False)
    assert seat.u_h(0) == ()


@pytest.mark.parametrize('seed', range(5))
def test_whatever_pages_send_the_input_is_fresh_and_within_limits(seed):
    rng, seat, now, newest, driven = random.Random(seed), Seat(CAR, 0.3), 0.0, {}, 0
    for _ in range(2000):
        now += rng.expovariate(10)
        page, seen = rng.choice('ab'), now - rng.expovariate(5)
        travel = rng.choice([[rng.gauss(0, 2)], [rng.gauss(0, 2)], [], [math.nan]])
        seat.offer(page, travel, seen, now, claim=rng.random() < 0.5)
        newest[page] = seen
        for u in seat.u_h(now):
            driven += 1
            assert -3.5 <= u <= 2
            assert now - newest[seat.holder(now)] <= 0.3
    assert driven > 100
