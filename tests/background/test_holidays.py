import datetime as dt

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

from skcp._background._holidays import learn_holidays, recur_yearly
from skcp._background._ridge import FLAT, Design, fit_ridge
from skcp._core._plain import from_plain, to_plain

DAYS = pd.date_range("2015", "2021-12-31")


def active(found, time):
    design = found.design(pd.DatetimeIndex([time]))
    return {design.names[j] for j in np.flatnonzero(design.matrix[0])}


def forecast(spec, index, y, n_train):
    """The error of the fitted holiday effects on the rows after the training rows."""
    design = learn_holidays(spec, index[:n_train]).design(index)
    design = Design.join(Design.of(np.ones((len(y), 1)), "level", FLAT), design)
    X = design.matrix[:n_train]
    noisy = y[:n_train] + np.random.default_rng(0).normal(0, 0.05, n_train)
    fit = fit_ridge(X.T @ X, X.T @ noisy, noisy @ noisy, n_train, design.groups)
    return np.abs(design.matrix @ fit.coefficients - y)[n_train:].max()


@pytest.mark.parametrize(
    ("spec", "day", "expected"),
    [
        ("US", "2030-11-28", {"holidays", "Thanksgiving Day"}),
        ("US", "2021-07-05", {"holidays", "Independence Day"}),
        (
            "us",
            "2021-07-04",
            {"holidays on a weekend", "Independence Day on a weekend"},
        ),
        ("US", "2021-12-29", {"working days between holidays"}),
        ("US", "2021-09-04", {"weekends next to a holiday"}),
        ("US", "2021-08-11", set()),
        ("DE-BY", "2021-06-03", {"holidays", "Corpus Christi"}),
        ("DE", "2021-06-03", set()),
        (holidays.US(), "2030-11-28", {"holidays", "Thanksgiving Day"}),
        (["2015-03-03", dt.date(2016, 3, 3)], "2016-03-03", {"holidays", "3 March"}),
        ({"2016-03-03": "Fair"}, "2016-03-03", {"holidays", "Fair"}),
        (
            {"2016-03-03": "Fair"},
            "2016-03-04",
            {"the day after a holiday", "the day after Fair"},
        ),
    ],
)
def test_the_indicators_of_a_day(spec, day, expected):
    assert active(learn_holidays(spec, DAYS), day) == expected


def test_the_weekend_is_the_countrys_own():
    # Revolution Day fell on a Friday.
    assert "holidays on a weekend" in active(learn_holidays("EG", DAYS), "2021-07-23")


@pytest.mark.parametrize("freq", ["h", "D", "B", "W", "MS", "QE", "YS"])
def test_a_row_alone_and_after_saving_is_the_row_of_the_whole(freq):
    index = pd.date_range("2015-12-20", periods=400 if freq != "YS" else 30, freq=freq)
    found = learn_holidays("GB", index[: len(index) // 2])
    whole = found.design(index)
    assert whole.matrix.shape[1] == len(whole.groups) == len(whole.names)
    reopened = from_plain(to_plain(found))
    for row in range(0, len(index), 7):
        alone = reopened.design(index[row : row + 1]).matrix[0]
        np.testing.assert_array_equal(alone, whole.matrix[row])


def test_every_way_to_write_the_days_gives_one_design():
    expected = learn_holidays("US", DAYS).design(DAYS).matrix
    numbers = pd.Index(DAYS.strftime("%Y%m%d").astype(int))
    tokyo = DAYS.tz_localize("Asia/Tokyo")
    for index in (DAYS.to_period(), pd.Index(DAYS.date), numbers, tokyo):
        found = learn_holidays("US", index)
        np.testing.assert_array_equal(found.design(index).matrix, expected)
    np.testing.assert_array_equal(
        found.design(tokyo.tz_convert("UTC")).matrix, expected
    )


def test_the_effect_may_differ_by_the_time_of_day():
    index = pd.date_range("2018", "2019-12-31", freq="h", tz="America/Chicago")
    days = index.tz_localize(None).normalize()
    off = days.isin(pd.to_datetime(list(holidays.US(years=[2018, 2019]))))
    y = off * (days.day_of_week < 5) * (np.cos(np.asarray(index.hour) * np.pi / 12) - 1)
    assert forecast("US", index, y, 8760) < 0.15


@pytest.mark.parametrize("label", ["start_time", "end_time"])
@pytest.mark.parametrize("freq", ["W", "M", "Q"])
def test_a_moving_feast_is_followed_through_long_periods(freq, label):
    periods = pd.period_range("1991", "2020", freq=freq)
    fridays = [easter(year) - dt.timedelta(2) for year in range(1991, 2021)]
    y = periods.isin(pd.PeriodIndex(fridays, freq=freq)).astype(float)
    if freq != "W":
        y -= pd.Series(y).groupby(periods.month).transform("median").to_numpy()
    index = getattr(periods, label).normalize()
    assert forecast("DE", index, y, len(y) * 2 // 3) < 0.15


def test_months_leave_fixed_holidays_to_the_season():
    months = pd.period_range("2000", "2010", freq="M")
    found = learn_holidays("DE", months)
    assert "Good Friday" in found.names
    assert "Christmas Day" not in found.names


@pytest.mark.parametrize(
    ("spec", "index", "message"),
    [
        ("Narnia", DAYS, "no country 'NARNIA'"),
        ("DE-XY", DAYS, "no region 'XY'.*BY"),
        ("US", None, "needs the date"),
        ("US", pd.RangeIndex(9), "needs the date"),
        ([], DAYS, "no dates"),
        (["Christmas"], DAYS, "'Christmas', which is not a date"),
        (["25 December"], DAYS, "not a date"),
        ([pd.NaT], DAYS, "not a date"),
        ([3], DAYS, "not a date"),
    ],
)
def test_errors_name_the_cause(spec, index, message):
    with pytest.raises(ValueError, match=message):
        learn_holidays(spec, index)


def test_yearly_outliers_are_told_from_random_and_weekly_ones():
    rng, days = np.random.default_rng(0), DAYS[:1100]
    named = learn_holidays("US", days).design(days).matrix[:, :2].any(axis=1)
    found = false = 0
    for _ in range(100):
        stray = rng.random(len(days)) < 0.01
        found += recur_yearly(days, stray | named & (rng.random(len(days)) < 0.8))
        false += recur_yearly(days, stray)
        false += recur_yearly(
            days, (days.day_of_week == 6) & (rng.random(len(days)) < 0.3)
        )
    assert found >= 95
    assert false <= 1
    assert not recur_yearly(days[:200], named[:200])
