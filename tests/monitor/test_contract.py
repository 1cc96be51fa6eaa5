"""The contract that every monitor keeps."""

import copy
import pickle
import tracemalloc
import warnings

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcp import AutoMonitor, OnlineCUSUM, OrderStatisticChart, report
from skcp.base import BaseMonitor
from skcp.metrics import monitoring_score, segmentation_score
from tests.estimators import MONITORS, fresh

pytestmark = pytest.mark.filterwarnings("error")

VARIANTS = [
    *MONITORS,
    OnlineCUSUM(threshold="dynamic", n_consecutive=2, q=0.8),
    OrderStatisticChart(arl0=15),
]


@pytest.fixture(params=VARIANTS, ids=repr)
def monitor(request):
    return fresh(request.param)


@pytest.fixture(
    params=[m for m in VARIANTS if not isinstance(m, AutoMonitor)], ids=repr
)
def fixed(request):
    """A monitor whose reference stays as it is between alarms."""
    return fresh(request.param)


def relearning(monitor, relearn=True):
    """AutoMonitor has no such parameter: it always relearns."""
    return fresh(
        monitor, **{"relearn": relearn} if "relearn" in monitor.get_params() else {}
    )


def noise(n_rows, n_columns=None, seed=0):
    shape = n_rows if n_columns is None else (n_rows, n_columns)
    return np.random.default_rng(seed).standard_normal(shape)


def stream(n_columns=None):
    """A rise at 150, a drop at 400, and some missing rows."""
    x = noise(600, n_columns, seed=1)
    x[150:400] += 12
    x[[3, 120, 170, 171, 430]] = np.nan
    return x


def dated(x):
    return pd.Series(x, pd.date_range("2024-01-01", periods=len(x), freq="h"))


def assert_same_stream(one, other):
    pd.testing.assert_frame_equal(one.alarms(), other.alarms())
    assert one.threshold_ == other.threshold_


@pytest.mark.parametrize("sign, direction", [(1, "up"), (-1, "down")])
def test_finds_a_change_at_once_and_names_its_column(monitor, sign, direction):
    names = ["flow", "level", "heat"]
    monitor.fit(pd.DataFrame(noise(300, 3), columns=names))
    X = pd.DataFrame(0.1 * noise(40, 3, seed=1), columns=names)
    X.loc[25:, "level"] += sign * 12
    first = monitor.partial_fit(X).alarms().iloc[0]
    assert 25 <= first["position"] <= 26
    assert (first["columns"], first["directions"]) == (("level",), (direction,))
    assert abs(first["change_point"] - 25) <= 3
    assert monitor.alarms_.dtype == monitor.change_points_.dtype == np.int64
    assert (monitor.change_points_ <= monitor.alarms_).all()


@pytest.mark.parametrize("template", VARIANTS, ids=repr)
@given(
    cuts=st.sets(st.integers(1, 599), max_size=8),
    relearn=st.booleans(),
    fitted=st.booleans(),
    n_columns=st.sampled_from([None, 2]),
)
def test_any_chunks_pickled_midway_match_predict(
    template, cuts, relearn, fitted, n_columns
):
    whole, x = relearning(template, relearn), stream(n_columns)
    if fitted:
        whole.fit(noise(200, n_columns))
    live, expected = copy.copy(whole), np.flatnonzero(whole.predict(x))
    for chunk in np.split(x, sorted(cuts)):
        live = pickle.loads(pickle.dumps(live.partial_fit(chunk)))
    assert expected.size
    assert_array_equal(live.alarms_, expected)
    assert_same_stream(live, whole.partial_fit(x))


@pytest.mark.parametrize("relearn", [False, True])
@pytest.mark.parametrize(
    "n_columns, form",
    [(None, float), (None, np.atleast_1d), (2, np.array), (2, np.ndarray.tolist)],
)
def test_row_by_row_matches_predict(monitor, relearn, n_columns, form):
    x = stream(n_columns)
    monitor = relearning(monitor, relearn)
    whole = fresh(monitor).partial_fit(x)
    flags = [monitor.update(form(row)) for row in x[:300]]
    monitor = pickle.loads(pickle.dumps(monitor))
    flags += [monitor.update(form(row)) for row in x[300:500]]
    monitor.partial_fit(x[500:])
    assert {type(flag) for flag in flags} == {bool}
    assert_array_equal(flags, whole.predict(x)[:500])
    assert_same_stream(monitor, whole)


