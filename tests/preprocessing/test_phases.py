"""The phase that Deseasonalizer reads from each kind of index."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skcp import Deseasonalizer

pytestmark = pytest.mark.filterwarnings("error")

N = 400


def dates(freq, start="2019-01-15", **settings):
    return pd.date_range(start, periods=N, freq=freq, **settings)


def noise(index):
    return pd.Series(np.random.default_rng(0).normal(size=len(index)), index)


JITTER = pd.to_timedelta(np.random.default_rng(0).integers(-90, 90, N), "s")
COUNTED = {
    "month starts": (dates("MS"), 12),
    "month ends": (dates("ME"), 12),
    "business month ends": (dates("BME"), 12),
    "mid-months": (dates("MS") + pd.Timedelta(days=14), 12),
    "zoned months": (dates("MS", tz="Asia/Tokyo"), 12),
    "quarters": (dates("QE"), 4),
    "years": (dates("YS", "1750"), 11),
    "weeks": (dates("W"), 52),
    "four weeks": (dates("4W"), 13),
    "days": (dates("D"), 7),
    "zoned days": (dates("D", tz="America/New_York"), 7),
    "date objects": (pd.Index(dates("D").date), 7),
    "business days": (dates("B"), 5),
    "business months": (dates("B"), 21),
    "six-day weeks": (dates(pd.offsets.CDay(weekmask="1111110")), 6),
    "office hours": (dates("bh"), 8),
    "office weeks": (dates("bh"), 40),
    "hours": (dates("h"), 24),
    "jittered hours": (dates("h") + JITTER, 24),
    "seconds as the unit": (dates("15min", unit="s"), 96),
    "tenths of a second": (dates("100ms"), 10),
    "UTC steps shown locally": (
        dates("2h", "2019-03-20", tz="UTC").tz_convert("CET"),
        12,
    ),
    "monthly periods": (pd.period_range("1200-03", periods=N, freq="M"), 12),
    "fiscal quarters": (pd.period_range("1990", periods=N, freq="Q-MAR"), 4),
    "daily periods": (pd.period_range("2020", periods=N, freq="D"), 7),
    "durations": (pd.timedelta_range(0, periods=N, freq="10min"), 6),
    "row numbers": (pd.RangeIndex(N), 12),
    "unsigned": (pd.Index(np.arange(N, dtype=np.uint16)), 12),
    "epoch seconds": (pd.Index(1_700_000_000 + 3600 * np.arange(N)), 24),
    "decimal years": (pd.Index(np.round(1990 + np.arange(N) / 12, 3)), 12),
}


@pytest.mark.parametrize("gaps", [0, 0.15])
@pytest.mark.parametrize("name", COUNTED)
def test_new_rows_continue_the_count(name, gaps):
    index, period = COUNTED[name]
    rows = np.flatnonzero(np.random.default_rng(1).random(N) >= gaps)
    x, learned = noise(index).iloc[rows], slice(30, 300)
    season = Deseasonalizer(period).fit(x.iloc[learned])
    expected = (rows - rows[learned][0]) % period
    assert_array_equal(season.phases(x), expected)
    assert_array_equal(season.phases(x.iloc[-1:]), expected[-1:])


def test_hours_follow_the_local_clock_in_any_zone():
    for start in ("2021-03-20", "2021-10-24"):
        x = noise(dates("h", start, tz="Europe/Berlin"))
        season = Deseasonalizer(24).fit(x)
        for shown in (x, x.tz_convert("Asia/Kolkata")):
            assert_array_equal(season.phases(shown), x.index.hour)


def test_a_year_of_days_does_not_drift_with_leap_years():
    x = noise(pd.date_range("1995", "2030", freq="D"))
    phases = pd.Series(Deseasonalizer(365).fit(x["1995":"1997"]).phases(x), x.index)
    march = phases[(x.index.month == 3) & (x.index.day == 1)]
    assert set(march) == {59}
    assert phases["2024-02-29"] == phases["2024-02-28"] == 58


def test_business_days_may_count_their_week_as_seven():
    x = noise(dates("B", "2024-01-01"))
    assert_array_equal(Deseasonalizer(7).fit(x).phases(x), x.index.day_of_week)
    with pytest.raises(ValueError, match="always closed"):
        Deseasonalizer(5).fit(x).transform(noise(dates("D")))


def test_periods_and_timestamps_share_a_clock():
    x = noise(dates("MS"))
    season = Deseasonalizer().fit(x.to_period())
    assert_array_equal(season.phases(x.iloc[7:]), np.arange(7, N) % 12)


@pytest.mark.parametrize("labels", [[f"r{i}" for i in range(48)], [*range(24)] * 2])
def test_an_index_that_tells_no_time_counts_as_bare(labels):
    x = pd.Series(np.tile([0.0, 5, 1, 9, 3], 10)[:48], labels)
    assert_array_equal(
        Deseasonalizer(5).fit(x).phases(x.iloc[27:]), np.arange(27, 48) % 5
    )


def test_an_index_without_a_grid_is_refused():
    seconds = np.random.default_rng(0).exponential(1000, N).cumsum()
    with pytest.raises(ValueError, match="no regular step"):
        Deseasonalizer().fit(noise(pd.to_datetime(seconds, unit="s")))
    with pytest.raises(ValueError, match="dates written as numbers"):
        Deseasonalizer().fit(noise(dates("MS").strftime("%Y%m").astype(int)))
