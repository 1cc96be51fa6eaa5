import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tests.io.samples import FLOW, joined

HOURS = pd.date_range("2021-03-27 20:00", periods=40, freq="h")
MONTHS = pd.date_range("1998-06-01", periods=40, freq="MS")
QUARTERS = pd.date_range("1998-01-01", periods=40, freq="QS")
WEEKS = pd.date_range("2020-11-02", periods=40, freq="7D")
OLD = pd.DatetimeIndex(
    np.datetime64("1600-01-20", "us") + np.arange(40) * np.timedelta64(1, "D")
)
ZONED = HOURS.tz_localize("UTC").tz_convert("Europe/Berlin")
CLOCKS = pd.to_timedelta(np.arange(40) * 90 + 3600, unit="s")


def table(header, times, step=1):
    lines = [f"{time},{x}" for time, x in zip(times, FLOW, strict=True)][::step]
    return joined([f"{header},flow"] * bool(header) + lines)


SPELLINGS = {
    "iso": ("t", HOURS, HOURS),
    "twelve hours": ("t", HOURS.strftime("%m/%d/%Y %I:%M:%S %p"), HOURS),
    "bare midnight": (
        "t",
        HOURS.strftime("%d.%m.%Y %H:%M").str.removesuffix(" 00:00"),
        HOURS,
    ),
    "date and time apart": ("date,time", HOURS.strftime("%d/%m/%Y,%H:%M"), HOURS),
    "date and hour": ("date,hour", HOURS.strftime("%Y-%m-%d,%H"), HOURS),
    "parts": ("year,month,day,hour", HOURS.strftime("%Y,%m,%d,%H"), HOURS),
    "24:00": (
        "t",
        [f"{t:%Y-%m-%d} {t.hour + 1}:00" for t in HOURS - pd.Timedelta(hours=1)],
        HOURS,
    ),
    "summer time": ("t", [t.isoformat() for t in ZONED], ZONED),
    "zulu": ("t", HOURS.strftime("%Y-%m-%dT%H:%M:%SZ"), ZONED),
    "months": ("t", MONTHS.strftime("%Y-%m"), MONTHS),
    "month names": ("t", MONTHS.strftime("%b-%y"), MONTHS),
    "month digits": ("date", MONTHS.strftime("%Y%m"), MONTHS),
    "year and month": ("year,month", MONTHS.strftime("%Y,%m"), MONTHS),
    "quarters": ("t", QUARTERS.to_period("Q"), QUARTERS),
    "year and quarter": (
        "year,quarter",
        QUARTERS.to_period("Q").strftime("%Y,Q%q"),
        QUARTERS,
    ),
    "weeks": ("t", WEEKS.strftime("%G-W%V"), WEEKS),
    "before 1677": ("t", [str(t)[:10] for t in OLD], OLD),
    "times of day": ("t", [str(t)[7:] for t in CLOCKS], CLOCKS),
    "years": ("Jahr", range(1950, 1990), range(1950, 1990)),
    "years with no header": ("", range(1950, 1990), range(1950, 1990)),
    "seconds": ("Time (s)", np.arange(40) ** 2 / 8, np.arange(40) ** 2 / 8),
    "depth": ("depth", np.arange(40) / 8, np.arange(40) / 8),
    "uneven, with no header": ("", np.arange(40) ** 2 / 8, np.arange(40) ** 2 / 8),
}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("kind", SPELLINGS)
def test_spelling(read, kind, step):
    header, written, expected = SPELLINGS[kind]
    values = read(table(header, written, step)).values
    assert list(values.index) == list(expected)
    assert_array_equal(values, FLOW[:, None])


def test_short_years_run_across_a_century(read):
    years = pd.date_range("1935-12-31", periods=40, freq="2YE")
    values = read(table("date", years.strftime("%d/%m/%y"))).values
    assert list(values.index) == list(years)


def test_a_measurement_named_time_stays_a_value(read):
    recording = read(table("time", FLOW[::-1]))
    assert not recording.timed
    assert list(recording.values) == ["time", "flow"]


def test_a_falling_measurement_does_not_reverse_the_rows(read):
    recording = read(table("charge", 100 - np.arange(40) ** 2 / 32))
    assert_array_equal(recording.values["flow"], FLOW)


def test_time_none_keeps_the_order_of_the_file(read):
    recording = read(table("year", range(1950, 1990), -1), time=["none"])
    assert_array_equal(recording.values, FLOW[::-1, None])


def test_time_format(read):
    days = pd.date_range("2019-12-20", periods=40)
    content = table("date", days.strftime("%Y%j"))
    assert list(read(content, time_format="%Y%j").values.index) == list(days)


@pytest.mark.parametrize(
    ("how", "values", "lines"),
    [
        ("mean", [1, 3, 8], [2, 3, 5]),
        ("first", [1, 2, 8], [2, 3, 5]),
        ("last", [1, 4, 8], [2, 4, 5]),
        ("keep", [1, 2, 4, 8], [2, 3, 4, 5]),
    ],
)
def test_repeats(read, how, values, lines):
    recording = read("year,x\n2001,1\n2002,2\n2002,4\n2003,8\n", repeats=how)
    assert recording.values["x"].tolist() == values
    assert recording.lines.tolist() == lines


def test_groups_are_ordered_each_by_itself(read):
    content = "t,site,x\n2,Zu\u0308rich,1\n2,NA,5\n1, Zürich,3\n1,NA,4\n"
    recording = read(content, by=["site"])
    assert recording.groups["site"].tolist() == ["Zürich", "Zürich", "NA", "NA"]
    assert recording.values["x"].tolist() == [3, 1, 4, 5]


@pytest.mark.parametrize(
    ("names", "pattern", "step"),
    [("Month,Day", "%m,%d", "D"), ("day,hour", "%d,%H", "h")],
)
def test_parts_of_a_date_without_a_year_leave_the_order_of_the_file(
    read, names, pattern, step
):
    times = pd.date_range("1973-05-11", periods=40, freq=step)
    recording = read(table(names, times.strftime(pattern)))
    assert_array_equal(recording.values, FLOW[:, None])
