"""Numbers, names and times."""

from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skcp._report._calendar import Calendar
from skcp._report._words import from_to, name_of, numbers, sentence

ZONES = [timezone(timedelta(hours=hours)) for hours in (0, 1)]
DAYS = pd.date_range("2024", periods=60).to_pydatetime()
SIZES = st.floats(-1e30, 1e30)


@pytest.mark.parametrize(
    ("before", "after", "text"),
    [
        (1097.75, 849.97, "from 1,098 to 850 (-23 %)"),
        (579.021, 578.514, "from 579.02 to 578.51 (-0.1 %)"),
        (2e-9, 3.5e-9, "from 2e-09 to 3.5e-09 (+75 %)"),
        (0.4, 52.0, "from 0.4 to 52.0 (130 times as much)"),
        (0.0, 3.0, "from 0 to 3"),
        (-0.001, 5.2, "from 0.00 to 5.20"),
    ],
)
def test_a_move(before, after, text):
    assert from_to(before, after, relative=True) == text


@given(SIZES, SIZES)
def test_written_numbers_keep_their_difference(first, second):
    read = [float(text.replace(",", "")) for text in numbers(first, second)]
    slack = 0.11 * abs(second - first) + 1e-11 * max(abs(first), abs(second))
    assert abs(np.diff(read)[0] - (second - first)) <= slack


def test_names_keep_their_case_and_cannot_steer_a_terminal():
    starts = [sentence(f"{name} rose") for name in ("flow", "pH", "q", "flow_max")]
    assert starts == ["Flow rose.", "pH rose.", "q rose.", "flow_max rose."]
    assert name_of("a\n\x1b[2Jb") == r"a \x1b[2Jb"
    assert len(name_of("x" * 999)) == 60


@pytest.mark.parametrize(
    ("index", "at", "unit"),
    [
        (None, "at row 30", "a row"),
        (pd.RangeIndex(1900, 1960), "in 1930", "a year"),
        (pd.RangeIndex(100, 160), "at 130", "per unit of time"),
        (pd.Index(np.arange(60) / 4, name="km"), "at km 7.50", "per km"),
        (pd.date_range("1900", periods=60, freq="YE"), "in 1930", "a year"),
        (pd.date_range("2020", periods=60, freq="MS"), "in 2022-07", "a year"),
        (pd.period_range("2000", periods=60, freq="Q"), "in 2007Q3", "a year"),
        (pd.period_range("2024", periods=60, freq="D"), "on 2024-01-31", "a day"),
        (pd.date_range("2024-01-01 09:00", periods=60), "on 2024-01-31", "a day"),
        (
            pd.date_range("2024", periods=60, freq="h", tz="Europe/Oslo"),
            "at 2024-01-02 06:00 CET",
            "an hour",
        ),
        (
            pd.Index([day.replace(tzinfo=ZONES[day.day % 2]) for day in DAYS]),
            "at 2024-01-31 00:00:00+01:00",
            "a row",
        ),
        (pd.to_timedelta(range(60), "min"), "at 0 days 00:30:00", "a minute"),
        (pd.Index([f"lot {i}" for i in range(60)]), "at lot 30", "a row"),
    ],
)
def test_times_are_no_finer_than_the_record(index, at, unit):
    when = Calendar(index, 60)
    assert (when.at(when.index[30]), when.rate[1]) == (at, unit)