def test_update_takes_named_rows_in_any_order(monitor):
    monitor.fit(pd.DataFrame(noise(200, 2) + np.array([0, 100]), columns=["a", "b"]))
    assert not monitor.update({"b": 100.0, "a": 0.0})
    assert not monitor.update({"a": None, "b": 100})
    for day in ("2024-05-01", "2024-05-02"):
        monitor.update(pd.Series({"b": 150.0, "a": 0.0}, name=pd.Timestamp(day)))
    assert monitor.alarms()["columns"][0] == ("b",)
    assert monitor.alarms()["time"][0] in pd.date_range("2024-05-01", periods=2)
    with pytest.raises(ValueError, match="feature names"):
        monitor.update({"a": 0.0, "c": 1.0})


def test_a_long_stream_is_cut_into_blocks_without_a_seam(monitor):
    x = noise(100_000, seed=2)
    expected = np.flatnonzero(monitor.fit(noise(200)).predict(x))
    for chunk in np.array_split(x, 7):
        monitor.partial_fit(chunk)
    assert_array_equal(monitor.alarms_, expected)


def test_predict_leaves_the_estimator_alone(monitor):
    x = stream()
    expected = monitor.predict(x)
    assert not hasattr(monitor, "alarms_")
    with pytest.raises(NotFittedError, match="no live stream"):
        monitor.alarms()
    saved = pickle.dumps(monitor.partial_fit(50 + noise(130)))
    assert_array_equal(monitor.predict(x), expected)
    monitor.decision_function(x), monitor.score(x)
    assert pickle.dumps(monitor) == saved


def test_the_warm_up_is_the_reference(monitor):
    x = noise(400)
    x[300:] += 3
    margins = monitor.decision_function(x)
    assert np.isnan(margins[:100]).all()
    assert_array_equal(margins[100:], monitor.fit(x[:100]).decision_function(x[100:]))
    assert (margins[100:][monitor.predict(x[100:]) == 1] >= 0).all()


def test_missing_rows_are_skipped_but_counted(monitor):
    x = stream()
    rows = np.flatnonzero(~np.isnan(x))
    dense = fresh(monitor).partial_fit(x[rows])
    monitor.partial_fit(x)
    assert_array_equal(monitor.alarms_, rows[dense.alarms_])
    assert_array_equal(monitor.change_points_, rows[dense.change_points_])
    assert np.isnan(monitor.decision_function(x)[[170, 171]]).all()


def test_an_alarm_restarts_against_the_same_reference(fixed):
    x = stream()
    margins = fixed.fit(noise(200)).decision_function(x)
    after = fixed.partial_fit(x).alarms_[2] + 1
    assert_array_equal(margins[after:], fixed.decision_function(x[after:]))


def test_relearn_takes_the_rows_after_the_alarm(fixed):
    x = np.concatenate([0.1 * noise(20), 12 + noise(101, seed=1), 12 + noise(50)])
    fixed.set_params(relearn=True).fit(noise(200))
    margins, after = fixed.decision_function(x), fixed.predict(x).argmax() + 1
    assert after in (21, 22)
    assert_array_equal(margins[after:], fresh(fixed).decision_function(x[after:]))


def test_reset_returns_to_the_fitted_reference(monitor):
    x = stream()
    monitor = relearning(monitor).fit(noise(200))
    threshold, expected = monitor.threshold_, fresh(monitor).fit(noise(200))
    monitor.partial_fit(dated(x)).reset()
    assert (monitor.alarms_.size, monitor.threshold_) == (0, threshold)
    assert_same_stream(monitor.partial_fit(dated(x)), expected.partial_fit(dated(x)))

    started = fresh(monitor).reset().partial_fit(x).reset()
    assert not hasattr(started, "threshold_")
    assert_same_stream(started.partial_fit(x), fresh(monitor).partial_fit(x))


