"""The one way to find a season, a scale and the elapsed time."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skcp._background._seasons import find_season, named_periods, season_at
from skcp._core._scale import choose_scale, from_scale, to_scale
from skcp._core._timeline import row_times
from skcp.datasets import make_shifts
from tests.simulation import assert_rate_at_least, assert_rate_at_most

TIME = np.arange(600.0)


@pytest.mark.parametrize("ar", [0.0, 0.7, 0.98])
def test_noise_has_no_season_and_a_wave_in_it_has(ar):
    rng, wave = np.random.default_rng(0), np.sin(TIME * np.pi / 6)
    noises = [make_shifts(600, [], ar=ar, random_state=rng)[0] for _ in range(200)]
    assert_rate_at_most([bool(find_season(x, TIME)) for x in noises], 0.01)
    periods = [list(named_periods(find_season(x + wave, TIME))) for x in noises[:50]]
    assert_rate_at_least([each == [12] for each in periods], 0.95)


@pytest.mark.parametrize("period", [7, 29.53, 52, 52.18])
def test_periods_are_whole_where_they_are_and_else_fractional(period):
    rng, wave = np.random.default_rng(0), 3 * np.sin(2 * np.pi * TIME / period)
    found = [find_season(wave + rng.normal(size=600), TIME)[0] for _ in range(60)]
    assert np.median([each["period"] for each in found]) == pytest.approx(period, 1e-3)
    whole = [each["period"] % 1 == 0 for each in found]
    assert_rate_at_least(np.equal(whole, period % 1 == 0), 0.95)


def test_two_seasons_are_recovered_through_gaps_and_a_trend():
    rng = np.random.default_rng(0)
    truth = 2 * np.sin(2 * np.pi * TIME / 7) + 3 * np.cos(2 * np.pi * TIME / 45)
    x = truth + TIME / 20 + 0.3 * rng.normal(size=600)
    x[rng.random(600) < 0.2] = np.nan
    assert_allclose(season_at(find_season(x, TIME), TIME), truth, atol=0.3)


def test_a_jagged_season_on_a_drift_is_not_taken_for_regular_steps():
    rng, time = np.random.default_rng(0), np.arange(1352.0)
    found, stepped = [], []
    for _ in range(40):
        shape = np.convolve(rng.normal(size=52), np.ones(3), "same").cumsum() / 8
        noise = 0.15 * rng.normal(size=1352).cumsum() + rng.normal(size=1352)
        found.append(bool(find_season(np.resize(shape, 1352) + noise, time)))
        steps = 2 * (time % 52 < 26) + rng.normal(size=1352)
        stepped.append(not find_season(steps, time))
    assert_rate_at_least(found, 0.9)
    assert_rate_at_least(stepped, 0.97)


def test_each_noise_gets_the_scale_that_steadies_it():
    rng, level = np.random.default_rng(0), np.geomspace(5, 2000, 2000)
    columns = {
        "values": level + rng.normal(size=2000),
        "root": rng.poisson(level).astype(float),
        "log": level * np.exp(0.2 * rng.normal(size=2000)),
    }
    assert [choose_scale(x)["name"] for x in columns.values()] == list(columns)


@given(
    st.sampled_from(["values", "root", "log"]),
    st.floats(1e-3, 1e3),
    st.lists(st.integers(-(10**6), 10**6), min_size=2, unique=True),
)
def test_a_scale_is_increasing_and_has_a_way_back(name, knee, values):
    scale, values = {"name": name, "knee": knee}, np.sort(values) / 7
    scaled = to_scale(scale, values)
    assert (np.diff(scaled) > 0).all()
    assert_allclose(from_scale(scale, scaled), values, 1e-9, 1e-9)


@pytest.mark.parametrize(
    ("index", "calendar"),
    [
        (pd.date_range("2020", periods=50, freq="ME"), {"year": 12}),
        (pd.period_range("1500", periods=50, freq="Q"), {"year": 4}),
        (pd.date_range("2020", periods=50), {"week": 7, "year": 365.25}),
        (pd.date_range("2020-03", periods=50, tz="CET"), {"week": 7, "year": 365.25}),
        (pd.Index([*range(202001, 202013), *range(202101, 202113)]), {"year": 12}),
        (pd.Index(1900 + np.arange(50) / 12), {}),
    ],
)
def test_absent_rows_keep_their_time(index, calendar):
    kept = np.delete(np.arange(len(index)), [5, 6, 7, 20])
    time, periods = row_times(index[kept], len(kept))
    assert_array_equal(time, kept)
    assert periods == calendar


@pytest.mark.parametrize("labels", [list("abcd"), [3, 1, 2, 4], [1, 2, 1, 2]])
def test_labels_that_tell_no_time_count_rows(labels):
    assert_array_equal(row_times(pd.Index(labels), 4)[0], np.arange(4))
