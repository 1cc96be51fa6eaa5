import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skcp import ARMAXCrossingAlarm
from skcp.metrics import operating_curve
from tests.alarm.baltic import (
    ARMAX,
    ARMAX_4_2,
    LEVEL,
    assert_calibrated,
    judge,
    simulate,
    soon,
    with_gaps,
)

pytestmark = pytest.mark.filterwarnings("error")

TRAIN, NEW = simulate(50_000, 0), simulate(200_000, 1)


def printed(**settings):
    settings = {"model": ARMAX, "threshold": 0.1, "random_state": 0} | settings
    return ARMAXCrossingAlarm(LEVEL, **settings).fit(TRAIN[:5])


@pytest.mark.parametrize(
    ("inputs", "expected"), [("known", 0.120931), ("predicted", 0.099788)]
)
def test_reference_chance_from_raw_data(inputs, expected):
    rows = [
        [10, 18, 27, 35, 44, 52, np.nan],
        [100, 110, 120, 125, 130, 130, 128],
        [50, 60, 80, 90, 100, 110, 150],
    ]
    X = np.vstack([np.zeros((40, 3)), np.transpose(rows)])  # the past is taken as 0
    chance = printed(inputs=inputs).predict_proba(X)[-2, 1]
    assert chance == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("counting", "column", "expected", "tolerance"),
    [
        ("strict", "size", [0.1031, 0.0626, 0.0291, 0.0051], [9e-3, 6e-3, 35e-4, 1e-3]),
        (
            "strict",
            "detection",
            [0.916, 0.768, 0.503, 0.139],
            [0.025, 0.04, 0.045, 0.036],
        ),
        (
            "strict",
            "correct",
            [0.081, 0.111, 0.157, 0.247],
            [0.006, 0.009, 0.017, 0.055],
        ),
        ("relaxed", "detection", [0.924, 0.835, 0.62, 0.2], [0.02, 0.035, 0.04, 0.045]),
        (
            "relaxed",
            "correct",
            [0.183, 0.226, 0.29, 0.414],
            [0.016, 0.021, 0.03, 0.065],
        ),
    ],
)
def test_reference_operating_characteristics(counting, column, expected, tolerance):
    curve = operating_curve(
        NEW[:, 0],
        printed(inputs="known").predict_proba(NEW),
        level=LEVEL,
        horizon=2,
        counting=counting,
        thresholds=[0.02, 0.05, 0.1, 0.2],
    )
    assert (np.abs(curve[column] - expected) <= tolerance).all()


@pytest.mark.parametrize(
    ("model", "order", "share"),
    [(ARMAX, (2, 1), 0), (ARMAX, (2, 1), 0.15), (ARMAX_4_2, (4, 2), 0)],
)
def test_recovers_the_coefficients(model, order, share):
    X = with_gaps(simulate(20_000, 2, model), share, 0)
    found = ARMAXCrossingAlarm(LEVEL, order=order).fit(X).model_
    # About four standard errors.
    assert_allclose(found["ar"], model["ar"], atol=0.04)
    assert_allclose(found["ma"], model["ma"], atol=0.04)
    assert_allclose(found["input_coefs"], model["input_coefs"], atol=0.003)
    assert_allclose(found["input_ar"][0, :3], model["input_ar"][0], atol=0.06)
    assert_allclose(found["sigma"], model["sigma"], rtol=0.025)
    assert_allclose(found["input_sigma"], model["input_sigma"], rtol=0.025)


@pytest.mark.parametrize("share", [0, 0.2])
def test_agrees_with_statsmodels_without_inputs(share):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    noise = np.random.default_rng(0).standard_normal(2000)
    x = with_gaps(lfilter([1, 0.6], [1, -0.7], noise)[:, None], share, 0)[:, 0]
    found = ARMAXCrossingAlarm(order=(1, 1)).fit(x).model_
    expected = SARIMAX(x - np.nanmean(x), order=(1, 0, 1)).fit(disp=False).params
    assert_allclose(
        [*found["ar"], *found["ma"], found["sigma"] ** 2], expected, atol=0.005
    )


@pytest.mark.parametrize("inputs", ["predicted", "known"])
def test_calibration_and_detection_on_new_data(inputs):
    alarm = ARMAXCrossingAlarm(LEVEL, inputs=inputs).fit(TRAIN)
    result = judge(alarm, NEW)
    assert result["ratio"] == pytest.approx(1, abs=0.08)
    assert result["detection"] == pytest.approx(0.9, abs=0.04)
    assert alarm.threshold_ == pytest.approx(0.0236, abs=0.002)
    assert_calibrated(alarm.predict_proba(NEW)[:-2, 1], alarm.events(NEW)[2:])


