"""Deseasonalizer with periods that are found, fractional or several."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skcp import Deseasonalizer
from skcp._core._input import read_input
from skcp.datasets import make_shifts
from tests.simulation import assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")


def wave(n, period, size=3.0):
    return size * np.sin(2 * np.pi * np.arange(n) / period)


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def error(season, x, truth):
    """How far what is taken out of `x` lies from the true season."""
    return (np.asarray(x) - np.asarray(season.transform(x)).ravel() - truth).std()


@pytest.mark.parametrize("step", [0, 1.5, 50, 1e6])
@pytest.mark.parametrize("asked", ["auto", "given"])
@pytest.mark.parametrize("period", [12.5, 29.53, 52.18])
def test_the_season_goes_and_a_step_stays(period, asked, step):
    x = wave(600, period) + noise(600) + step * (np.arange(600) >= 270)
    season = Deseasonalizer("auto" if asked == "auto" else period).fit(x)
    assert_allclose(season.periods_, [[period]], rtol=0.003)
    assert error(season, x, wave(600, period)) < 0.2


@pytest.mark.parametrize("period", ["auto", [365.25, 7]])
def test_a_week_and_a_year_follow_the_calendar_into_later_rows(period):
    truth = wave(2500, 7, 2) + wave(2500, 365.25)
    x = pd.Series(truth + noise(2500), pd.date_range("2001", periods=2500))
    season = Deseasonalizer(period).fit(x[:1500].drop(x.index[400:433]))
    assert season.periods_ == [[7, 365.25]]
    assert error(season, x[2000:], truth[2000:]) < 0.2
    assert_allclose(season.inverse_transform(season.transform(x[2000:]))[0], x[2000:])


def test_uneven_times_need_no_grid():
    hours = np.sort(np.random.default_rng(0).uniform(0, 24 * 30, 1000))
    truth = 3 * np.sin(2 * np.pi * hours / 24)
    x = pd.Series(
        truth + noise(1000), pd.Timestamp("2024") + pd.to_timedelta(hours, "h")
    )
    assert error(Deseasonalizer("auto").fit(x), x, truth) < 0.2


def test_each_column_has_its_own_periods_or_none():
    X = np.column_stack([wave(400, 12), wave(400, 7), np.full(400, 9)])
    X += noise((400, 3))
    season = Deseasonalizer("auto", keep_level=True).fit(X)
    assert season.periods_ == [[12], [7], []]
    assert_allclose(season.transform(X)[:, 2], X[:, 2])
    assert_allclose(Deseasonalizer(None).fit_transform(X), X - X.mean(axis=0))


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: noise(300, seed),
        lambda seed: noise(300, seed).cumsum(),
        lambda seed: make_shifts(
            300, range(50, 300, 50), means=[0, 3], random_state=seed
        )[0],
    ],
    ids=["noise", "walk", "alternating steps"],
)
def test_no_season_is_made_up(make):
    fits = [Deseasonalizer("auto").fit(make(seed)) for seed in range(40)]
    assert_rate_at_most([fit.periods_ != [[]] for fit in fits], 0.02)


def test_medians_resist_outliers():
    x = wave(240, 12.5) + noise(240) + 1e6 * np.isin(np.arange(240), [17, 100, 161])
    season = Deseasonalizer(12.5, statistic="median").fit(x)
    assert error(season, x, wave(240, 12.5)) < 0.2
    assert abs(season.profile_.mean()) < 0.3


def test_only_the_reference_is_learned_from():
    x = wave(400, 12.5) + noise(400)
    expected = Deseasonalizer(12.5, reference=100).fit(x).profile_
    x[100:] *= 5
    assert_allclose(Deseasonalizer(12.5, reference=100).fit(x).profile_, expected)


@given(st.integers(1, 800), st.sampled_from([0, 8, 1e4]))
def test_bare_rows_are_aligned_whatever_their_level_does(first, step):
    truth = wave(900, 29.53, 6)
    x, rows = truth + noise(900), slice(first, first + 100)
    season = Deseasonalizer(29.53).fit(x[:400])
    fold = x[rows] + 20 + step * (np.arange(100) > 40)
    assert error(season, fold, truth[rows]) < 0.5
    adjusted = season.transform(fold)
    restored = season.inverse_transform(adjusted, phases=season.phases(fold))
    assert_allclose(restored.ravel(), fold)


def test_one_bare_row_is_in_doubt():
    season = Deseasonalizer(12.5).fit(wave(200, 12.5) + noise(200))
    with pytest.warns(UserWarning, match="in doubt"):
        season.transform([1.0])


JITTER = pd.to_timedelta(np.random.default_rng(0).integers(-90, 90, 160), "s")
INDEXES = [
    pd.RangeIndex(160),
    pd.Index(np.round(1990 + np.arange(160) / 12, 3)),
    pd.date_range("2021-10-25", periods=160, freq="h", tz="CET"),
    pd.date_range("2021", periods=160, freq="h") + JITTER,
    pd.date_range("2021", periods=160, freq="B"),
    pd.period_range("1990", periods=160, freq="M"),
]


def live(season, chunks):
    carry, tables = None, []
    for chunk in chunks:
        table, carry = season._continue(read_input(chunk), carry)
        tables.append(table)
    return np.concatenate(tables)


@pytest.mark.parametrize("period", [12, "auto", 12.5])
@pytest.mark.parametrize("index", INDEXES, ids=range(len(INDEXES)))
def test_rows_one_at_a_time_equal_the_whole(index, period):
    x = pd.Series(wave(160, 12) + noise(160), index)
    season = pickle.loads(pickle.dumps(Deseasonalizer(period).fit(x.iloc[:125])))
    picked = [0, 1, 2, *range(120, 160, 3)]
    rows, whole = [x.iloc[[i]] for i in picked], season.transform(x).iloc[picked]
    assert_allclose(pd.concat(map(season.transform, rows)), whole)
    assert_allclose(live(season, rows), whole)


@pytest.mark.parametrize("period", [12, 12.5])
def test_a_live_stream_without_times_follows_the_fitted_rows(period):
    x = pd.Series(wave(160, period) + noise(160))
    season = Deseasonalizer(period).fit(x[:125])
    later = x[125:].reset_index(drop=True)
    for chunks in (
        [[value] for value in later],
        [pd.Series([value]) for value in later],
        [later[i : i + 1] for i in later.index],
    ):
        assert_allclose(live(season, chunks), season.transform(x[125:]))


@pytest.mark.parametrize(
    ("period", "message"),
    [
        (150.5, "two whole cycles"),
        ([7, 365], "two whole cycles"),
        ([7, 1], "at least 2"),
        (["week"], "must be a number"),
        (1.5, "'period' parameter"),
        ("yearly", "'period' parameter"),
    ],
)
def test_a_period_that_cannot_be_is_refused(period, message):
    with pytest.raises(ValueError, match=message):
        Deseasonalizer(period).fit(noise(200))
