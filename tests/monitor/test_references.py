"""What the model-based monitors make of awkward references, times and rows."""

import gzip
import pickle
import warnings
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcp import OnlineCUSUM, OnlineGLR, OrderStatisticChart
from skcp.base import BaseMonitor
from skcp.datasets import make_shifts

pytestmark = pytest.mark.filterwarnings("error")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize(
    "family, side, before, after",
    [
        ("bernoulli", "upper", 0, 1),
        ("bernoulli", "lower", 1, 0),
        ("bernoulli", "both", 0, 1),
        ("poisson", "both", 0, 5),
    ],
)
def test_a_run_of_one_count_is_data(family, side, before, after, fitted):
    monitor = OnlineGLR(family, side=side, relearn=True)
    if fitted:
        monitor.fit(np.full(200, before))
    monitor.partial_fit(np.repeat([before, after], 400))
    assert monitor.alarms_.tolist() in ([400], [401])


def test_a_column_of_zero_counts_is_watched_beside_others():
    X = np.column_stack([np.zeros(300), np.random.default_rng(0).poisson(3, 300)])
    X[250:, 0] = 4
    monitor = OnlineGLR("poisson", arl0=1e5).partial_fit(X)
    assert monitor.alarms().loc[0, ["position", "columns"]].tolist() == [250, (0,)]


@pytest.mark.parametrize(
    "monitor",
    [OnlineCUSUM(), OnlineGLR(), OrderStatisticChart(rule="3s")],
    ids=repr,
)
@pytest.mark.parametrize("start, stop, size", [(250, 270, 50), (230, 231, -500)])
def test_a_burst_in_the_warm_up_does_not_hide_the_next_shift(
    monitor, start, stop, size
):
    # Bounded noise, so that no false alarm starts another warm-up.
    x = np.sin(np.arange(600) * 2.0) + np.repeat([0, 5, 10], 200)
    x[start:stop] += size
    monitor.set_params(relearn=True).fit(x[:150])
    assert monitor.predict(x[150:])[250:254].any()
    for chunk in np.array_split(x[150:], 17):
        monitor.partial_fit(chunk)
    assert_array_equal(monitor.alarms_, np.flatnonzero(monitor.predict(x[150:])))


def test_a_shift_late_in_the_warm_up_alarms_when_that_ends():
    x = noise(300) + 30 * (np.arange(300) >= 85)
    assert OnlineCUSUM().predict(x).argmax() == 100


def test_the_bootstrap_gives_each_column_its_own_threshold():
    slow = make_shifts(300_000, [], ar=0.9, random_state=0)[0]
    X = np.column_stack([noise(300_000, seed=1), slow])
    monitor = OnlineCUSUM(threshold="bootstrap", arl0=200).fit(X[:20_000])
    assert (
        monitor.thresholds_[0] < 6 < 20 < monitor.thresholds_[1] == monitor.threshold_
    )
    columns = monitor.partial_fit(X[20_000:]).alarms(details=True)["column"]
    assert 280_000 / len(columns) == pytest.approx(200, rel=0.2)
    assert columns.mean() == pytest.approx(0.5, abs=0.15)
    assert monitor.predict(X[:20] + np.array([3, 0]))[:4].any()


@pytest.mark.parametrize("monitor", [OnlineCUSUM(relearn=True), OnlineGLR()], ids=repr)
def test_fit_warns_of_a_reference_that_raises_many_alarms(monitor):
    for seed in range(100):
        monitor.fit(noise(1000, seed=seed))
    x = make_shifts(1000, [], ar=0.9, random_state=0)[0]
    with pytest.warns(UserWarning, match=r"raises \d+ alarms.*AutoMonitor") as heard:
        monitor.fit(x)
    assert heard[0].filename == __file__
    monitor.set_params(threshold=3.0).fit(x)  # promises nothing


