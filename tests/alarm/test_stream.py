"""`update` and `partial_fit` give what the whole series gives."""

import copy
import gzip
import pickle
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from skcp import ARMAXCrossingAlarm, BoxCox
from skcp.base import BaseAlarm
from tests.alarm.baltic import simulate, with_gaps
from tests.alarm.variants import VARIANTS
from tests.estimators import ALARMS, fresh

pytestmark = pytest.mark.filterwarnings("error", "ignore:A back-test on the last")

X = with_gaps(simulate(845, 0), 0.04, 0)
X[820:824] = X[830, 1] = X[840, 0] = np.nan
TIMES = pd.date_range("2020-01-01", periods=len(X), freq="h", tz="Europe/Oslo")
FRAME = pd.DataFrame(X, TIMES, ["water", "wind", "pressure"])
START = 800


def assert_stream_is_the_whole(alarm, whole, start):
    chances, within = alarm.predict_proba(whole), alarm.predict_proba_within(whole)
    seen = [(alarm.alarm_, alarm.chance_, alarm.chance_within_)]
    for row in np.asarray(whole)[start:]:
        seen.append((alarm.update(row), alarm.chance_, alarm.chance_within_))
    expected = np.column_stack([alarm.predict(whole), chances[:, 1], within[:, 1]])
    assert_allclose(seen, expected[start - 1 :], atol=1e-9)


@pytest.mark.parametrize("horizon", [1, 2, 3])
@pytest.mark.parametrize("alarm", VARIANTS, ids=repr)
def test_rows_give_what_the_whole_gives(alarm, horizon):
    alarm = fresh(alarm, level=float(np.nanmedian(X[START:, 0])), horizon=horizon)
    assert_stream_is_the_whole(alarm.fit(X[:START]), X, START)


def test_a_transformer_and_a_fall_go_live_too():
    x = np.exp(X[:, 0] / 50)
    alarm = ARMAXCrossingAlarm(0.7, direction="down", transformer=BoxCox())
    assert_stream_is_the_whole(alarm.fit(x[:START]), x, START)


@pytest.fixture(scope="module", params=ALARMS, ids=repr)
def fitted(request):
    return fresh(request.param, level=20.0).fit(FRAME[:START])


@given(st.sets(st.integers(START + 1, len(X) - 1), max_size=4))
def test_chunks_and_pickles_do_not_show(fitted, cuts):
    alarm, edges = copy.copy(fitted), [START, *sorted(cuts), len(X)]
    for start, stop in pairwise(edges):
        alarm = pickle.loads(pickle.dumps(alarm.partial_fit(FRAME[start:stop])))
    assert alarm.chance_ == pytest.approx(fitted.predict_proba(FRAME)[-1, 1], abs=1e-9)


def test_the_state_does_not_grow_and_the_model_stays(fitted):
    alarm, rows = copy.copy(fitted), simulate(5000, 1)
    size = len(
        pickle.dumps(alarm.partial_fit(pd.DataFrame(rows[:500], None, FRAME.columns)))
    )
    alarm.partial_fit(pd.DataFrame(rows, columns=FRAME.columns))
    assert len(pickle.dumps(alarm)) == size
    assert_array_equal(alarm.predict_proba(FRAME), fitted.predict_proba(FRAME))


def test_forms_of_a_row(fitted):
    row = FRAME.iloc[START].fillna(1.0)
    forms = [row, row[::-1], dict(row[::-1]), {"at": row.name, **row}, tuple(row)]
    alarms = [copy.copy(fitted) for _ in forms]
    assert {type(a.update(form)) for a, form in zip(alarms, forms, strict=True)} == {
        bool
    }
    assert len({alarm.chance_ for alarm in alarms}) == 1
    for alarm, gap in zip(alarms, [None, [None] * 3, [np.nan] * 3], strict=False):
        alarm.update(gap)
    assert len({alarm.chance_ for alarm in alarms[:3]}) == 1


