"""Freshness, the live signals and the control law."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from slqr_ros.core.policy import Nudge, Policy
from slqr_ros.settings.sharing import Limits, SharingSettings
from slqr_ros.sharing.freshness import Inbox, Moment, Timeline, Transit
from slqr_ros.sharing.law import Law
from slqr_ros.sharing.modes import Mode
from slqr_ros.signals.sensing import Sensing


def at(t):
    return Moment(t, t)


def test_an_input_expires_by_its_stamp_not_its_arrival():
    inbox = Inbox(0.2)
    inbox.put([1.0], 10.0, at(10.15))
    assert inbox.get(at(10.19)) == [1.0]
    assert 'stale' in inbox.get(at(10.21))


def test_a_repeated_stamp_updates_the_value_but_earns_no_time():
    inbox = Inbox(0.2)
    inbox.put([1.0], 10.0, at(10.0))
    inbox.put([2.0], 10.0, Moment(10.0, 10.1))
    assert inbox.get(at(10.15)) == [2.0]
    assert 'stale' in inbox.get(at(10.25))


def test_a_message_out_of_order_is_ignored():
    inbox = Inbox(0.2)
    inbox.put([2.0], 10.1, at(10.1))
    assert not inbox.put([1.0], 10.0, at(10.1))


@pytest.mark.parametrize('jump_to', [0.0, 5000.0])
def test_a_clock_jump_and_a_late_stamp_interrupt_nothing(jump_to):
    timeline, inbox = Timeline(0.2), Inbox(0.2)
    inbox.put([1.0], 10.0, timeline.at(10.0, 100.0))
    now = timeline.at(jump_to, 100.02)
    assert inbox.get(now) == [1.0]
    inbox.put([2.0], jump_to, now)
    inbox.put([9.0], 10.01, now)
    inbox.put([3.0], jump_to + 0.02, now := timeline.at(jump_to + 0.02, 100.04))
    assert inbox.get(now) == [3.0]


@pytest.mark.parametrize('shown', [0.0, 0.02, 0.15])
def test_a_freeze_counts_even_if_the_clock_was_read_before_it(shown):
    timeline, held, queued = Timeline(0.2), Inbox(0.2), Inbox(0.2)
    held.put([1.0], 10.0, timeline.at(10.0, 100.0))
    thawed = timeline.at(10.0 + shown, 105.0)
    assert 'stale' in held.get(thawed)
    assert queued.put([2.0], 10.1, thawed)
    now = timeline.at(15.0, 105.001)
    assert 'stale' in queued.get(now)
    held.put([3.0], 15.0, now)
    assert held.get(timeline.at(15.1, 105.1)) == [3.0]
    held.put([4.0], 15.25, timeline.at(15.25, 105.25))
    assert held.get(timeline.at(900.0, 105.27)) == [4.0]


def test_inputs_expire_while_the_clock_stalls():
    timeline, inbox = Timeline(0.2), Inbox(0.2)
    inbox.put([1.0], 10.0, timeline.at(10.0, 100.0))
    assert inbox.get(timeline.at(10.0, 100.1)) == [1.0]
    assert 'stale' in inbox.get(timeline.at(10.0, 100.3))
    assert timeline.stalled


@pytest.mark.parametrize('offset', [0.0, 1.0, 3600.0, -1.0])
def test_an_unstamped_message_is_aged_without_the_offset_of_its_sender_s_clock(offset):
    transit = Transit()
    ages = [transit.age(1e4 + k / 20 - offset, 1e4 + k / 20 + 0.002) for k in range(100)]
    assert max(ages) < 1e-6
    if offset >= 0:
        assert transit.age(1e4 + 5 - offset, 1e4 + 5.5) == pytest.approx(0.5, abs=0.01)


def test_the_offset_of_stamps_is_named_and_its_jitter_does_not_change_the_reason():
    inbox, reasons = Inbox(0.2), set()
    for k in range(20):
        inbox.put([1.0], k - 1 - k % 3 / 10, at(k))
        reasons.add(inbox.get(at(k)))
    assert len(reasons) == 1
    assert '1 s behind the clock' in reasons.pop()


def stamped(value):
    return SimpleNamespace(header=None, data=value)


def test_topics_at_differing_rates_are_aligned_by_their_stamps():
    sensing = Sensing({'signals.both': '`fast.data` + `slow.data`'}, timeout=0.5)
    for k in range(11):
        sensing.put('fast', stamped(k * 0.02), k * 0.02, at(k * 0.02))
    sensing.put('slow', stamped(0.0), 0.0, at(0.2))
    assert sensing.newest(at(0.2)) == pytest.approx([0.2])
    assert not sensing.covers(0.1)
    sensing.put('slow', stamped(2.0), 0.2, at(0.25))
    assert sensing.covers(0.1)
    assert sensing.at(0.11) == pytest.approx([0.11 + 1.1])


def test_a_live_derivative_settles_on_the_slope_and_survives_repeated_times():
    sensing = Sensing({'signals.slope': 'derivative(`a.data`)'}, timeout=0.2)
    for t in np.repeat(np.arange(150) * 0.02, 2):
        sensing.put('a', stamped(3 * t), t, at(t))
        (slope,) = sensing.newest(at(t))
        assert 0 <= slope <= 3 + 1e-9
    assert slope == pytest.approx(3, rel=1e-4)


def test_a_wrong_field_or_a_division_by_zero_is_an_absence_with_its_reason():
    sensing = Sensing({'signals.a': '1 / `a.data`'}, timeout=0.2)
    sensing.put('a', SimpleNamespace(), 0.0, at(0.0))
    assert 'no field data' in sensing.newest(at(0.0))
    sensing.put('a', stamped(0.0), 0.0, at(0.0))
    assert 'not finite' in sensing.newest(at(0.0))


def policy(gain, x0=0.0, u0=0.0):
    return Policy(np.array([[gain]]), np.eye(1), np.array([x0]), np.array([u0]))


def test_new_gains_are_blended_in_and_withdrawn_ones_go_at_once():
    law = Law(1, Limits(), SharingSettings(blend=0.4), period=0.1)
    law.follow(Mode.ASSIST)
    law.set_policy('assist', policy(1.0))
    law.set_policy('assist', policy(3.0))
    answers = [law.answer(t, [1.0])[0] for t in (0, 1, 1, 2, 3, 4)]
    assert answers == pytest.approx([1.5, 2.0, 2.0, 2.5, 3.0, 3.0])
    law.set_policy('assist', None)
    assert law.answer(5, [1.0]) == [0.0]


def test_each_mode_gets_its_own_law_and_nudges_only_where_the_human_allowed_them():
    law = Law(1, Limits(), SharingSettings(blend=0.0), period=0.1)
    law.set_policy('assist', policy(2.0, x0=1.0))
    law.set_policy('takeover', policy(3.0, u0=0.5))
    law.set_nudge(Nudge(1.0, 0.2, np.array([10.0])))
    answers = {}
    for mode in Mode:
        law.follow(mode)
        answers[mode.value] = law.answer(1.0, [2.0])[0]
    assert answers == {'manual': 0, 'explore': 10, 'assist': 12, 'takeover': 6.5, 'stop': 6.5}
    law.follow(Mode.EXPLORE)
    assert [law.answer(t, [1.0])[0] for t in (0.9, 1.1, 1.2, math.nan)] == [0, 10, 0, 0]
