import pickle

import numpy as np
import pytest

from slqr_ros.core.samples import Samples
from slqr_ros.learning.outcome import Outcome, Verdict
from slqr_ros.report.trace import BUCKETS, SOLVES, History, Trace


def traced(t, values=None, chunk=10**9, **flags):
    t = np.asarray(t, dtype=float)
    values = np.ones((len(t), 4)) if values is None else values
    trace = Trace('log')
    for i in range(0, len(t), chunk):
        part = slice(i, i + chunk)
        rows, marks = values[part], {key: flag[part] for key, flag in flags.items()}
        trace.add(Samples(t[part], rows[:, :2], rows[:, 2:3], rows[:, 3:], **marks))
    return trace


@pytest.mark.parametrize('chunk', [7, 999, 4096])
def test_the_size_of_the_chunks_changes_nothing(chunk):
    rng = np.random.default_rng(chunk)
    t, values = np.arange(20_000) / 64, rng.normal(size=(20_000, 4))
    values[rng.random(20_000) < 0.02, 1] = np.nan
    whole, parts = traced(t, values).summary(), traced(t, values, chunk).summary()
    assert (parts.rows, parts.dropped, parts.span) == (whole.rows, whole.dropped, whole.span)
    for name in ('index', 'low', 'high', 'first', 'seconds'):
        np.testing.assert_allclose(getattr(parts.buckets, name), getattr(whole.buckets, name))
    np.testing.assert_allclose(parts.moments, whole.moments)


def test_a_long_log_keeps_its_extremes_in_a_bounded_number_of_buckets():
    values = np.zeros((500_000, 4))
    values[123_457, 0], values[400_001, 3] = 7.0, -3.0
    trace = pickle.loads(pickle.dumps(traced(np.arange(500_000) / 100, values, 50_000)))
    buckets = trace.summary().buckets
    assert BUCKETS / 2 <= len(buckets.index) <= BUCKETS
    assert (buckets.high[:, 0].max(), buckets.low[:, 3].min()) == (7.0, -3.0)


def test_gaps_and_dropped_rows_are_not_usable():
    t = np.append(np.arange(1001), 2000 + np.arange(1001)) / 10
    values = np.ones((len(t), 4))
    values[101:200] = np.nan
    summary = traced(t + 1.7e9, values).summary()
    assert (summary.gaps, summary.dropped, summary.jumps) == (1, 99, 0)
    assert (summary.span, summary.usable) == pytest.approx((300, 190))


def test_clock_jumps_and_repeated_stamps_take_no_time():
    lap = np.repeat(np.arange(101) / 10, 2)
    summary = traced([*lap, *lap, np.nan, *(lap + 1.7e9)]).summary()
    assert (summary.jumps, summary.gaps, summary.dropped) == (2, 0, 1)
    assert (summary.span, summary.usable) == pytest.approx((30, 30))


def test_time_is_split_by_who_drove():
    t = np.arange(601) / 10
    summary = traced(t, driving=t <= 30, engaged=t > 10).summary()
    assert summary.buckets.seconds.sum(axis=0) == pytest.approx([10, 20, 30])


def test_history_stays_even_and_bounded_and_keeps_the_latest():
    history = History()
    for i in range(5003):
        verdict = Verdict(None, 'thin', iterates=(np.full((1, 2), float(i)),))
        history.add(float(i), Outcome('paper', '', verdict, verdict))
        assert len(history.solves) <= SOLVES
        assert history.solves[-1].K['assist'][0, 0] == i
    times = [solve.t for solve in history.solves]
    assert times[0] == 0
    assert len(set(np.diff(times[:-1]))) == 1


def test_history_never_runs_back():
    history, verdict = History(), Verdict(None, 'thin')
    for t in (8.0, 10.0, 0.0, np.nan, 2.0):
        history.add(t, Outcome('paper', '', verdict, verdict))
    assert [solve.t for solve in history.solves] == [8, 10, 10, 12]
