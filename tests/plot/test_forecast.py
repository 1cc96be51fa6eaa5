"""The alarms' displays behind wrappers, and for a fall."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skcp import ARMAXCrossingAlarm, BoxCox, Deseasonalizer, Prewhitener, plot
from skcp.datasets import make_shifts
from skcp.metrics import operating_characteristics

DAYS = pd.date_range("2020-01-01", periods=900)
LOGS = make_shifts(900, [], ar=0.8, random_state=0)[0] / 4
FLOW = pd.DataFrame({"flow": 100 * np.exp(LOGS)}, DAYS)
ALARM = ARMAXCrossingAlarm(order=(1, 0))


def searched(estimator, name):
    return GridSearchCV(estimator, {name: [0.8, 0.9]}, cv=TimeSeriesSplit(2))


@pytest.mark.parametrize("freeze", [FrozenEstimator, lambda fitted: fitted])
@pytest.mark.parametrize(
    "wrapped",
    [
        searched(ALARM, "detection"),
        make_pipeline(BoxCox(), ALARM),
        make_pipeline(BoxCox(), StandardScaler(), searched(ALARM, "detection")),
        searched(make_pipeline(BoxCox(), ALARM), "armaxcrossingalarm__detection"),
        ARMAXCrossingAlarm(transformer=BoxCox()),
    ],
)
def test_any_wrapper_is_drawn_in_the_users_unit(wrapped, freeze):
    fitted = freeze(wrapped.fit(FLOW))
    display = plot.AlarmDisplay.from_estimator(fitted, FLOW)
    pd.testing.assert_series_equal(display.series, FLOW["flow"])
    assert_allclose(display.levels, FLOW["flow"].quantile(0.95), rtol=1e-4)
    assert_array_equal(display.chances, fitted.predict_proba(FLOW)[:, 1])
    table = plot.AlarmCalibrationDisplay.from_estimator(fitted, FLOW).table
    assert table["events"].sum() == display.events[2:].sum()
    chosen = plot.OperatingCurveDisplay.from_estimator(fitted, FLOW).chosen
    assert chosen["size"].item() == pytest.approx(fitted.predict(FLOW)[:-2].mean())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("step", "direction", "in_own_unit"),
    [
        (Deseasonalizer(7), "up", True),
        (FunctionTransformer(np.negative, np.negative), "down", True),
        (FunctionTransformer(np.log), "up", True),
        (Prewhitener(), "up", False),
    ],
)
def test_the_crossings_lie_on_the_level_that_is_drawn(step, direction, in_own_unit):
    pipeline = make_pipeline(step, ALARM).fit(FLOW)
    display = plot.AlarmDisplay.from_estimator(pipeline, FLOW)
    assert display.direction == direction
    assert display.series.equals(FLOW["flow"]) == in_own_unit
    past = (display.series.to_numpy() - display.levels) * (-1) ** (direction == "down")
    assert_array_equal(display.events[1:], (past[:-1] <= 0) & (past[1:] > 0))


def test_displays_follow_a_fall():
    alarm = ARMAXCrossingAlarm(70, direction="down").fit(FLOW)
    assert "fall" in plot.AlarmDisplay.from_estimator(alarm, FLOW).axes_[1].get_ylabel()
    aim = {"level": 70, "horizon": 2, "direction": "down"}
    expected = operating_characteristics(FLOW, alarm.predict(FLOW), **aim)
    chosen = plot.OperatingCurveDisplay.from_estimator(alarm, FLOW).chosen
    assert chosen["detection"].item() == expected["detection"] > 0.7