def test_alarms_carry_their_times(monitor):
    x = dated(stream())
    by_row = fresh(monitor)
    for time, value in x.items():
        by_row.update(value, time)
    table = monitor.partial_fit(x[:200]).partial_fit(x[200:]).alarms()
    assert list(table["time"]) == list(x.index[monitor.alarms_])
    assert list(table["time"]) == list(by_row.alarms()["time"])
    assert list(monitor.reset().alarms().columns) == list(table.columns)


def test_a_refused_chunk_leaves_the_stream_as_it_was(monitor):
    x = dated(stream())
    saved = pickle.dumps(monitor.partial_fit(x[:200]))
    refusals = [
        ("infinity", lambda: monitor.partial_fit([50.0, 50.0, np.inf])),
        ("infinity", lambda: monitor.update(-np.inf)),
        ("text", lambda: monitor.update("3")),
        ("2 features", lambda: monitor.update([1.0, 2.0])),
        ("one row", lambda: monitor.update([[1.0], [2.0]])),
        ("no rows", lambda: monitor.partial_fit([])),
        ("back in time", lambda: monitor.partial_fit(x[190:])),
        ("back in time", lambda: monitor.update(1.0, x.index[5])),
        ("is missing", lambda: monitor.update(1.0, pd.NaT)),
        ("time zone", lambda: monitor.partial_fit(x[200:].tz_localize("UTC"))),
        ("1 sample", lambda: monitor.fit([0.1])),
    ]
    if not isinstance(monitor, AutoMonitor):
        refusals += [("constant in column 0", lambda: monitor.fit(np.full(500, 0.1)))]
    for message, call in refusals:
        with pytest.raises(ValueError, match=message):
            call()
        assert pickle.dumps(monitor) == saved


