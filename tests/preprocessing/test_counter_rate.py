import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skcp import ARMAXCrossingAlarm, CounterRate, LivePipeline, OnlineCUSUM
from skcp.preprocessing._counter_rate import looks_like_counter

pytestmark = pytest.mark.filterwarnings("error")


def counter(seed=0, n=300, restarts=(100,)):
    """The counts, whose rate rises at row 200, and their total."""
    counts = np.random.default_rng(seed).poisson(np.where(np.arange(n) < 200, 50, 75))
    parts = np.split(counts.astype(float), restarts)
    return counts, np.concatenate([part.cumsum() for part in parts])


@given(st.integers(0, 99), st.sets(st.sampled_from(range(10, 290, 10)), max_size=5))
def test_the_counts_come_back_but_at_restarts(seed, restarts):
    counts, total = counter(seed, restarts=sorted(restarts))
    expected = counts.astype(float)
    expected[[0, *restarts]] = np.nan
    assert_array_equal(CounterRate().fit_transform(total).ravel(), expected)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_late_and_absent_readings_and_summer_time_make_no_spike(start):
    hours = np.delete(np.arange(80.0), [7, 8, 9])
    hours[60] += 0.5
    index = pd.Timestamp(start, tz="Europe/Berlin") + pd.to_timedelta(hours, "h")
    total = pd.DataFrame({"a": 3 * hours, "b": 5 * hours}, index)
    total.iloc[50, 1] = np.nan
    rate = CounterRate().fit_transform(total)
    assert rate.index.equals(index)
    assert rate.isna().sum().tolist() == [1, 2]
    assert_allclose(rate.dropna(), [[3, 5]] * 75)


@pytest.mark.parametrize("dated", [False, True])
def test_a_live_stream_gives_the_alarms_of_the_whole(dated):
    total = pd.Series(counter(restarts=[100, 170])[1])
    total[180] = np.nan
    if dated:
        total.index = pd.date_range("2024", periods=300, freq="min")
        total = total.drop(total.index[190:193])
    pipeline = make_pipeline(CounterRate(), OnlineCUSUM()).fit(total.iloc[:150])
    expected = pipeline.predict(total.iloc[150:])
    assert 47 <= expected.argmax() <= 55
    live, heard = LivePipeline(pipeline), []
    for time, value in total.iloc[150:].items():
        heard.append(live.update(value, time if dated else None))
        if len(heard) == 31:
            live = pickle.loads(pickle.dumps(live))
    assert_array_equal(heard, expected)


def test_what_looks_like_a_counter():
    noise = np.random.default_rng(0).normal(size=300)
    for restarts in ([], [100], range(24, 300, 24)):
        assert looks_like_counter(np.append(counter(restarts=restarts)[1], np.nan))
    others = [
        100 + noise.cumsum(),
        100 + np.arange(300) + noise,
        np.repeat([0.0, 5, 9], 100),
        np.tile([0.0, 1], 150),
        np.full(50, np.nan),
        np.arange(-50.0, 0),
    ]
    assert not any(map(looks_like_counter, others))


def test_an_alarm_takes_its_level_as_a_rate():
    total = pd.Series(counter()[1][:200], name="bytes")
    pipeline = make_pipeline(CounterRate(), ARMAXCrossingAlarm(55, order=(1, 0)))
    pipeline.fit(total)
    rate = total.diff().mask(total.diff() < 0)
    assert pipeline[-1].chance_ == clone(pipeline[-1]).fit(rate).chance_
