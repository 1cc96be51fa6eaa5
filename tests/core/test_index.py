"""What names the times of the rows, and what shows that they were shuffled."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from skcp._core._input import read_input

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.date_range("2021-03-26", periods=4, name="day")
ZONED = DAYS.tz_localize("Europe/Oslo")
VALUES = [1.0, 2.0, 4.0, 8.0]


@pytest.mark.parametrize(
    ("column", "times"),
    [
        (DAYS, DAYS),
        (ZONED, ZONED),
        (DAYS.date, DAYS),
        (DAYS.to_period(), DAYS.to_period()),
        (pd.Categorical(DAYS), DAYS),
        (pd.array(DAYS, "timestamp[us][pyarrow]"), DAYS),
        (pd.array(DAYS.date, "date32[pyarrow]"), DAYS),
    ],
)
def test_a_date_column_names_the_times(column, times):
    # Rows sorted by their dates keep their old numbers, which say nothing then.
    X = pd.DataFrame({"a": VALUES, "day": column, "b": 0}, index=[3, 0, 2, 1])
    series = read_input(X)
    assert list(series.index) == list(times)
    assert (series.index.name, series.columns) == ("day", ("a", "b"))
    assert_array_equal(series.table[:, 0], VALUES)
    assert list(X) == ["a", "day", "b"]


@pytest.mark.parametrize(
    ("column", "times"), [(list(DAYS.date), DAYS), (DAYS, DAYS), (ZONED, ZONED)]
)
def test_so_does_one_of_polars(column, times):
    series = read_input(pl.DataFrame({"day": pl.Series(column), "a": VALUES}))
    assert list(series.index) == list(times)
    assert str(series.index.tz) == str(times.tz)
    assert series.columns == ("a",)


def test_the_column_may_repeat_the_index():
    X = pd.DataFrame({"day": DAYS, "a": VALUES}).set_index("day", drop=False)
    assert read_input(X).columns == ("a",)


@pytest.mark.parametrize(
    "levels",
    [[["a"] * 4, DAYS], [DAYS, [7, 5, 9, 1]], [DAYS.to_period("M"), DAYS]],
)
def test_so_does_a_time_level(levels):
    assert read_input(pd.Series(VALUES, levels)).index.equals(DAYS)


def test_a_level_that_does_not_tell_the_rows_apart_is_not_their_time():
    by_hour = pd.MultiIndex.from_product([DAYS[:2], [0, 12]])
    assert read_input(pd.Series(VALUES, by_hour)).index.equals(by_hour)
    by_site = pd.MultiIndex.from_product([["a", "b"], DAYS[:2]])
    with pytest.warns(UserWarning, match="several series.*detect_many"):
        read_input(pd.Series(VALUES, by_site))


@pytest.mark.parametrize(
    "labels",
    [[2, 0, 3, 1], [3, 2, 1, 0], [2, 3, 0, 1], [2, 1, 1, 0], [0.5, 0.1, 2, 3]],
)
def test_numbers_out_of_order_get_a_warning_at_the_users_line(labels):
    with pytest.warns(UserWarning, match="out of order.*shuffled") as heard:
        read_input(pd.Series(VALUES, labels))
    assert [each.filename for each in heard] == [__file__]


@pytest.mark.parametrize(
    "labels",
    [[0, 5, 6, 90], [0, 0, 1, 1], [0, 1, 0, 1], list("badc"), [1, np.nan, 2, 3]],
)
def test_gaps_repeats_joined_parts_and_names_do_not(labels):
    assert read_input(pd.Series(VALUES, labels)).n_rows == 4
