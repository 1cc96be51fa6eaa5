import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from skcp._core._input import read_input

DAYS = pd.date_range("2020-01-01", periods=3)


@pytest.mark.parametrize(
    "X",
    [
        [1, None, 3],
        (1, np.nan, 3),
        [[1], [pd.NA], [3]],
        np.ma.array([1, 99, 3], mask=[0, 1, 0]),
        pd.Series([1, None, 3], dtype="Int64"),
        pd.Series([1, None, 3], dtype="int64[pyarrow]"),
        pd.Series([1, None, 3], dtype="category"),
        pl.Series([1, None, 3]),
        pl.DataFrame({"a": [1.0, float("nan"), 3.0]}),
    ],
)
def test_every_spelling_of_a_missing_value(X):
    series = read_input(X)
    assert_array_equal(series.values, [[1.0], [3.0]])
    assert_array_equal(series.rows, [0, 2])
    assert series.table.flags.writeable
    assert series.table.flags.c_contiguous


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([], "no rows"),
        (pd.DataFrame({"a": []}), "no rows"),
        (np.empty((3, 0)), "at least one column"),
        (5.0, "1 or 2 dimensions"),
        (np.zeros((2, 2, 2)), "1 or 2 dimensions"),
        ([[1, 2], [3]], "differ in length"),
        ([1, 2, "3"], r"text \('3'\) in column 0, row 2"),
        (pd.DataFrame({"a": [1, 2], "b": [1, "x"]}), "column 'b', row 1"),
        (pl.DataFrame({"name": ["x"]}), "text .* column 'name'"),
        (pd.DataFrame({"a": [1, -np.inf]}), "infinity .* column 'a', row 1"),
        (pd.DataFrame({"day": DAYS}), "'day' .* dates"),
        (pd.DataFrame({"day": DAYS.tz_localize("UTC")}), "'day' .* dates"),
        (pd.DataFrame({"a": DAYS, "b": DAYS, "c": 1}), "'a' .* one column of dates"),
        (pd.DataFrame({"a": DAYS, "c": 1}, DAYS.shift(1)), "'a' .* or a time index"),
        (pd.DataFrame({"day": ["2020-01-01"], "c": 1}), "to_datetime"),
        (pd.DataFrame({"day": DAYS[::-1], "c": 1}), r"row 1 .*sort_values\('day'\)"),
        (pl.DataFrame({"day": DAYS[::-1], "c": 1}), r"row 1 .*sort\('day'\)"),
        (pd.DataFrame({"day": [DAYS[0], None], "c": 1}), "no time at row 1"),
        (pd.Series(1, [["a"] * 3, DAYS[::-1]]), "out of order: row 1"),
        (pd.DataFrame({"a": [1, 2], "b": np.nan}), "'b' is missing"),
        ([[1, np.nan], [np.nan, 1]], "every row has a missing value"),
        ([1j], "Complex"),
        (pd.Series([1, 2, 3], DAYS[[0, 2, 1]]), "out of order: row 2"),
        (pd.Series([1, 2, 3], DAYS.to_period()[::-1]), "out of order: row 1"),
        (pd.Series([1, 2], [datetime.date(2020, 1, d) for d in (2, 1)]), "of order"),
        (pd.Series([1, 2], pd.to_datetime(["2020", None])), "no time at row 1"),
    ],
)
def test_bad_input_names_its_cause(X, message):
    with pytest.raises(ValueError, match=message):
        read_input(X)


def test_a_time_may_repeat():
    assert read_input(pd.Series([1, 2, 3], DAYS[[0, 0, 1]])).n_rows == 3


def test_an_arrow_table_is_matched_by_name_and_dated_by_its_date_column():
    pyarrow = pytest.importorskip("pyarrow")
    from skcp import BoxCox

    days = pd.date_range("2024-03-01", periods=40, tz="Europe/Oslo", name="day")
    frame = pd.DataFrame({"a": np.arange(1.0, 41), "b": np.arange(1, 41) ** 2}, days)
    table = pyarrow.Table.from_pandas(frame.reset_index())
    series = read_input(table)
    assert series.names == ["a", "b"] and list(series.index) == list(days)
    np.testing.assert_array_equal(series.table, frame)
    with pytest.raises(ValueError, match="same order"):
        BoxCox().fit(table).transform(table.select(["day", "b", "a"]))


def test_the_advice_for_text_does_not_erase_a_column_of_words():
    with pytest.raises(ValueError, match="TableSegmenter") as caught:
        read_input(pd.DataFrame({"x": [1, 2, 3], "city": ["Oslo", "Bern", "Oslo"]}))
    assert "coerce" not in str(caught.value)
    with pytest.raises(ValueError, match="coerce"):
        read_input(pd.Series([1.5, "error", 2.5, 3.5]))
