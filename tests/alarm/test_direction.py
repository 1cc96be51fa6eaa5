"""A fall is a rise of the negated series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcp import ARMAXCrossingAlarm, AutoCrossingAlarm, SETARXCrossingAlarm
from skcp.metrics import calibration_table, operating_characteristics, operating_curve
from tests.alarm.baltic import ARMAX, SETARX, simulate, with_gaps
from tests.alarm.variants import VARIANTS
from tests.estimators import ALARMS, fresh

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

X = with_gaps(simulate(900, 0, noise="skewed"), 0.02, 0)
MIRRORED = X * [-1, 1, 1]


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("alarm", VARIANTS, ids=repr)
def test_a_fall_is_a_rise_of_the_negated_series(alarm, horizon):
    down = fresh(alarm, level=-25.0, horizon=horizon, direction="down").fit(X)
    up = fresh(alarm, level=25.0, horizon=horizon).fit(MIRRORED)
    assert down.events(X).sum() > 10
    assert_array_equal(down.events(X), up.events(MIRRORED))
    assert_array_equal(down.levels(X), -up.levels(MIRRORED))
    for method in ("predict_proba", "predict_proba_within"):
        found, expected = getattr(down, method)(X), getattr(up, method)(MIRRORED)
        assert_allclose(found, expected, atol=0.02)  # a gap has draws of its own
        assert np.abs(found - expected).mean() < 1e-4
    assert down.threshold_ == pytest.approx(up.threshold_, abs=1e-3)
    assert down.score(X) == pytest.approx(up.score(MIRRORED), abs=1e-3)
    assert down.chance_ == pytest.approx(up.chance_, abs=2e-3)


@pytest.mark.parametrize("alarm", ALARMS, ids=repr)
def test_events_default_level_and_a_wrong_direction(alarm):
    alarm = fresh(alarm, direction="down").fit(X[:, 0])
    assert alarm.level_ == np.nanquantile(X[:, 0], 0.05)
    events = alarm.set_params(level=0).fit(X[:, 0]).events([-1, 0, -1, -2, 1, 0, 3, -1])
    assert_array_equal(np.flatnonzero(events), [2, 7])
    with pytest.raises(ValueError, match="'direction' parameter"):
        alarm.set_params(direction="both").fit(X)


def test_the_model_keeps_the_sign_of_the_series():
    data = simulate(5000, 0, SETARX)
    down = SETARXCrossingAlarm(0, direction="down").fit(data)
    assert down.split_ == pytest.approx(SETARX["split"], abs=1)
    assert down.model_["mean"] == pytest.approx(data[:, 0].mean())


def test_the_threshold_in_theory_follows_the_direction():
    model = {**ARMAX, "mean": 100.0}
    up = ARMAXCrossingAlarm(160, model=model).fit(X[:5])
    down = ARMAXCrossingAlarm(40, model=model, direction="down").fit(X[:5])
    assert down.threshold_ == pytest.approx(up.threshold_)
    assert up.threshold_ == pytest.approx(0.0236, abs=0.001)


def test_a_stock_that_only_touches_zero_gets_a_hint():
    stock = np.maximum(X[:, 0] + 30, 0)
    with pytest.warns(UserWarning, match="from above.*Touching the level"):
        AutoCrossingAlarm(0, direction="down").fit(stock)


def test_metrics_follow_the_direction():
    # The worked example of relaxed counting, upside down.
    x = -np.array([0, 2, 4, 6, 7, 6, 3, 2, 4, 6, 3, 1, 1, 1])
    alarms = np.isin(np.arange(len(x)), [0, 1, 4, 6, 10]).astype(float)
    aim = {"level": -5, "horizon": 2, "direction": "down"}
    strict = operating_characteristics(x, alarms, **aim)
    relaxed = operating_characteristics(x, alarms, counting="relaxed", **aim)
    assert (strict["correct"], strict["detection"]) == (1 / 5, 1 / 2)
    assert (relaxed["correct"], relaxed["detection"]) == (3 / 4, 1)
    for metric in (operating_curve, calibration_table):
        assert metric(x, alarms, **aim).equals(metric(-x, alarms, level=5, horizon=2))
        with pytest.raises(ValueError, match="'direction' parameter"):
            metric(x, alarms, level=5, horizon=2, direction="fall")
