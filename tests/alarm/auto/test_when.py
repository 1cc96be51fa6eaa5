"""`when="within"`, `time_to_level`, trends and holidays."""

import copy
import pickle
import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar

from skcp import AutoCrossingAlarm, report
from skcp.metrics import operating_characteristics
from skcp.plot import AlarmDisplay, OperatingCurveDisplay
from tests.alarm.auto.test_alarm import cycle, waves
from tests.alarm.test_stream import assert_stream_is_the_whole
from tests.simulation import assert_rate_at_least

pytestmark = pytest.mark.filterwarnings("error")

SEA = waves(0, 0.97, 7000) + 0.25 * waves(1, 0, 7000)


def disk(seed=0, n=30):
    return 60 + 0.9 * np.arange(n) + 0.3 * waves(seed, 0, n)


@pytest.fixture(scope="module")
def within():
    return AutoCrossingAlarm(1.2, 4, when="within").fit(SEA[:3000])


def test_it_warns_stays_on_and_does_not_flap(within):
    x, on = SEA[3000:], within.predict(SEA)[3000:]
    likely = within.predict_proba_within(SEA)[3000:, 1] > within.threshold_
    assert on[likely | (x > 1.2)].all()
    starts = [(np.diff(each * 1) == 1).sum() for each in (on, likely)]
    assert starts[0] < starts[1] / 2
    crossings = np.flatnonzero(within.events(x)[4:]) + 4
    warned = [on[row - 4 : row].any() for row in crossings]
    assert_rate_at_least(warned, 0.9)
    found = operating_characteristics(x, on, level=1.2, horizon=4, counting="within")
    assert found["detection"] == np.mean(warned)
    soon = np.array([within_rows(x, row) for row in np.flatnonzero(on[:-4])])
    assert found["correct"] == soon.mean() > 0.5
    assert within.has_skill_ and within.score(x) > 0.2


def within_rows(x, row):
    return (x[row : row + 5] > 1.2).any()


def test_the_report_and_the_plots_count_as_the_alarm_does(within):
    x, on = SEA[3000:4000], within.predict(SEA[3000:4000])
    found = operating_characteristics(x, on, level=1.2, horizon=4, counting="within")
    told = report(within, x)
    assert (told.table["alarm"] == on).all()
    assert f"({found['detection']:.0%}), and sounded on {on.mean():.0%}" in str(told)
    chosen = OperatingCurveDisplay.from_estimator(within, x).chosen
    assert chosen["detection"].item() == found["detection"]
    assert (AlarmDisplay.from_estimator(within, x).sounds == on).all()


def test_rows_give_the_episodes_of_the_whole(within):
    assert np.diff(within.predict(SEA[:3300])[3000:]).any()
    assert_stream_is_the_whole(copy.copy(within), SEA[:3300], 3000)


@given(st.integers(3001, 3400), st.integers(1, 400))
def test_chunks_and_pickles_keep_the_episode(within, cut, more):
    alarm = pickle.loads(pickle.dumps(copy.copy(within).partial_fit(SEA[3000:cut])))
    alarm.partial_fit(SEA[cut : cut + more])
    assert alarm.alarm_ == within.predict(SEA[: cut + more])[-1]


def test_the_time_to_the_level_covers_on_fills():
    covered, widths = [], []
    for seed in range(40):
        # Every second fill is a random walk.
        x = disk(seed, 120) + seed % 2 * 0.5 * waves(seed + 99, 0, 120).cumsum()
        level = x[:40].max() + 12
        found = AutoCrossingAlarm(level).fit(x[:40]).time_to_level()
        true = np.argmax(x[40:] > level) + 1
        covered.append(found["earliest"] <= true <= found["latest"])
        widths.append((found["latest"] - found["earliest"]) / true)
    assert_rate_at_least(covered, 0.9)
    assert np.median(widths) < 0.6


