"""The learner behind a `Copilot`: in the background, and on the rows that `log.where` picks."""

import gc
import os
import signal
import time

import numpy as np
import pytest
from known_plants import CAR
from scipy.signal import cont2discrete

from slqr_ros import api

posix = pytest.mark.skipif(os.name != 'posix', reason='needs SIGSTOP')


class Car:
    """The paper's, whose leader changes speed every second."""

    def __init__(self, *overrides, **how):
        self.copilot = api.Copilot(api.load_scenario('car_following', overrides), **how)
        self._A, self._B, *_ = cont2discrete((CAR.A, CAR.problem.B, np.eye(3), 0), 0.01)
        self._x, self._k, self.events = np.array([2.0, 5.0, 0.5]), 0, []

    def drive(self, steps):
        for _ in range(steps):
            step = self.copilot.step(self._k / 100, self._x, CAR.F @ self._x)
            self._x, self._k = self._A @ self._x + self._B @ step.command, self._k + 1
            self._x[0] += np.sin(self._k) * (self._k % 100 == 0)
            self.events += step.events
        return step

    def until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            self.drive(1)

    @property
    def process(self):
        return self.copilot._learner.process


@posix
def test_steps_go_on_while_the_learner_is_frozen_and_its_gains_come_afterwards(tmp_path):
    car = Car(f'gains_file={tmp_path / "gains.yaml"}', background=True)
    with car.copilot as copilot:
        process = car.process
        process.send_signal(signal.SIGSTOP)
        assert (
            car.drive(5000).mode == 'explore' and copilot.outcome is None
        )  # More than a pipe holds.
        process.send_signal(signal.SIGCONT)
        car.until(lambda: len(copilot.gains.accepted) == 2)
        assert pytest.approx(CAR.optimum('takeover'), rel=0.01) == copilot.gains.takeover.K
        assert copilot.outcome.estimator and api.load_gains(tmp_path / 'gains.yaml').accepted
    assert process.poll() is not None
    assert car.drive(20).mode == 'assist'


def test_a_learner_that_dies_is_named_once_and_the_drive_goes_on():
    car = Car(background=True)
    car.process.kill()
    car.until(lambda: car.events)
    assert car.drive(100).driving
    assert ['process has ended' in event for event in car.events] == [True]


@posix
def test_what_waits_for_a_slow_learner_is_bounded_and_its_process_ends_with_the_copilot():
    car = Car('learning.memory=10', background=True)
    process = car.process
    process.send_signal(signal.SIGSTOP)
    car.drive(3000)
    assert ['fallen behind' in event for event in car.events] == [True]
    assert car.copilot._learner._requests.qsize() <= 100
    del car
    gc.collect()
    assert process.poll() is not None


def test_log_where_picks_the_rows_that_it_learns_from():
    car = Car('log.where=t > 3 and gap < 1e3')
    car.drive(700)
    outcome = car.copilot.outcome
    assert outcome.seconds_seen - outcome.seconds_used == pytest.approx(3, abs=0.1)
    assert car.copilot.gains.takeover


@pytest.mark.parametrize(
    ('where', 'cause'), [('v > 5', 'names v'), ('derivative(gap) > 0', 'deriv')]
)
def test_a_log_where_that_needs_a_log_is_set_aside_by_name(where, cause):
    with pytest.warns(UserWarning, match=f'log.where is not applied.*{cause}'):
        Car(f'log.where={where}')
    with pytest.raises(api.InputError, match=r'log\.where'):
        Car('log.where=gap >')
