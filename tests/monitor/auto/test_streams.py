"""AutoMonitor's times, seasons, seeds and memory."""

import copy
import pickle
from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skcp import AutoMonitor
from skcp.monitor.auto import _learning
from tests.monitor.streams import STEADY, normal

pytestmark = pytest.mark.filterwarnings("error")


def daily(n_rows, zone=None):
    """Hourly rows with a strong, uneven daily cycle."""
    index = pd.date_range("2024-03-01", periods=n_rows, freq="h", tz=zone)
    habit = np.random.default_rng(1).normal(0, 10, 24)[index.hour]
    return pd.Series(habit + normal(np.random.default_rng(0), n_rows), index)


def assert_season_kept(monitor, x):
    assert np.nanstd(monitor.expected(x)[:48, 0] - np.asarray(x)[:48]) < 1.5


def test_rows_follow_the_reference_unless_their_times_say_otherwise():
    x = daily(1000)
    monitor = AutoMonitor(1e5).fit(x[:505])
    for rows in (x[505:].to_numpy(), x[505:].reset_index(drop=True), x[611:], x[7:]):
        assert_season_kept(monitor, rows)
    assert monitor.predict(x[611:].to_numpy()).any()
    assert not monitor.predict(x.drop(x.index[600:607])[505:]).any()
    assert not monitor.fit_predict(x[:505].to_numpy()).any()


def test_the_season_follows_the_clock_into_summer_time():
    x = daily(900, "Europe/Oslo")
    assert_season_kept(AutoMonitor().fit(x[:600]), x[730:])


def test_times_may_carry_differing_offsets():
    monitor = AutoMonitor(warmup=20)
    for row, (time, value) in enumerate(daily(40, "UTC").items()):
        monitor.update(value, time.astimezone(timezone(timedelta(hours=row // 10))))
    assert monitor._stream["state"]["timeline"]["step"] == 3600


def test_a_period_may_be_given_or_ruled_out():
    x = daily(100).to_numpy()
    assert_season_kept(AutoMonitor(period=24).fit(np.tile(x[:24], 2)), x)
    assert AutoMonitor(period=None).fit(daily(500)).periods_ == [()]
    assert AutoMonitor(period=[24, 5000]).fit(x).periods_ == [(24,)]
    for period in (1, [24, np.nan], ["day"], "daily", range(2, 9)):
        with pytest.raises(ValueError, match="period"):
            AutoMonitor(period=period).update(1.0)


@settings(max_examples=5)
@given(cuts=st.sets(st.integers(1, 549), min_size=2, max_size=6), fitted=st.booleans())
def test_dated_rows_with_gaps_give_the_same_stream_however_they_come(cuts, fitted):
    x = daily(800).round()
    x[600:] += 15
    reference, x = x[:200], x[200:].drop(x.index[[230, 231, *range(400, 448)]])
    whole = AutoMonitor(200).fit(reference) if fitted else AutoMonitor(200)
    live, edges = copy.copy(whole), [0, *sorted(cuts), len(x)]
    for part, start in enumerate(edges[:-1]):
        chunk = x[start : edges[part + 1]]
        if part % 2:
            live.partial_fit(chunk)
        else:
            for time, value in chunk.items():
                live.update(value, time)
        live = pickle.loads(pickle.dumps(live))
    pd.testing.assert_frame_equal(live.alarms(), whole.partial_fit(x).alarms())
    assert len(live.alarms_)
    assert live.periods_ == whole.periods_


def test_ties_are_broken_repeatably_by_the_seed():
    x = STEADY["Poisson(0.5)"](np.random.default_rng(0), 2000)
    margins = AutoMonitor().decision_function(x)
    assert_array_equal(AutoMonitor().decision_function(x), margins)
    other = AutoMonitor(random_state=1).decision_function(x)
    assert not np.allclose(other[100:], margins[100:])
    unseeded = AutoMonitor(random_state=None).fit(x[:200])
    assert_allclose(unseeded.decision_function(x), unseeded.decision_function(x))


def test_memory_grows_only_with_the_alarms():
    monitor, rng = AutoMonitor(1e6), np.random.default_rng(0)
    size = len(pickle.dumps(monitor.partial_fit(normal(rng, 1000))))
    assert len(pickle.dumps(monitor.partial_fit(normal(rng, 500_000)))) < size + 1000


def test_an_interrupted_chunk_leaves_the_stream_as_it_was(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    x = normal(np.random.default_rng(0), 400) + 30 * (np.arange(400) >= 200)
    monitor = AutoMonitor(1e5).partial_fit(x[:210])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(_learning, "learn_law", interrupt)
        monitor.partial_fit(x[210:])
    assert monitor.last_alarm()["kind"] == "spike"
    table = monitor.partial_fit(x[210:]).alarms()
    pd.testing.assert_frame_equal(table, AutoMonitor(1e5).partial_fit(x).alarms())
    assert table["kind"].tolist() == ["level"]


@settings(max_examples=25)
@given(
    st.lists(
        st.sampled_from([0.0, 1.0, -3.5, 1e-300, 1e300, np.nan]),
        min_size=3,
        max_size=40,
    ),
    st.integers(1, 30),
    st.integers(2, 30),
)
def test_any_values_are_taken_without_a_numeric_fault(values, repeats, warmup):
    x = np.append(np.repeat(values, repeats), 1.0)
    monitor = AutoMonitor(warmup=warmup).partial_fit(x)
    assert_array_equal(
        np.flatnonzero(monitor.decision_function(x) >= 0), monitor.alarms_
    )
    assert (monitor.change_points_ <= monitor.alarms_).all()


def test_steps_that_keep_time_become_a_season():
    x = normal(np.random.default_rng(0), 2000) + 6 * (np.arange(2000) % 96 < 30)
    assert AutoMonitor().fit(x[:400]).periods_ == [()]
    assert AutoMonitor().partial_fit(x).periods_ == [(96,)]