@pytest.mark.parametrize(("horizon", "detection"), [(1, 0.9), (8, 0.5), (48, 0.8)])
def test_other_horizons_and_detections(horizon, detection):
    alarm = ARMAXCrossingAlarm(LEVEL, horizon, detection=detection).fit(TRAIN)
    result = judge(alarm, NEW)
    assert result["ratio"] == pytest.approx(1, abs=0.1)
    assert result["detection"] == pytest.approx(detection, abs=0.05)


@pytest.mark.parametrize("columns", [0, slice(1, None), slice(None)])
@pytest.mark.parametrize("inputs", ["predicted", "known"])
def test_stays_calibrated_through_gaps(inputs, columns):
    alarm, X = printed(inputs=inputs, horizon=3), NEW[:80_000]
    chances = alarm.predict_proba(with_gaps(X, 0.3, 0, 6, columns))[:-3, 1]
    assert_calibrated(chances, alarm.events(X)[3:])


@pytest.mark.parametrize("noise", ["t(3)", "skewed"])
def test_empirical_noise_repairs_the_calibration(noise):
    train, new = simulate(50_000, 2, noise=noise), simulate(200_000, 3, noise=noise)
    with pytest.warns(UserWarning, match="contradicts"):
        normal = ARMAXCrossingAlarm(LEVEL).fit(train)
    empirical = ARMAXCrossingAlarm(LEVEL, noise="empirical", random_state=0).fit(train)
    events = normal.events(new)[2:]
    assert_calibrated(empirical.predict_proba(new)[:-2, 1], events)
    with pytest.raises(AssertionError):
        assert_calibrated(normal.predict_proba(new)[:-2, 1], events)
    assert judge(empirical, new)["detection"] == pytest.approx(0.9, abs=0.04)
    # Here the training events overrule the normal law's threshold.
    assert judge(normal, new)["detection"] == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize(("horizon", "share"), [(2, 0), (3, 0.3), (12, 0), (12, 0.3)])
def test_chance_within_the_horizon_is_calibrated(horizon, share):
    alarm, X = printed(horizon=horizon, n_paths=300), NEW[:50_000]
    chances = alarm.predict_proba_within(with_gaps(X, share, 0, 8))[:-horizon, 1]
    assert_calibrated(chances, soon(alarm.events(X), horizon), spread=horizon)


def test_chance_within_has_its_closed_form_for_white_noise():
    # Of the 2**h equally likely paths from above the level, h + 1 never rise again.
    alarm = ARMAXCrossingAlarm(0, 4, model={"sigma": 1}, threshold=0.1, random_state=0)
    x = np.ones(400)
    assert alarm.fit(x).predict_proba_within(x)[:, 1].mean() == pytest.approx(
        11 / 16, abs=0.012
    )


def test_a_moving_level_is_the_same_as_a_moving_input():
    X = pd.DataFrame({"x": TRAIN[:500, 0], "push": np.sin(np.arange(500) / 5) * 30})
    plain = {"ar": [0.9], "sigma": 8}
    moving = ARMAXCrossingAlarm(20 - X["push"], 3, model=plain, threshold=0.1)
    pushed = ARMAXCrossingAlarm(
        20,
        3,
        model={**plain, "input_coefs": [[1, -0.9]]},
        inputs="known",
        threshold=0.1,
    )
    total = X.assign(x=X["x"] + X["push"])
    assert_allclose(
        moving.fit(X["x"]).predict_proba(X["x"])[10:-3],
        pushed.fit(total).predict_proba(total)[10:-3],
        atol=1e-8,
    )


def test_listed_lags():
    rng = np.random.default_rng(0)
    u, e = rng.standard_normal((2, 10_000))
    ar = np.r_[0.4, np.zeros(22), 0.5]
    x = lfilter([1], np.r_[1, -ar], lfilter([2, 0, 0, -1], [1], u) + e)
    alarm = ARMAXCrossingAlarm(order=([1, 24], 0), input_lags=[3, 0])
    found = alarm.fit(np.column_stack([x, u])).model_
    assert_allclose(found["ar"], ar, atol=0.02)
    assert_allclose(found["input_coefs"], [[2, 0, 0, -1]], atol=0.05)
    for lags, expected in [(0, [[2]]), ([], [[0]])]:
        found = alarm.set_params(input_lags=lags).fit(np.column_stack([x, u])).model_
        assert_allclose(found["input_coefs"], expected, atol=0.1)


@pytest.mark.parametrize(("model", "order"), [(ARMAX, (2, 1)), (ARMAX_4_2, (4, 2))])
def test_auto_finds_the_order(model, order):
    assert (
        ARMAXCrossingAlarm(order="auto").fit(simulate(4000, 4, model)).order_ == order
    )