def test_a_season_on_a_trend_gives_the_hour():
    x = 4 * cycle(24, 900) + np.arange(900) / 60 + 0.1 * waves(0, 0, 900)
    alarm = AutoCrossingAlarm(16.4, 6).fit(x[:600])
    found, true = alarm.time_to_level(), np.argmax(x[600:] > 16.4) + 1
    assert alarm.has_trend_ and alarm.periods_ == [24]
    assert found["earliest"] <= true <= found["latest"] <= found["earliest"] + 50
    assert alarm.predict_proba_within(x)[:300, 1].max() < 0.01
    assert_stream_is_the_whole(alarm, x[:610], 600)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_disk_is_followed_through_its_clean_ups(sign):
    x = disk(0, 130) - 27 * (np.arange(130) // 30).clip(max=3)
    direction = "up" if sign > 0 else "down"
    alarm = AutoCrossingAlarm(sign * 90, 7, direction=direction, when="within")
    alarm.fit(sign * x[:80])
    for start, stop in pairwise([80, 81, 87, 100, 120]):
        alarm.partial_fit(sign * x[start:stop])
        rows = (90 - x[stop - 1]) / 0.9
        assert alarm.time_to_level()["rows"] == pytest.approx(rows, abs=2.5)
    assert alarm.alarm_


@pytest.mark.parametrize("frequency", ["D", "B", "15min", "MS", "ME", "W"])
def test_times_follow_the_index(frequency):
    index = pd.date_range("2021-03-01", periods=60, freq=frequency, tz="Europe/Oslo")
    alarm = AutoCrossingAlarm(95).fit(pd.Series(disk(), index[:30]))
    for last in (29, 30):
        found = alarm.time_to_level(0.8)
        rows = found[["rows", "earliest", "latest"]].to_numpy(int)
        times = found[["time", "earliest_time", "latest_time"]]
        assert times.tolist() == index[last + rows].tolist()
        alarm.update(87.0)


def test_no_crossing_in_sight_and_one_that_has_come():
    days = pd.date_range("2024", periods=30)
    found = AutoCrossingAlarm(100).fit(pd.Series(disk()[::-1], days)).time_to_level()
    assert (
        np.isinf(found.iloc[:3].to_numpy(float)).all() and found.iloc[3:].isna().all()
    )
    alarm = AutoCrossingAlarm(80).fit(disk())
    assert alarm.time_to_level().tolist() == [0, 0, 0]
    with pytest.raises(ValueError, match="coverage"):
        alarm.time_to_level(90)


def test_a_level_that_is_known_ahead_sets_the_time():
    level = pd.Series(np.where(np.arange(60) < 36, 200.0, 70.0))
    alarm = AutoCrossingAlarm(level).fit(pd.Series(disk()))
    assert alarm.time_to_level().tolist() == [7, 7, 7]


def test_a_silent_alarm_says_first_that_a_crossing_is_near():
    x = pd.Series(disk(), pd.date_range("2024-01-01", periods=30), name="disk")
    alarm = AutoCrossingAlarm(90, 14).fit(x)
    for told in (report(alarm), report(alarm, x)):
        assert not alarm.alarm_ and told.sentences[0].startswith("A crossing is near")
        assert "reached in about 5 rows (2024-02-04)" in str(told)
    # From the 20th value, the true slope takes 14.04 rows to the level.
    assert re.search("about 1[45] rows", str(report(alarm, x[:20])))


def test_holidays_are_foreseen():
    days = pd.date_range("2015", "2021-12-31")
    off = days.isin(USFederalHolidayCalendar().holidays(days[0], days[-1]))
    x = pd.Series(10 - 6 * off + waves(0, 0.5, len(days)), days)
    alarm = AutoCrossingAlarm(6.5, 3, direction="down", holidays="US").fit(x[:"2019"])
    assert alarm.score(x["2020":]) > 0.6 and "holidays" in alarm.summary()
    with pytest.warns(UserWarning, match="no skill"):
        AutoCrossingAlarm(6.5, 3, direction="down").fit(x[:"2019"])

    alarm = pickle.loads(saved := pickle.dumps(alarm))
    assert b"skcp." not in saved
    expected = alarm.predict_proba(x)[:, 1][days.year == 2020]
    dated = copy.copy(alarm).partial_fit(x["2020-01-01":"2020-01-17"])
    assert_allclose(dated.chance_, expected[16])
    assert dated.time_to_level()["time"] == pd.Timestamp("2020-01-20")
    assert_stream_is_the_whole(alarm, x[:"2020-01-22"], len(x[:"2019"]))
    for call in (alarm.predict, alarm.fit):
        with pytest.raises(ValueError, match="needs the date of each row"):
            call(x.to_numpy())