@pytest.mark.parametrize(
    ("row", "time", "message"),
    [
        ([1, 2], None, "expecting 3 features"),
        ([1, np.inf, 2], None, "infinity"),
        ([1, "high", 2], None, "text"),
        ([[1, 2, 3]] * 2, None, "one row"),
        ({"water": 1, "wind": 2, "rain": 3}, None, "was fitted on"),
        ([1, 2, 3], TIMES[5], "back in time"),
        ([1, 2, 3], pd.Timestamp("2030-01-01"), "time zone"),
        ([1, 2, 3], pd.NaT, "missing"),
    ],
)
def test_a_refused_row_changes_nothing(fitted, row, time, message):
    before = pickle.dumps(fitted)
    with pytest.raises(ValueError, match=message):
        fitted.update(row, time)
    assert pickle.dumps(fitted) == before


def test_skipped_and_repeated_times_are_reported(fitted):
    alarm = copy.copy(fitted)
    with pytest.warns(UserWarning, match="comes twice"):
        alarm.update([1, 2, 3], TIMES[START - 1])
    with pytest.warns(UserWarning, match="skips ahead"):
        alarm.partial_fit(FRAME[START + 3 :])


def test_one_wrong_date_costs_no_later_row(fitted):
    alarm = copy.copy(fitted)
    with pytest.warns(UserWarning, match="skips ahead"):
        alarm.update(X[START], TIMES[START].replace(year=2042))
    with pytest.warns(UserWarning, match="2042.* was wrong"):
        alarm.partial_fit(FRAME[START + 1 : -5])
    alarm.partial_fit(FRAME[-5:])
    assert alarm.chance_ == pytest.approx(fitted.predict_proba(FRAME)[-1, 1], abs=1e-9)


@pytest.mark.parametrize("written", ["zone", "offset", "bare"])
def test_the_end_of_summer_time_is_in_order(written):
    times = pd.date_range(end="2024-10-27 06:00", periods=600, freq="15min", tz="CET")
    times = times.tz_localize(None) if written == "bare" else times
    alarm = ARMAXCrossingAlarm(0).fit(FRAME.iloc[:560, 0].set_axis(times[:560]))
    for time in times[560:]:
        alarm.update(
            0.0, pd.Timestamp(time.isoformat()) if written == "offset" else time
        )
    with pytest.raises(ValueError, match="back in time"):
        alarm.update(0.0, times[-3])


@pytest.mark.parametrize("alarm", ALARMS, ids=repr)
def test_a_varying_level_goes_live(alarm):
    level = pd.Series(20 + 9 * np.sin(np.arange(len(X)) / 4), TIMES)
    alarm = fresh(alarm, level=level).fit(FRAME[:START])
    timed = copy.copy(alarm).partial_fit(FRAME[START:-9])
    assert timed.chance_ == pytest.approx(alarm.predict_proba(FRAME)[-10, 1])
    assert_stream_is_the_whole(alarm, FRAME, START)

    # A column tells the level only as far as the rows have come.
    both = FRAME.assign(dike=level.mask(np.arange(len(X)) % 3 == 0))
    alarm = fresh(alarm, level="dike").fit(both[:START])
    for stop in range(START + 1, START + 7):
        alarm.update(both.iloc[stop - 1])
        assert alarm.chance_ == pytest.approx(alarm.predict_proba(both[:stop])[-1, 1])


@pytest.mark.parametrize("alarm", ALARMS, ids=repr)
def test_before_a_fit(alarm):
    alarm = fresh(alarm, level=20.0)
    assert not hasattr(alarm, "chance_")
    with pytest.raises(NotFittedError):
        alarm.update(1.0)
    assert alarm.partial_fit(X).chance_ == fresh(alarm).fit(X).chance_


def test_alarms_of_the_first_format_go_live_from_their_next_row():
    with gzip.open(Path(__file__).parents[1] / "saved" / "format-1.pkl.gz") as file:
        x, saved = pickle.load(file)
    alarms = [each for each, _ in saved if isinstance(each, BaseAlarm)]
    assert len(alarms) == 5
    for alarm in alarms:
        assert (alarm.direction, alarm.transformer) == ("up", None)
        with pytest.raises(NotFittedError, match="pass the recent rows"):
            _ = alarm.chance_
        alarm = pickle.loads(pickle.dumps(alarm.partial_fit(x[:280])))
        assert_stream_is_the_whole(alarm, x, 280)
