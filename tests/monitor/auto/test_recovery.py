"""AutoMonitor after outages, bursts, wrong dates and a column that stops."""

import copy
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skcp import AutoMonitor, OnlineCUSUM, report
from tests.monitor.streams import normal

pytestmark = pytest.mark.filterwarnings("error")


def seasonal(seed, n=2100):
    wave = 10 * np.sin(np.arange(n) * np.pi / 12)
    return 50 + wave + normal(np.random.default_rng(seed), n)


def office(index):
    busy = (index.hour >= 8) & (index.hour < 18)
    return pd.Series(normal(np.random.default_rng(1), len(index)) + 30 * busy, index)


EPISODES = {
    "zeros": lambda x, z: 0 * x,
    "stuck": lambda x, z: 0 * x + x[0],
    "zeros four times": lambda x, z: x * (np.arange(len(x)) % 50 >= 25),
    "noise alone": lambda x, z: 0.3 * z,
    "burst": lambda x, z: x + 20 * z,
    "another level": lambda x, z: x + 8,
}


@pytest.mark.parametrize("name", EPISODES)
@pytest.mark.parametrize("reference", [800, 1300])
def test_a_step_is_heard_after_an_episode(name, reference):
    heard = 0
    for seed in range(3):
        x = seasonal(seed)
        x[900:1100] = EPISODES[name](x[900:1100], normal(np.random.default_rng(9), 200))
        x[1500:] += 4
        monitor = AutoMonitor(10_000).fit(x[:reference]).partial_fit(x[reference:1510])
        heard += (monitor.alarms_ + reference >= 1500).any()
        assert monitor.periods_ == [(24,)]
    assert heard == 3


@pytest.mark.parametrize("length", [200, 20_000])
def test_an_outage_of_any_length_alarms_at_its_two_ends(length):
    x = seasonal(0, length + 1200)
    x[900 : 900 + length] = 0
    monitor = AutoMonitor(1e5).fit(x[:800])
    table = copy.copy(monitor).partial_fit(x[800:]).alarms()
    assert table["position"].tolist() == [100, 100 + length]
    assert table["kind"].tolist() == ["level", "level"]
    assert table["direction"].tolist() == ["down", "up"]
    errors = x[800:] - monitor.expected(x[800:])[:, 0]
    assert errors[length + 101 :].std() < 1.2
    assert np.abs(errors[160 : length + 100]).max() < 1e-6


def test_zeros_that_keep_time_are_a_season():
    x = seasonal(0, 3000) * (np.arange(3000) % 288 < 150)
    assert not AutoMonitor(1e5).fit(x[:2000]).predict(x[2000:]).any()


def test_a_return_brings_back_the_earlier_level():
    x = normal(np.random.default_rng(0), 1360) + np.repeat([0, 6, 0], [1100, 200, 60])
    x[1300:] += 0.3 - x[1300:].mean()
    monitor = AutoMonitor(1e5).fit(x[:1000])
    assert abs(monitor.expected(x[1000:])[-1, 0]) < 0.15


@pytest.mark.parametrize("row", [1, 50, 298, 299, 500])
def test_one_wrong_year_costs_one_row(row):
    x = office(pd.date_range("2024-04-01", periods=1200, freq="h")).drop(
        pd.date_range("2024-05-10", periods=10, freq="h")
    )
    x.iloc[-20:] += 5
    times = list(x.index)
    times[row] = pd.Timestamp("2042-01-01 03:00")
    monitor = AutoMonitor(1e5, warmup=300)
    with pytest.warns(UserWarning, match="2042-01-01 03:00:00 is taken for a mistake"):
        for value, time in zip(x, times, strict=True):
            monitor.update(value, time)
    assert monitor.periods_ == [(24,)]
    assert len(monitor.alarms_) == 1 and 1170 <= monitor.alarms_[0] <= 1173


@pytest.mark.parametrize("freq", ["h", "20min"])
@pytest.mark.parametrize("offsets", [True, False])
def test_the_season_follows_the_written_time_out_of_summer(freq, offsets):
    index = pd.date_range(end="2024-11-01", periods=900, freq=freq, tz="Europe/Berlin")
    monitor = AutoMonitor(1e5, warmup=400)
    for time, value in office(index).items():
        time = datetime.fromisoformat(time.isoformat())
        assert not monitor.update(value, time if offsets else time.replace(tzinfo=None))


@pytest.mark.parametrize("monitor", [AutoMonitor(1e5), OnlineCUSUM(arl0=1e5)], ids=repr)
def test_a_column_that_stops_is_reported(monitor):
    days = pd.date_range("2020", periods=600)
    X = pd.DataFrame(normal(np.random.default_rng(0), (600, 3)), days, list("abc"))
    X.iloc[500:, 0] = X.iloc[100:160, 1] = X.iloc[550:, 1] = np.nan
    monitor.fit(X[:300]).partial_fit(X[300:505])
    assert monitor.stopped_ == {}
    assert monitor.partial_fit(X[505:]).stopped_ == {"a": 200}
    for text in map(str, (report(monitor), report(monitor, X[300:]))):
        assert "no value for 100 rows, from 2021-05-15 on" in text
    monitor.update([0.0, 0.0, 0.0])
    assert monitor.stopped_ == {}


@settings(max_examples=30)
@given(st.lists(st.integers(1, 25), min_size=1, max_size=6), st.integers(1, 30))
def test_a_stop_is_found_however_the_rows_come(runs, size):
    x = np.repeat(np.resize([0.0, np.nan], 2 * len(runs)), np.repeat(runs, 2))
    monitor = OnlineCUSUM(mean=0, std=1)
    for start in range(0, len(x), size):
        monitor.partial_fit(x[start : start + size])
    has_stopped = runs[-1] >= 10 and runs[-1] > 2 * max(runs[:-1], default=0)
    assert_array_equal([*monitor.stopped_.values()], [len(x) - runs[-1]] * has_stopped)
