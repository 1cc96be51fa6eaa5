import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from skcp import AnomalySegmenter
from tests.signals import NOISES, autoregression, sine
from tests.simulation import assert_rate_at_least, assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")

COLUMNS = ["start", "stop", "start_time", "stop_time", "kind", "size", "columns"]


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def anomalies(x, **settings):
    return AnomalySegmenter(**settings).fit(x).anomalies()


def assert_found(table, truth, rows=0):
    assert len(table) == len(truth)
    assert np.abs(table[["start", "stop"]].to_numpy() - truth).max() <= rows


@pytest.mark.parametrize("name", NOISES)
def test_false_stretches_are_rare_and_true_ones_found(name):
    rng, false, caught = np.random.default_rng(0), [], []
    for run in range(60):
        x = NOISES[name](rng, 500)
        false.append((anomalies(x)["kind"] != "point").any())
        if run < 15:
            x[200:225] += 5
            caught.append(AnomalySegmenter().fit(x).anomalous_[200:225].mean() > 0.8)
    assert_rate_at_most(false, 0.05)
    assert_rate_at_least(caught, 0.95)


def test_alpha_holds_for_single_rows_too():
    noises = noise(300, 200)
    assert_rate_at_most([len(anomalies(x, period=None)) > 0 for x in noises], 0.05)


def test_kinds_sizes_and_times():
    x = 100 + 2 * noise(1000)
    x[100:140] -= 10
    x[300] += 30
    x[500:600] = 100 + 10 * noise(100)
    x[800:840] = 100.5
    index = pd.date_range("2024-01-01", periods=1000, freq="D", tz="Europe/Oslo")
    fitted = AnomalySegmenter().fit(pd.Series(x, index, name="flow"))
    table = fitted.anomalies()
    assert list(table) == [*COLUMNS, "p_value"]
    assert_found(table, [[100, 140], [300, 301], [500, 600], [800, 840]], 3)
    assert table["kind"].tolist() == ["level", "point", "spread", "spread"]
    assert_allclose(table["size"], [-10, 30, 5, 0], rtol=0.15, atol=0.15)
    assert table["start_time"].tolist() == index[table["start"]].tolist()
    assert table["stop_time"].tolist() == index[table["stop"] - 1].tolist()
    assert set(table["columns"]) == {("flow",)}
    assert_array_equal(fitted.change_points_, table[["start", "stop"]].stack())
    assert fitted.segments()["anomalous"].tolist() == [False, True] * 4 + [False]
    assert (
        fitted.changes(details=True)["kind"].tolist() == ["level"] * 4 + ["spread"] * 4
    )
    assert_allclose(fitted.baseline_, 100, atol=0.3)


def test_no_anomaly_gives_an_empty_table():
    with pytest.raises(NotFittedError):
        AnomalySegmenter().anomalies()
    for x in (noise(300), np.ones(30), [1.0]):
        table = anomalies(x)
        assert table.empty
        assert list(table) == [*COLUMNS, "p_value"]


@pytest.mark.parametrize("period", ["auto", 48, [48]])
def test_an_anomaly_inside_the_range_of_a_season(period):
    season = 10 * sine(np.arange(1500) / 48)
    x = season + autoregression(noise(1500), 0.6)
    x[700:730] += 5
    fitted = AnomalySegmenter(period=period).fit(x)
    assert_found(fitted.anomalies(), [[700, 730]], 1)
    assert fitted.periods_ == (48,)
    assert_allclose(fitted.baseline_[:, 0], season, atol=0.8)
    assert fitted.changes(details=True)["difference"][0] == pytest.approx(5, abs=1)


def test_a_season_keeps_time_across_absent_rows():
    index = pd.date_range("2024-01-01", periods=1500, freq="h")
    x = pd.Series(10 * sine(np.arange(1500) / 24) + noise(1500), index)
    x.iloc[900] += 9
    table = anomalies(x.drop(index[400:411]))
    assert table["start_time"].tolist() == [index[900]]


def test_an_outage_has_no_echo_in_other_cycles():
    x = 50 + 20 * sine(np.arange(2000) / 200) + noise(2000)
    x[700:780] = 0
    assert_found(anomalies(x), [[700, 780]])


def test_what_happens_every_cycle_is_no_anomaly():
    rows = np.arange(2000)
    x = noise(2000) + 40 * (rows % 24 == 3)
    x[700] += 10
    assert_found(anomalies(x), [[700, 701]])
    x = (20 + 15 * sine(rows / 24)) * (1 + 0.1 * noise(2000))
    x[700:720] *= 1.6
    assert_found(anomalies(x), [[700, 720]], 2)