def test_an_interrupted_chunk_leaves_the_stream_as_it_was(fixed, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    x = stream()
    fixed.set_params(relearn=True).partial_fit(x[:110])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(type(fixed), "_learn", interrupt)
        fixed.partial_fit(x[110:] + 30)
    assert_same_stream(fixed.partial_fit(x[110:]), fresh(fixed).partial_fit(x))


@pytest.mark.parametrize("stuck", [(0, 99), (0, 250), (5, 95), (30, 400)])
def test_a_constant_stretch_does_not_spoil_the_warm_up(monitor, stuck):
    warnings.filterwarnings("ignore", "The warm-up rows are constant")
    x = noise(1500)
    x[slice(*stuck)] = 0.25
    x[1400:] += 12
    flags = monitor.predict(x)
    assert flags[600:1400].mean() < 0.15
    assert flags[1400:1402].any()
    for chunk in np.array_split(x, 41):
        monitor.partial_fit(chunk)
    assert_array_equal(monitor.alarms_, np.flatnonzero(flags))


def test_a_stuck_sensor_does_not_end_relearning(fixed):
    x = np.concatenate([0.1 * noise(50), np.full(300, 40.0), noise(400), [99, 99]])
    fixed.set_params(relearn=True).fit(noise(200))
    with pytest.warns(UserWarning, match="constant in column 0"):
        fixed.partial_fit(x)
    assert np.isfinite(fresh(fixed).decision_function(x[350:])[100])
    assert fixed.alarms_[-1] > 450


def test_a_dead_column_does_not_silence_the_others(fixed):
    X = np.column_stack([np.ones(700), noise(700)])
    X[600:, 1] += 12
    with pytest.warns(UserWarning, match="constant in column 0") as caught:
        fixed.partial_fit(X)
    assert "Only the other columns" in str(caught[-1].message)
    assert {600, 601} & set(fixed.alarms_)
    assert set(fixed.alarms()["columns"]) == {(1,)}


@pytest.mark.parametrize("unit, offset", [(1e-9, 0), (1e9, 0), (1, 1e9), (1e200, 0)])
def test_the_unit_and_the_offset_do_not_matter(monitor, unit, offset):
    x = stream()
    assert_array_equal(monitor.predict(x * unit + offset), monitor.predict(x))


def test_a_huge_value_alarms_and_passes(fixed):
    x = noise(300, seed=3)
    margins = fixed.fit(1e-9 * noise(200)).decision_function([1e300, 1e300, *x * 1e-9])
    assert (margins[:2] > 0).all()
    assert_allclose(margins[2:], fixed.decision_function(x * 1e-9))


@pytest.mark.parametrize("container", [list, pd.Series, pd.DataFrame, pl.Series])
def test_containers_give_the_same_alarms(monitor, container):
    x = stream()
    assert_array_equal(monitor.predict(container(x)), monitor.predict(x))
    assert_array_equal(x, stream())


def test_memory_is_flat(fixed):
    quiet = 0.01 * noise(100_000)
    fixed.fit(np.concatenate([noise(100), -noise(100)])).partial_fit(quiet)
    size = len(pickle.dumps(fixed))
    tracemalloc.start()
    for start in range(0, 1_000_000, len(quiet)):
        fixed.partial_fit(pd.Series(quiet, start + np.arange(len(quiet))))
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 100_000
    assert len(pickle.dumps(fixed)) < size + 100


def test_saved_monitors_name_no_private_module_and_resume(monitor, tmp_path):
    x = stream()
    monitor.partial_fit(x[:159]).update(x[159])
    assert b"skcp._" not in pickle.dumps(monitor)
    assert b"._" not in b"".join(
        word for word in pickle.dumps(monitor, 0).split() if word.startswith(b"cskcp")
    )
    joblib.dump(monitor, tmp_path / "monitor")
    loaded = joblib.load(tmp_path / "monitor", mmap_mode="r")
    assert_same_stream(loaded.partial_fit(x[160:]), fresh(monitor).partial_fit(x))


def test_score_follows_the_metrics(monitor):
    x, y = stream(), np.repeat([0, 1, 0], [150, 250, 200])
    monitor = relearning(monitor).partial_fit(x)
    assert monitor.score(x, y) == monitoring_score(y, monitor.alarms_, relearn=True)
    assert monitor.score(x) == segmentation_score(x, monitor.change_points_)
    with pytest.raises(ValueError, match="599 labels"):
        monitor.score(x, y[1:])


def test_a_grid_search_prefers_few_false_alarms_and_a_short_delay():
    warnings.filterwarnings("ignore", "OnlineCUSUM raises")  # the refit sees the change
    x, y = noise(3000), np.repeat([0, 1], [2800, 200])
    search = GridSearchCV(
        make_pipeline(StandardScaler(), OnlineCUSUM()),
        {"onlinecusum__arl0": [20, 1e5, 1e14]},
        cv=[(np.arange(1000), np.arange(1000, 3000))],
    )
    assert search.fit((x + y)[:, None], y).best_params_["onlinecusum__arl0"] == 1e5


def test_fit_predict_looks_at_the_reference_itself(monitor):
    x = noise(300)
    x[200:202] = 40
    assert monitor.fit_predict(x)[200:202].any()
    assert_array_equal(monitor.fit_predict(x), monitor.predict(x))


class Shewhart(BaseMonitor):
    def __init__(self, warmup=100, relearn=False):
        self.warmup, self.relearn = warmup, relearn

    def learn(self, reference):
        return [reference.mean(axis=0), 3 * reference.std(axis=0)]

    def step(self, state, row):
        return (row - state[0]) / state[1]


@pytest.mark.parametrize("relearn", [False, True])
def test_a_new_monitor_needs_two_public_methods(relearn):
    x = stream()[4:]
    live = Shewhart(relearn=relearn)
    flags = [live.update(value) for value in x]
    assert_same_stream(live, Shewhart(relearn=relearn).partial_fit(x))
    beyond = np.flatnonzero(np.abs(x[100:] - x[:100].mean()) >= 3 * x[:100].std()) + 100
    stop = 1 if relearn else None
    assert_array_equal(np.flatnonzero(flags)[:stop], beyond[:stop])
    assert live.last_alarm()["value"] == x[live.alarms_[-1]]
    assert "alarm" in str(report(live))
