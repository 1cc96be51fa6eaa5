"""The season follows written time, order follows true time, a bad date costs a row."""

from datetime import datetime
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skcp._core._chronology import misplaced_rows
from skcp._core._timeline import Clock, dates_at, elapsed, learn_timeline

pytestmark = pytest.mark.filterwarnings("error")


def with_offsets(index):
    return pd.Index([datetime.fromisoformat(time.isoformat()) for time in index])


WRITINGS = {
    "zone": lambda index: index,
    "offsets": with_offsets,
    "bare": lambda index: index.tz_localize(None),
}


@pytest.mark.parametrize("writing", WRITINGS)
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("CET", "2024-10-26"), ("Europe/London", "2024-10-26"), ("NZ", "2024-04-06")],
)
def test_the_end_of_summer_time(writing, minutes, zone, start):
    index = pd.date_range(start, periods=200, freq=f"{minutes}min", tz=zone)
    labels = WRITINGS[writing](index)
    clock = Clock.of(labels, 200)
    assert_array_equal(clock.rising, np.arange(200))
    assert_array_equal(clock.time * minutes % 1440, index.hour * 60 + index.minute)
    assert_array_equal(dates_at(clock.timeline, clock.time), index.tz_localize(None))
    assert not clock.note
    # What was learned in summer reads winter's rows alike.
    summer = learn_timeline(WRITINGS[writing](index[:20]))
    assert_array_equal(elapsed(summer, labels[150:]), clock.time[150:])


@pytest.mark.parametrize("freq", ["MS", "D"])
def test_days_and_months_with_offsets_keep_their_date(freq):
    index = pd.date_range("2015", periods=400, freq=freq, tz="Europe/Berlin")
    clock = Clock.of(with_offsets(index), 400)
    assert_array_equal(clock.rising, np.arange(400))
    assert_array_equal(dates_at(clock.timeline, clock.time), index.tz_localize(None))


def test_a_distant_offset_is_another_place():
    index = pd.date_range("2024-06-01", periods=50, freq="h", tz="Europe/Berlin")
    timeline = learn_timeline(with_offsets(index))
    assert_array_equal(elapsed(timeline, index.tz_convert("UTC")), np.arange(50))


@pytest.mark.parametrize("row", [0, 1, 40, 98, 99])
@pytest.mark.parametrize("year", [1970, 2042])
@pytest.mark.parametrize("freq", ["h", "D", "MS"])
def test_one_wrong_year_costs_one_row(row, year, freq):
    dates = list(pd.date_range("2010", periods=100, freq=freq))
    dates[row] = dates[row].replace(year=year)
    clock = Clock.of(pd.DatetimeIndex(dates), 100)
    assert clock.misplaced.tolist() == [row]
    assert f"row {row}, {year}" in clock.note
    assert clock.counts_rows
    assert_array_equal(np.diff(clock.rising), 1)


def test_a_repeated_line_keeps_the_clock_and_shuffled_dates_have_none():
    index = pd.date_range("2024-06-01", periods=100, freq="h")
    rows = np.r_[:50, 49:70, 80:100]
    clock = Clock.of(index[rows], len(rows))
    assert_array_equal(clock.time, rows)
    assert (np.diff(clock.rising) > 0).all()
    assert learn_timeline(index[np.random.default_rng(0).permutation(100)]) is None


@settings(max_examples=50)
@given(st.lists(st.integers(0, 6), min_size=1, max_size=7))
def test_the_fewest_rows_are_blamed(times):
    kept = np.array(times)[~misplaced_rows(np.array(times))]
    assert (np.diff(kept) >= 0).all()
    longer = combinations(times, len(kept) + 1)
    assert not any(list(each) == sorted(each) for each in longer)