def test_a_stretch_in_long_memory_is_not_two_jumps():
    x = autoregression(noise(2000), 0.95)
    x[700:800] += 12
    assert_found(anomalies(x), [[700, 800]])


def test_huge_anomalies_hide_neither_themselves_nor_others():
    x = autoregression(noise(2000), 0.6)
    x[700:800] += 500
    x[1200] = 1e36
    x[1500:1550] += 6
    assert_found(anomalies(x), [[700, 800], [1200, 1201], [1500, 1550]], 1)


@pytest.mark.parametrize(
    ("size", "length", "count"), [(8, 100, 3), (3, 30, 10), (9, 1, 15)]
)
def test_many_anomalies_do_not_pass_for_noise(size, length, count):
    rng, found = np.random.default_rng(0), []
    for _ in range(10):
        x, room = rng.normal(size=1000), 1000 // count
        for start in np.arange(count) * room + rng.integers(
            5, room - length - 5, count
        ):
            x[start : start + length] += size
        found.append(len(anomalies(x, period=None)) in (count, count + 1))
    assert_rate_at_least(found, 0.95)


def test_columns_few_of_many_and_faintly_all():
    X = pd.DataFrame(noise(1000, 30)).add_prefix("s")
    X.insert(0, "still", 1.0)
    X.loc[200:229, "s3"] += 2
    X.loc[200:229, "s17"] -= 3
    X.iloc[500:540, 1:] += 0.45
    X.loc[800, "s5"] += 10
    fitted = AnomalySegmenter().fit(X)
    table = fitted.anomalies()
    assert_found(table, [[200, 230], [500, 540], [800, 801]], 3)
    assert table["columns"][[0, 2]].tolist() == [("s17", "s3"), ("s5",)]
    assert table["size"][0] == pytest.approx(-3, abs=0.5)
    assert fitted.changes(details=True)["columns"][1] == ("s3", "s17")


def test_a_baseline_without_noise():
    x = np.zeros(500)
    x[100], x[300:310] = 5, 1
    table = anomalies(x)
    assert_found(table, [[100, 101], [300, 310]])
    assert_allclose(table["size"], [5, 1])


def test_gaps_do_not_lengthen_an_anomaly():
    x = noise(300)
    x[100], x[101:110], x[:3] = 12, np.nan, np.nan
    fitted = AnomalySegmenter().fit(x)
    assert_found(fitted.anomalies(), [[100, 101]])
    assert fitted.segments()["anomalous"].tolist() == [False, True, False]


def test_limits_leave_anomalies_out():
    x = noise(600)
    x[50], x[200:210], x[400:460] = 9, 6 + x[200:210], 6 + x[400:460]
    assert anomalies(x, min_size=2)["start"].tolist() == [200, 400]
    assert anomalies(x, max_size=20)["start"].tolist() == [50, 200]
    assert anomalies(x, max_changes=3)["start"].tolist() == [400]


@given(
    st.lists(st.sampled_from([0.0, 0.1, -0.1, 9.0, np.nan]), max_size=30),
    st.integers(1, 6),
    st.sampled_from([None, 3]),
    st.sampled_from(["auto", 4]),
)
def test_tables_agree_on_any_series(values, repeats, min_size, period):
    x = np.repeat([*values, 0.0], repeats)
    fitted = AnomalySegmenter(min_size=min_size, period=period).fit(x)
    table, segments = fitted.anomalies(), fitted.segments()
    assert (table["stop"] - table["start"]).sum() == fitted.anomalous_.sum()
    assert segments["anomalous"].sum() == len(table)
    assert len(segments) == 1 or segments["n"].min() >= (min_size or 1)
    assert table["p_value"].between(0, 0.05).all()
    assert np.isfinite(table["size"]).all()
    assert len(fitted.changes(details=True)) == len(segments) - 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"period": [1]}, "period"), ({"min_size": 5, "max_size": 4}, "below min_size")],
)
def test_impossible_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        anomalies(np.ones(30), **settings)


@pytest.mark.parametrize("size", [3, 30, 1e4])
@pytest.mark.parametrize("length", [5, 11])
def test_a_larger_stretch_in_a_wandering_series_is_no_harder_to_find(size, length):
    rng, exact = np.random.default_rng(0), []
    for start in range(50, 450, 40):
        x = (rng.standard_t(4, 500) * np.linspace(1, 5, 500)).cumsum()
        x[start : start + length] += size * np.ptp(x)
        found = anomalies(x, period=None)[["start", "stop"]].to_numpy().tolist()
        exact.append([start, start + length] in found)
    assert_rate_at_least(exact, 0.95)
