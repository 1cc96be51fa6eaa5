"""The contract that every alarm keeps."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.metrics import brier_score_loss
from sklearn.model_selection import TimeSeriesSplit, cross_val_score

from tests.alarm.baltic import simulate, with_gaps
from tests.estimators import ALARMS, fresh

# The automatic alarm rightly doubts its skill on so few rows, or far ahead.
pytestmark = pytest.mark.filterwarnings("error", "ignore:A back-test on the last")

# Settings that take another road to their chances.
VARIANTS = {
    "ARMAXCrossingAlarm": {"noise": "empirical"},
    "SETARXCrossingAlarm": {"delay": 1, "split": 5.0, "n_paths": 600},
    "NaiveCrossingAlarm": {"rule": "forecast"},
    "AutoCrossingAlarm": {"period": 8},
}
X = simulate(1200, 0)
NEW = simulate(400, 1)
NAMES = ["water", "wind", "pressure"]
METHODS = ["predict", "predict_proba", "predict_proba_within", "events", "levels"]


@pytest.fixture(params=ALARMS, ids=repr)
def alarm(request):
    return fresh(request.param, level=30.0)


@pytest.fixture(params=[False, True], ids=["plain", "variant"])
def variant(request, alarm):
    if request.param:
        alarm.set_params(**VARIANTS[type(alarm).__name__])


def frame(values):
    index = pd.date_range("2020-01-01", periods=len(values), freq="3h")
    return pd.DataFrame(values, index, NAMES)


def assert_same_chances(found, expected):
    """To rounding, which may also move one simulated path across the level."""
    assert_allclose(found, expected, atol=2e-3)
    assert np.abs(found - expected).mean() < 1e-5


@pytest.mark.parametrize("horizon", [1, 2, 32])
@pytest.mark.usefixtures("variant")
def test_outputs_fit_together_on_every_row(alarm, horizon):
    new = with_gaps(NEW, 0.1, 0, run=3)
    new[:2] = new[-2:] = new[100:170] = np.nan
    alarm.set_params(horizon=horizon).fit(with_gaps(X, 0.02, 1))
    chances, within = alarm.predict_proba(new), alarm.predict_proba_within(new)
    assert chances.shape == within.shape == (len(new), 2)
    assert_allclose([chances.sum(axis=1), within.sum(axis=1)], 1)
    assert (chances >= 0).all() and (within >= 0).all()
    assert (within[:, 1] >= chances[:, 1]).all()
    assert horizon > 1 or (within == chances).all()
    assert_array_equal(alarm.predict(new), chances[:, 1] > alarm.threshold_)
    assert alarm.predict(new).dtype == np.int64
    assert alarm.predict(new[2:3]).shape == (1,)


def test_events_are_upcrossings_and_a_gap_hides_them(alarm):
    x = [31, 30, 31, 32, 29, 30, 30, 35, 0, np.nan, 40, 0, 40]
    events = alarm.fit(X[:, 0]).events(x)
    assert_array_equal(np.flatnonzero(events), [2, 7, 12])


def test_default_level_is_a_high_quantile(alarm):
    assert alarm.set_params(level=None).fit(X).level_ == np.quantile(X[:, 0], 0.95)


def test_score_is_the_brier_skill(alarm):
    alarm.fit(X)
    events, chances = alarm.events(NEW)[2:], alarm.predict_proba(NEW)[:-2, 1]
    reference = brier_score_loss(events, np.full(len(events), events.mean()))
    skill = 1 - brier_score_loss(events, chances) / reference
    assert alarm.score(NEW) == pytest.approx(skill)
    assert alarm.score(X) > 0
    calm = np.minimum(NEW, [29, np.inf, np.inf])
    assert -10 < alarm.score(calm) < 0
    assert alarm.score(NEW[:2]) == 0


@pytest.mark.parametrize("horizon", [2, 6])
@pytest.mark.usefixtures("variant")
def test_later_rows_never_change_an_earlier_output(alarm, horizon):
    alarm.set_params(horizon=horizon).fit(X)
    new = with_gaps(NEW, 0.05, 0)
    for method in METHODS:
        expected = getattr(alarm, method)(new)[:203]
        for other in (new[:203], np.vstack([new[:203], X[:50] + 100])):
            assert_allclose(getattr(alarm, method)(other)[:203], expected, atol=1e-12)


def test_containers_and_target(alarm):
    whole = np.round(X)
    expected = alarm.fit(whole).predict_proba(whole)
    for data in (
        whole.tolist(),
        whole.astype(np.int32),
        whole.astype(np.float32),
        frame(whole).astype("Float64"),
        pl.DataFrame(whole, schema=NAMES),
    ):
        assert_array_equal(alarm.fit(data).predict_proba(data), expected)
    moved = frame(whole)[["wind", "pressure", "water"]]
    for target in ("water", 2):
        alarm.set_params(target=target).fit(moved)
        assert_array_equal(alarm.predict_proba(moved), expected)
    assert_array_equal(whole, np.round(X))


def test_works_without_inputs(alarm):
    expected = alarm.fit(X[:, :1]).predict_proba(NEW[:, :1])
    for container in (list, pd.Series, pl.Series):
        alarm.fit(container(X[:, 0]))
        assert_array_equal(alarm.predict_proba(container(NEW[:, 0])), expected)


@pytest.mark.parametrize("share", [0, 0.03])
@pytest.mark.usefixtures("variant")
def test_unit_and_offset_do_not_matter(alarm, share):
    data = with_gaps(X, share, 0)
    split = alarm.get_params().get("split")
    expected = alarm.set_params(level=None).fit(data).predict_proba(NEW)
    threshold = alarm.threshold_
    for unit, offset in [(1e-9, 0), (1e9, 0), (1, 3e10)]:
        units = np.array([unit, 1 / unit, 1])
        if split:
            alarm.set_params(split=split * unit + offset)
        alarm.fit(data * units + offset)
        assert_same_chances(alarm.predict_proba(NEW * units + offset), expected)
        assert alarm.threshold_ == pytest.approx(threshold, abs=1e-3)


def test_a_constant_or_repeated_input_does_no_harm(alarm):
    alarm.fit(X[:, [0, 2]])
    padded = np.column_stack([X[:, [0, 2, 2]], np.full(len(X), 0.1)])
    expected = alarm.score(X[:, [0, 2]])
    assert alarm.fit(padded).score(padded) == pytest.approx(expected, abs=0.01)


def tide(n):
    return 30 + 15 * np.sin(np.arange(n) / 10)


@pytest.mark.usefixtures("variant")
def test_a_varying_level_as_a_column_or_a_series(alarm):
    data = frame(X)
    level = pd.Series(tide(len(X)), data.index)
    alarm.set_params(level=level).fit(data[:800])
    by_index = alarm.predict_proba(data[800:1000])
    assert_array_equal(alarm.levels(data[800:1000]), level[800:1000])
    above = (data["water"] > level).to_numpy()
    assert_array_equal(alarm.events(data)[1:], above[1:] & ~above[:-1])

    # The Series knows the level after the last row; a column needs rows for it.
    both = data.assign(dike=level)
    ahead = both[800:1002].copy()
    ahead.iloc[-2:, :3] = np.nan
    alarm.set_params(level="dike").fit(both[:800])
    if "threshold" in alarm.get_params():
        assert_array_equal(alarm.predict_proba(ahead)[:-2], by_index)
    assert_array_equal(alarm.events(both)[1:], above[1:] & ~above[:-1])


def test_a_level_that_does_not_vary_is_the_number(alarm):
    data = frame(X)
    expected = alarm.fit(data).predict_proba(data)
    holed = pd.Series(30.0, data.index).mask(np.arange(len(X)) % 7 == 0)
    assert_array_equal(
        alarm.set_params(level=holed).fit(data).predict_proba(data), expected
    )
    data = data.assign(dike=holed)
    assert_array_equal(
        alarm.set_params(level="dike").fit(data).predict_proba(data), expected
    )


def test_a_varying_level_follows_the_folds(alarm):
    data = frame(X).assign(dike=tide(len(X)))
    folds = TimeSeriesSplit(2, test_size=200)
    by_column = cross_val_score(alarm.set_params(level="dike"), data, cv=folds)
    by_index = cross_val_score(
        alarm.set_params(level=data["dike"]), data[NAMES], cv=folds
    )
    assert_allclose(by_column, by_index, atol=0.01)


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({"target": 3}, X, "target=3 is not a column"),
        ({"target": "sea"}, frame(X), "target='sea' is not a column"),
        ({"level": "dike"}, frame(X), "level='dike' is not a column"),
        ({"level": "water"}, frame(X), "target column itself"),
        ({"level": pd.Series([1.0])}, X, "X has no index"),
        ({"level": frame(X)["wind"][:8]}, frame(X), "no value for 2020-01-02"),
        ({"level": pd.Series([1, 2], [0, 0])}, frame(X), "two values for 0"),
        ({"level": pd.Series([np.inf])}, frame(X), "level cannot be read"),
        ({"level": tide(len(X))}, X, "'level' parameter"),
        ({"level": np.nan}, X, "'level' parameter"),
        ({"horizon": 10**9}, X, "limit of 10,000 rows"),
        ({"horizon": 0}, X, "'horizon' parameter"),
        ({}, frame(X)[::-1], "out of order"),
        ({}, [1, np.inf], "infinity"),
    ],
)
def test_a_failed_fit_says_why_and_changes_nothing(alarm, settings, data, message):
    before = alarm.fit(NEW).get_params()
    state = pickle.dumps(alarm)
    with pytest.raises(ValueError, match=message):
        alarm.set_params(**settings).fit(data)
    assert pickle.dumps(alarm.set_params(**before)) == state


def test_a_level_that_is_never_neared_is_reported(alarm):
    alarm.set_params(level=1000.0)
    with pytest.raises(UserWarning, match=r"never crosses the level \(1000\)"):
        alarm.fit(X)
    with pytest.raises(NotFittedError):
        alarm.predict(X)
    with pytest.warns(UserWarning, match="never crosses"):
        assert not alarm.fit(X).predict(NEW).any()
    with pytest.warns(UserWarning, match="only 1 time"):
        alarm.set_params(level=np.sort(X[:, 0])[-2]).fit(X)


def test_absent_times_are_reported(alarm):
    data = frame(X).drop(frame(X).index[8:12])
    with pytest.warns(UserWarning, match="skips ahead after 2020-01-01 21:00"):
        alarm.fit(data)
    alarm.fit(data.asfreq("3h"))


@pytest.mark.parametrize(
    "x",
    [
        np.arange(200),
        np.arange(200) % 2,
        np.sin(np.arange(200)),
        np.eye(1, 200, 100)[0],
    ],
    ids=["line", "alternating", "sine", "spike"],
)
@pytest.mark.usefixtures("variant")
def test_series_without_noise_give_finite_chances(alarm, x):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        alarm.set_params(level=0.5, horizon=3).fit(x)
    holed = np.r_[x, np.full(2000, np.nan), x]
    assert np.isfinite(
        [alarm.predict_proba(holed), alarm.predict_proba_within(holed)]
    ).all()


@pytest.mark.usefixtures("variant")
def test_pickles_as_plain_data(alarm):
    data = frame(X)
    alarm.set_params(level=pd.Series(tide(len(X)), data.index), horizon=3).fit(data)
    saved = pickle.dumps(alarm)
    assert b"skcp." not in saved
    for method in METHODS:
        expected = getattr(alarm, method)(data)
        assert_array_equal(getattr(pickle.loads(saved), method)(data), expected)


@pytest.mark.parametrize("method", [*METHODS, "score"])
def test_needs_a_fit_on_the_same_columns(alarm, method):
    with pytest.raises(NotFittedError):
        getattr(alarm, method)(X)
    with pytest.raises(ValueError, match="expecting 3 features"):
        getattr(alarm.fit(NEW), method)(X[:, :2])
