"""Times keep the day and hour as written, and their true order."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skcp import read_series
from skcp._core._input import read_input
from tests.io.samples import FLOW, joined

AUTUMN = pd.date_range("2024-10-26 12:00", periods=40, freq="h", tz="Europe/Berlin")


def read(times, step=1, **options):
    rows = [f"{time};{x}" for time, x in zip(times, FLOW, strict=True)]
    frame = read_series(io.StringIO(joined(["time;flow", *rows[::step]])), **options)
    assert_array_equal(frame["flow"], FLOW)
    return frame


def spelled(times):
    return [time.isoformat() for time in times]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m-%d %H:%M %Z", "%Y-%m-%d %H:%M:%S %Z%z", "%Y-%m-%d %H:%M:%S %z %Z"),
        *("%Y%m%dT%H%M%S%z", "%Y-%m-%dT%H%z", "%G-W%V-%uT%H:%M%z", "%GW%V%uT%H%z"),
        *("%Y-%jT%H:%M%z", "%Y%jT%H%z", "%Y-%m-%dT%H:%M%z/PT1H"),
        *("%Y-%m-%dT%H:%M%z[Europe/Berlin]", "%a %b %d %H:%M:%S %Y %z"),
    ],
)
def test_offsets_and_names_across_summer_time(pattern, step):
    assert spelled(read(AUTUMN.strftime(pattern), step).index) == spelled(AUTUMN)


def test_a_given_format_keeps_local_time():
    pattern = "%H h %d.%m.%Y %z"
    found = read(AUTUMN.strftime(pattern), time_format=pattern)
    assert spelled(found.index) == spelled(AUTUMN)


def test_short_offsets_and_fractions_of_an_hour():
    found = read(f"{day:%Y-%m-%d}T00.5-03" for day in pd.date_range("2024", periods=40))
    assert found.index[0].isoformat() == "2024-01-01T00:30:00-03:00"


def test_offsets_of_no_one_zone_stay_each_as_written():
    zones = ["Asia/Tokyo", "America/Lima"]
    times = spelled(t.tz_convert(zones[i % 2]) for i, t in enumerate(AUTUMN))
    assert spelled(read(times, -1).index) == times


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.sampled_from(
        ["Europe/Lisbon", "Australia/Lord_Howe", "America/St_Johns", "UTC"]
    ),
    st.integers(1985, 2030),
    st.sampled_from(["MS", "7D", "500h"]),
)
def test_what_pandas_saved_comes_back(zone, year, step):
    times = pd.date_range(f"{year}-01-01 12:00", periods=40, freq=step, tz=zone)
    found = read(times)
    assert isinstance(found.index, pd.DatetimeIndex)
    assert spelled(found.index) == spelled(times)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("every", ["h", "15min"])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("Europe/Berlin", "2024-10-26 22:00"), ("America/Denver", "2024-11-02 22:00")],
)
def test_the_hour_that_repeats_without_a_zone(zone, start, every, step):
    written = pd.date_range(start, periods=40, freq=every, tz=zone).tz_localize(None)
    found = read(written, step)
    assert list(found.index) == list(written)
    assert "comes twice" in " ".join(found.attrs["notes"])
    assert read_input(found).n_rows == 40


def test_an_hour_that_repeats_in_june_is_refused():
    june = AUTUMN.tz_localize(None) - pd.Timedelta(days=130)
    with pytest.raises(ValueError, match="the same time"):
        read(june)


def test_several_series_each_repeat_the_hour():
    written = pd.date_range("2024-10-27", periods=40, freq="20min", tz="Europe/Berlin")
    wide = pd.DataFrame({"a": FLOW, "b": -FLOW}, written.tz_localize(None))
    long = wide.rename_axis("time").stack().rename("x").to_csv()
    found = read_series(io.StringIO(long))
    assert list(found.index) == list(wide.index)
    assert np.array_equal(found, wide)