@pytest.mark.parametrize(
    "warmup", [{"mean": 0, "std": 1}, {}], ids=["ready", "warming"]
)
def test_times_are_compared_as_instants_when_summer_time_ends(warmup):
    start = datetime(2023, 10, 29, tzinfo=UTC)
    times = [
        (start + timedelta(minutes=20 * i)).astimezone(ZoneInfo("Europe/Oslo"))
        for i in range(5)
    ]
    monitor = OnlineCUSUM(**warmup)
    for time in times[:4]:
        monitor.update(9.0, time)
    # Later on the wall, but earlier in fact.
    with pytest.raises(ValueError, match="back in time"):
        monitor.update(0.0, times[2])
    monitor.update(9.0, times[4])
    if warmup:
        assert monitor.alarms()["time"].dt.tz_convert(UTC).is_monotonic_increasing


def test_update_matches_numbered_columns_by_label():
    X = pd.DataFrame(noise(200, 2) + np.array([0, 50]), columns=[101, 102])
    monitor = OnlineCUSUM().fit(X)
    assert not monitor.update({102: 50.0, 101: 0.0})
    assert not monitor.update(pd.Series({102: 50.0, 101: None}))
    assert monitor.update(pd.Series({102: 0.0, 101: 0.0}))
    assert monitor.last_alarm()["columns"] == (102,)


@pytest.mark.parametrize("as_dict", [False, True])
def test_update_takes_the_time_from_a_date_column(as_dict):
    X = pd.DataFrame({"b": noise(150), "day": pd.date_range("2024", periods=150)})
    X["a"] = noise(150, seed=1) + 9 * (X.index == 130)
    monitor = OnlineCUSUM()
    for _, row in X.iterrows():
        monitor.update(dict(row) if as_dict else row)
    pd.testing.assert_frame_equal(
        monitor.alarms(), OnlineCUSUM().partial_fit(X).alarms()
    )
    assert X["day"][130] in set(monitor.alarms()["time"])


@pytest.mark.parametrize(
    "monitor, kind",
    [
        (OnlineCUSUM(), "level"),
        (OnlineCUSUM(delta=0, q=0.5), "spread"),
        (OnlineGLR(), "level"),
        (OrderStatisticChart(rule="3s"), "spike"),
    ],
    ids=repr,
)
def test_details_give_the_value_and_its_size(monitor, kind):
    X = pd.DataFrame(10 + 2 * noise(500, 2), columns=["a", "b"])
    assert monitor.fit(X).last_alarm() is None
    assert monitor.alarms(details=True).empty
    monitor.partial_fit([[10, 10], [28, 40]]).update([50, 10])
    table = pickle.loads(pickle.dumps(monitor)).alarms(details=True)
    assert table[["column", "direction", "kind", "value"]].to_numpy().tolist() == [
        ["b", "up", kind, 40],
        ["a", "up", kind, 50],
    ]
    assert_allclose(table["expected"], X.mean()[["b", "a"]])
    assert_allclose(
        table["size"], (table["value"] - table["expected"]) / X.std()[::-1].values
    )
    assert monitor.last_alarm() == table.iloc[-1].to_dict()
    assert list(monitor.alarms()) == list(table)[:5]


def test_monitors_saved_without_details_go_on_with_them():
    path = Path(__file__).parents[1] / "saved" / "format-1.pkl.gz"
    # scikit-learn warns of a pickle from another of its versions.
    with gzip.open(path) as file, warnings.catch_warnings(action="ignore"):
        saved = pickle.load(file)[1]
    monitors = [each for each, _ in saved if isinstance(each, BaseMonitor)]
    assert any(len(monitor.alarms_) for monitor in monitors)
    for monitor in monitors:
        earlier = len(monitor.alarms_)
        monitor.partial_fit(np.append(np.random.default_rng(0).gamma(5, size=50), 1e6))
        values = monitor.alarms(details=True)["value"]
        assert values[:earlier].isna().all()
        assert values[earlier:].notna().all()
