"""A level in the user's own unit: the right way, and the wrong ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import preprocessing as scalers
from sklearn.pipeline import make_pipeline

from skcp import ARMAXCrossingAlarm, BoxCox, Deseasonalizer, NaiveCrossingAlarm
from skcp.datasets import make_shifts
from tests.estimators import ALARMS, fresh

N = 1500
SEASON = np.sin(np.arange(N) * np.pi / 6)
LOGS = 0.4 * make_shifts(N, [], ar=0.8, random_state=0)[0]
CLAIMS = pd.Series(1200 * np.exp(LOGS), name="claims")
PUBLISHED = [alarm for alarm in ALARMS if "transformer" in alarm.get_params()]
LOG = scalers.FunctionTransformer(np.log)
# A wrong level leads to other warnings, besides the one about it.
wrong = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("level", [2000.0, 2000 + 200 * pd.Series(SEASON)])
@pytest.mark.parametrize("alarm", PUBLISHED, ids=repr)
def test_a_transformer_takes_the_level_along(alarm, level):
    inside = fresh(alarm, level=level, transformer=LOG).fit(CLAIMS)
    by_hand = fresh(alarm, level=np.log(level)).fit(np.log(CLAIMS))
    assert_allclose(inside.predict_proba(CLAIMS), by_hand.predict_proba(np.log(CLAIMS)))
    assert_allclose(inside.levels(CLAIMS), np.broadcast_to(level, N))
    above = (level < CLAIMS).to_numpy()
    assert_array_equal(inside.events(CLAIMS)[1:], above[1:] & ~above[:-1])


@pytest.mark.filterwarnings("error")
def test_box_cox_is_fitted_to_the_series_alone():
    X = CLAIMS.mask(CLAIMS.index % 50 == 7).to_frame().assign(limit=2000.0)
    given = BoxCox()
    by_column = ARMAXCrossingAlarm("limit", transformer=given).fit(X)
    by_number = ARMAXCrossingAlarm(2000, transformer=given).fit(X["claims"])
    assert_allclose(by_column.predict_proba(X), by_number.predict_proba(X["claims"]))
    assert abs(by_column.transformer_.power_[0]) < 0.3
    assert not hasattr(given, "power_")


@pytest.mark.parametrize(
    ("level", "transformer", "message"),
    [
        (2000, Deseasonalizer(12), "increasing function"),
        (2000, scalers.FunctionTransformer(np.negative), "direction='down'"),
        (2000, scalers.PolynomialFeatures(), "one value for each"),
        (0, LOG, "no finite value for 0"),
        (-5, BoxCox(), "cannot take the series and its level"),
        (2000, "log", "'transformer' parameter"),
    ],
)
@wrong
def test_a_transformer_that_would_move_the_crossings(level, transformer, message):
    with pytest.raises(ValueError, match=message):
        ARMAXCrossingAlarm(level, transformer=transformer).fit(CLAIMS)


@pytest.mark.parametrize("limit", [2000.0, 2000 + 200 * SEASON], ids=["flat", "wavy"])
@pytest.mark.parametrize(
    "step",
    [
        BoxCox(),
        BoxCox(rescale=False),
        Deseasonalizer(12),
        Deseasonalizer(12, keep_level=True),
        scalers.StandardScaler(),
        scalers.RobustScaler(),
        scalers.MinMaxScaler(),
        scalers.MaxAbsScaler(),
        scalers.QuantileTransformer(n_quantiles=100),
    ],
    ids=repr,
)
@wrong
def test_a_level_column_behind_a_transformer_is_reported(step, limit):
    X = (CLAIMS * np.exp(0.1 * SEASON)).to_frame("claims").assign(limit=limit)
    pipeline = make_pipeline(step, NaiveCrossingAlarm("limit"))
    with pytest.warns(UserWarning, match=r"transformed apart.*transformer=BoxCox\(\)"):
        pipeline.set_output(transform="pandas").fit(X)


@pytest.mark.parametrize("alarm", ALARMS, ids=repr)
@wrong
def test_a_number_behind_a_transformer_is_reported(alarm):
    # In the second unit, the level is one that the transformed series crosses too.
    for unit in (1, 3000):
        pipeline = make_pipeline(BoxCox(), fresh(alarm, level=2000 / unit))
        with pytest.warns(UserWarning, match="X has been through BoxCox"):
            pipeline.fit(CLAIMS / unit)
    with pytest.warns(UserWarning, match="never crosses.*through a transformer"):
        make_pipeline(BoxCox(), fresh(alarm, level=2000)).fit(CLAIMS.to_numpy())


@pytest.mark.filterwarnings("error")
def test_right_ways_behind_a_transformer_are_left_alone():
    X = CLAIMS.to_frame().assign(limit=2000.0)
    for step in (LOG, BoxCox(0, rescale=False)):
        make_pipeline(step, ARMAXCrossingAlarm("limit")).fit(X)
    for level in (None, 0.5):
        make_pipeline(BoxCox(), ARMAXCrossingAlarm(level)).fit(CLAIMS)
    tide = pd.Series(0.1 * SEASON)
    make_pipeline(Deseasonalizer(12), ARMAXCrossingAlarm(0.5 - tide)).fit(tide + LOGS)
    frost = pd.DataFrame({"air": 5 + 10 * LOGS, "limit": 0.0})
    ARMAXCrossingAlarm("limit", direction="down").fit(frost)


def test_a_level_and_rows_that_share_a_multiindex():
    index = pd.MultiIndex.from_product([["site"], pd.date_range("2020", periods=N)])
    level, X = pd.Series(2000 + 200 * SEASON, index), CLAIMS.set_axis(index)
    assert_array_equal(NaiveCrossingAlarm(level).fit(X).levels(X[100:]), level[100:])