def test_gaps_mislead_neither_the_choice_of_order_nor_a_fit_with_long_lags():
    X = with_gaps(TRAIN[:20_000], 0.1, 0)
    assert ARMAXCrossingAlarm(order="auto").fit(X[:8000]).order_ == (2, 1)
    found = ARMAXCrossingAlarm(order=([1, 2, 70], 1), threshold=0.1).fit(X).model_
    assert_allclose(
        [*found["ar"][:2], *found["ma"]], ARMAX["ar"] + ARMAX["ma"], atol=0.08
    )


def test_grid_search_needs_no_labels():
    grid = {"order": [(0, 0), (0, 1), (2, 1)]}
    search = GridSearchCV(ARMAXCrossingAlarm(LEVEL), grid, cv=TimeSeriesSplit(3))
    with pytest.warns(UserWarning, match="contradicts"):  # of the orders too low
        search.fit(TRAIN[:12_000])
    assert search.best_params_ == {"order": (2, 1)}


def test_a_fitted_model_can_be_supplied():
    X = TRAIN[:3000]
    fitted = ARMAXCrossingAlarm(LEVEL).fit(X)
    supplied = ARMAXCrossingAlarm(LEVEL, model=fitted.model_).fit(X)
    assert_array_equal(supplied.predict_proba(X), fitted.predict_proba(X))
    assert supplied.threshold_ == fitted.threshold_
    assert not np.shares_memory(supplied.model_["ar"], fitted.model_["ar"])


def test_a_supplied_model_needs_no_history_for_its_threshold():
    alarm = printed(threshold=None, inputs="known")
    assert alarm.threshold_ == pytest.approx(0.0236, abs=2e-4)
    for settings in ({"horizon": 1}, {"horizon": 24, "detection": 0.6}):
        alarm = printed(threshold=None, **settings)
        chances = alarm.predict_proba(NEW)[:, 1]
        share = chances[chances > alarm.threshold_].sum() / chances.sum()
        assert share == pytest.approx(alarm.detection, abs=0.02)


def test_the_inputs_models_are_fitted_if_not_supplied():
    partial = {key: ARMAX[key] for key in ("ar", "ma", "sigma", "input_coefs")}
    found = ARMAXCrossingAlarm(LEVEL, model=partial).fit(TRAIN).model_
    assert_allclose(found["input_ar"][1, 0], 0.9657, atol=0.005)
    assert_array_equal(found["input_means"], 0)


def test_an_unstable_fit_is_reported():
    x = lfilter([1], [1, -1.05], np.random.default_rng(0).standard_normal(100))
    alarm = ARMAXCrossingAlarm(order=(1, 0), threshold=0.1)
    with pytest.warns(UserWarning, match=r"unstable.*factor of 1\.0[45]"):
        alarm.fit(x)
    assert np.isfinite(alarm.predict_proba(np.r_[x, np.full(20_000, np.nan), x])).all()
    with pytest.raises(ValueError, match="cannot look 1000 rows ahead"):
        alarm.set_params(horizon=1000).fit(x)


def test_a_distant_level_is_reported_even_with_a_threshold():
    with pytest.warns(UserWarning, match="never nears the level"):
        ARMAXCrossingAlarm(600, threshold=0.1).fit(TRAIN[:1000])


def test_a_short_series_is_reported():
    alarm = ARMAXCrossingAlarm(threshold=0.1)
    with pytest.warns(UserWarning, match="Few rows for the order"):
        alarm.fit(TRAIN[:45])
    with pytest.raises(ValueError, match=r"Too few rows.* 7 sample.* 5 coefficients"):
        alarm.fit(TRAIN[:7])
    with pytest.raises(ValueError, match="constant"):
        alarm.fit(np.ones(100))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order": (1, 0, 1)}, r"'auto' or \(p, q\)"),
        ({"order": (1, -1)}, r"'auto' or \(p, q\)"),
        ({"order": ([0, 1], 0)}, "lags from 1 up"),
        ({"order": (1.5, 0)}, "number of lags"),
        ({"input_lags": [-1]}, "input_lags must be"),
        ({"input_order": 400}, "lower input_order"),
        ({"model": {**ARMAX, "phi": [1]}}, "has the key 'phi'"),
        ({"model": {"sigma": 1}}, "lacks 'input_coefs'"),
        ({"model": {**ARMAX, "sigma": 0}}, "above 0"),
        ({"model": {**ARMAX, "ar": ["a"]}}, "must hold numbers"),
        ({"model": {**ARMAX, "ar": [np.nan]}}, "finite"),
        ({"model": {**ARMAX, "input_coefs": [1, 2]}}, r"must have \(2, lags\)"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        ARMAXCrossingAlarm(**settings).fit(TRAIN[:500])
