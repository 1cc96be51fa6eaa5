"""AutoMonitor with covariates and holidays."""

import copy
import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcp import AutoMonitor, LivePipeline, report
from tests.monitor.auto.test_rates import assert_rate_within
from tests.monitor.streams import autoregressive, normal

pytestmark = pytest.mark.filterwarnings("error")

COVARIATES = {
    "wanders": lambda rng, n: 0.2 * normal(rng, n).cumsum(),
    "steps": lambda rng, n: np.repeat(3 * normal(rng, n // 500), 500),
    "seasonal": lambda rng, n: (
        3 * np.sin(np.arange(n) * np.pi / 12) + autoregressive(0.95)(rng, n) / 2
    ),
}


def building(n=900):
    rng = np.random.default_rng(0)
    heat, shift = 15 + 3 * autoregressive(0.9)(rng, n), rng.choice(["day", "night"], n)
    load = 100 + 0.2 * (heat - 15) ** 2 + 9 * (shift == "day") + normal(rng, n)
    days = pd.date_range("2020", periods=n)
    return pd.DataFrame({"heat": heat, "load": load, "shift": shift}, days)


@pytest.mark.parametrize("name", COVARIATES)
def test_the_rate_holds_and_a_step_is_heard(name):
    counts = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        u = COVARIATES[name](rng, 11_000)
        X = np.column_stack([2 * u + normal(rng, len(u)), u])
        monitor = AutoMonitor(300, covariates=1).fit(X[:1000]).partial_fit(X[1000:-5])
        counts.append(len(monitor.alarms_))
        assert len(monitor.partial_fit(X[-5:] + np.array([10, 0])).alarms_) > counts[-1]
    assert_rate_within(np.array(counts), 10_000 / 300, 0.8, 1.25)


def test_curves_and_categories_are_allowed_for_and_reported():
    X = building()
    X.iloc[800:, 1] -= 3
    monitor = AutoMonitor(1e4, covariates=["heat", "shift"]).fit(X[:700])
    assert np.std(monitor.expected(X[700:800])[:, 0] - X["load"][700:800]) < 1.3
    alarm = monitor.partial_fit(X[700:]).last_alarm()
    assert (alarm["column"], len(monitor.alarms_)) == ("load", 1)
    assert 100 <= alarm["position"] <= 106
    assert monitor.explained_[0] == pytest.approx(1 - 1 / X["load"].var(), abs=0.02)
    assert list(monitor.feature_names_in_) == list(X)
    for found in (report(monitor), report(monitor, X[700:])):
        assert "allows for heat and shift" in str(found)
        assert "load" in found._repr_html_()


@pytest.mark.parametrize("scale", ["values", "log"])
@pytest.mark.parametrize("seed", range(3))
def test_the_scale_is_that_of_the_noise_and_not_of_the_covariate(scale, seed):
    rng = np.random.default_rng(seed)
    u, noise = np.exp(0.7 * normal(rng, 500)), normal(rng, 500)
    y = 20 * u * np.exp(0.05 * noise) if scale == "log" else 10 + 20 * u + noise
    assert AutoMonitor(covariates=1).fit(np.c_[y, u]).scales_ == [scale]


@pytest.mark.parametrize("fitted", [True, False])
def test_rows_give_the_same_stream_however_they_come(fitted):
    X = building(230)
    X.iloc[215:, 1] += 20
    X.iloc[[170, 200], 0], X.iloc[[171, 205], 2] = np.nan, [None, "strike"]
    whole = AutoMonitor(covariates=["heat", "shift"], holidays="DE")
    whole, X = (whole.fit(X[:150]), X[150:]) if fitted else (whole, X)
    live = copy.copy(whole)
    for number, (time, row) in enumerate(X.iterrows()):
        live.update([row, row.to_dict(), row.tolist()][number % 3], time)
        live = pickle.loads(pickle.dumps(live)) if number % 70 == 0 else live
    pd.testing.assert_frame_equal(live.alarms(), whole.partial_fit(X).alarms())
    assert len(live.alarms_)


def test_a_row_without_its_covariate_is_watched_with_wider_limits():
    X = building()[["load", "heat"]]
    monitor = AutoMonitor(1e4, covariates="heat").fit(X[:600])
    later = X[600:].assign(heat=np.nan)
    assert np.isfinite(margins := monitor.decision_function(later)).all()
    assert (margins < 0).all()
    assert not monitor.update(None)
    assert monitor.update({"load": 1000.0, "heat": None})


def test_a_holiday_neither_alarms_nor_hides_a_bad_day():
    days = pd.date_range("2015", "2021-12-31")
    closed = days.isin(pd.to_datetime(list(holidays.US(years=range(2015, 2022)))))
    usual = np.where((days.day_of_week > 4) | closed, 40, 100)
    x = pd.Series(usual + 2 * normal(np.random.default_rng(0), len(days)), days)
    x["2021-06-09"] -= 20
    monitor = AutoMonitor(1e4, holidays="US").fit(x[:"2019"])
    assert_allclose(monitor.expected(x["2020":"2020"])[:, 0], usual[-731:-365], atol=8)
    times = monitor.partial_fit(x["2020":]).alarms()["time"]
    assert times.tolist() == [pd.Timestamp("2021-06-09")]
    assert "allows for holidays" in str(report(monitor))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"covariates": "wind"}, "'wind' is not a column"),
        ({"covariates": ["heat", "shift", "load"]}, "Every column"),
        ({"covariates": ["heat", "shift"], "holidays": "XX"}, "no country 'XX'"),
    ],
)
@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_a_wrong_name_is_refused_at_once(settings, message, method):
    with pytest.raises(ValueError, match=message):
        getattr(AutoMonitor(**settings), method)(building(30))


def test_a_refused_row_leaves_the_stream_as_it_was():
    with pytest.raises(ValueError, match="needs the date"):
        AutoMonitor(holidays="US").update(1.0)
    monitor = AutoMonitor(covariates=["heat", "shift"]).fit(building(200))
    saved = pickle.dumps(monitor)
    for row, message in [
        ([np.inf, 1.0, "new"], "infinite"),
        (["hot", 1.0, "day"], "must hold numbers"),
        ({"load": 1.0, "heat": 2.0}, "same columns"),
        (1.0, "same columns"),
        ({"lead": 1.0, "heat": 2.0, "shift": "day"}, "same columns"),
    ]:
        with pytest.raises(ValueError, match=message):
            monitor.update(row)
        assert pickle.dumps(monitor) == saved


def test_a_calendar_object_and_a_live_pipeline_give_the_same_alarms():
    X = building(500)[["load", "heat"]]
    X.iloc[450:, 0] += 20
    monitor = AutoMonitor(covariates="heat", holidays="US").fit(X[:400])
    twin = AutoMonitor(covariates="heat", holidays=holidays.US())
    live = LivePipeline(make_pipeline(FunctionTransformer(), twin)).fit(X[:400])
    live = pickle.loads(pickle.dumps(live.partial_fit(X[400:420])))
    assert live.partial_fit(X[420:]).alarms_.tolist() == [50]
    assert monitor.partial_fit(X[400:]).alarms_.tolist() == [50]
