import warnings
from hashlib import sha256

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline

from skcp import BoxCox, Deseasonalizer

pytestmark = pytest.mark.filterwarnings("error")

SHAPE = 5 * np.sin(np.arange(12) * np.pi / 6)


def monthly(n=240, seed=0):
    return np.resize(SHAPE, n) + np.random.default_rng(seed).normal(size=n)


@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_the_profile_is_the_statistic_of_each_phase(statistic):
    x = monthly()
    expected = getattr(np, statistic)(x.reshape(-1, 12), axis=0)
    season = Deseasonalizer(statistic=statistic).fit(x)
    assert_allclose(season.profile_.ravel(), expected)
    assert_allclose(season.transform(x).ravel(), x - np.tile(expected, 20), atol=1e-12)


def test_keep_level_gives_adjusted_values():
    season = Deseasonalizer(keep_level=True)
    x = np.tile(SHAPE, 3) + 40
    assert_allclose(season.fit_transform(x), 40)
    assert_allclose(season.inverse_transform(np.full(36, 40)).ravel(), x)


@pytest.mark.parametrize("statistic", ["mean", "median"])
@pytest.mark.parametrize(
    "baseline",
    [
        lambda t: 6.0 * (t >= 66),
        lambda t: 1e6 * (t >= 66),
        lambda t: 30.0 * ((t >= 30) & (t < 77)),
        lambda t: 0.5 * t,
        lambda t: 0.5 * t - 50 * (t >= 41),
    ],
)
def test_shifts_and_trends_do_not_bend_the_profile(statistic, baseline):
    x, season = monthly(120), Deseasonalizer(statistic=statistic)
    expected = season.fit(x).profile_
    bent = season.fit(x + baseline(np.arange(120))).profile_
    # Half the standard error of a phase's mean.
    assert (bent - expected).std() < 0.5 / np.sqrt(10)


def test_a_noiseless_step_comes_out_clean():
    step = 7.0 * (np.arange(60) >= 29)
    result = Deseasonalizer().fit_transform(np.tile(SHAPE, 5) + step).ravel()
    assert_allclose(result, step - step.mean(), atol=1e-9)


@pytest.mark.parametrize("size", [30, 1e6])
def test_medians_resist_outliers(size):
    x = monthly()
    x[[17, 100, 161]] += size
    profile = Deseasonalizer(statistic="median").fit(x).profile_.ravel()
    assert np.abs(profile - SHAPE).max() < 1


@pytest.mark.parametrize("reference", [48, slice("2001", "2004"), slice(None, "2004")])
def test_a_reference_period_is_all_that_is_learned_from(reference):
    x = pd.Series(monthly(), pd.date_range("2001", periods=240, freq="MS"))
    profile = Deseasonalizer(reference=reference).fit(x).profile_.ravel()
    assert_allclose(profile, x.iloc[:48].to_numpy().reshape(4, 12).mean(axis=0))


@given(
    first=st.integers(0, 11),
    n=st.integers(24, 90),
    step=st.sampled_from([0, 3, -50, 1e6]),
    where=st.floats(0, 1),
)
@example(first=2, n=26, step=3, where=0.25)
def test_a_bare_fold_is_aligned_whatever_its_level_does(first, n, step, where):
    fold = monthly(n + first, seed=n)[first:] + 9 + step * (np.arange(n) > where * n)
    with warnings.catch_warnings(record=True, action="always") as doubts:
        phases = Deseasonalizer().fit(monthly()).phases(fold)
    # In under three cycles a modest step can mimic another phase; never silently.
    if not (doubts and n < 36):
        assert not doubts
        assert_array_equal(phases, (first + np.arange(n)) % 12)


@pytest.mark.parametrize("step", [0, 40])
def test_the_hole_in_a_bare_training_split_does_not_blur_the_profile(step):
    x = monthly(270) + step * (np.arange(270) >= 190)
    for train, test in KFold().split(x):
        season = Deseasonalizer().fit(x[train])
        truth = np.roll(SHAPE, -train[0])
        assert (season.profile_.ravel() - truth).std() < 0.5
        assert season.phases(x[test])[0] == (test[0] - train[0]) % 12
        # Rows beside the hole may fit either side.
        assert (season.phases(x[train]) != (train - train[0]) % 12).sum() <= 2


def test_the_fitted_rows_keep_their_phases_under_a_weak_season():
    for x in np.random.default_rng(0).normal(size=(5, 120)):
        season = Deseasonalizer(reference=24).fit(x)
        assert_array_equal(season.phases(x), np.arange(120) % 12)
        assert_allclose(season.inverse_transform(season.transform(x)).ravel(), x)


def test_rows_too_few_to_show_their_phase_give_a_warning():
    with pytest.warns(UserWarning, match="phase of these 1 rows is in doubt"):
        Deseasonalizer().fit(monthly()).transform([2.5])


def test_the_inverse_of_a_bare_fold_needs_its_phase():
    season, fold = Deseasonalizer().fit(monthly()), monthly()[5:60]
    adjusted = season.transform(fold)
    with pytest.raises(ValueError, match="Pass phases="):
        season.inverse_transform(adjusted)
    restored = season.inverse_transform(adjusted, phases=season.phases(fold))
    assert_allclose(restored.ravel(), fold)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"period": 200}, "two whole cycles"),
        ({"period": 900}, "two whole cycles"),
        ({"reference": 8}, "at least one"),
        ({"reference": slice(500, 600)}, "no observed row"),
        ({"reference": slice("2001", "2002")}, "does not fit"),
    ],
)
def test_too_little_to_learn_from_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Deseasonalizer(**settings).fit(monthly())


def test_a_phase_that_was_never_observed_is_refused_only_when_needed():
    x = pd.Series(monthly())
    season = Deseasonalizer().fit(x.mask(x.index % 12 == 3))
    assert season.transform(x.iloc[:3]).notna().all(axis=None)
    with pytest.raises(ValueError, match=r"learned nothing.*row 3"):
        season.transform(x)


@pytest.mark.parametrize("period", [12, "auto", [12, 5.5]])
def test_set_output_changes_the_container_and_never_the_values(period):
    x = np.exp(monthly(270) / 10)[:, None]
    for train, test in [(slice(125), slice(125, None)), *KFold().split(x)]:
        outputs = []
        for kind in ("default", "pandas", "polars"):
            pipeline = make_pipeline(BoxCox(0), Deseasonalizer(period))
            pipeline.set_output(transform=kind).fit(x[train])
            outputs.append(np.asarray(pipeline.transform(x[test])))
        assert_allclose(outputs[1:], [outputs[0]] * 2)
        assert outputs[0].std() < 0.15


@pytest.mark.parametrize("period", [12, [12]])
def test_an_index_from_zero_is_believed_only_of_the_fitted_rows(period):
    x = pd.Series(monthly())
    season = Deseasonalizer(period).fit(x[:125])
    assert season.phases(x[125:].reset_index(drop=True))[0] == 125 % 12
    assert_array_equal(season.phases(x[:1]), [0])
    assert_allclose(season.inverse_transform(season.transform(x))[0], x)


def test_a_forecast_does_not_silently_get_the_fitted_rows_season():
    t, y = np.arange(180)[:, None], monthly(180)
    model = TransformedTargetRegressor(
        Ridge(), transformer=Deseasonalizer(12), check_inverse=False
    ).fit(t[:90], y[:90])
    with pytest.warns(UserWarning, match="wrong for a forecast"):
        model.predict(t[90:])
    with pytest.raises(ValueError, match="TransformedTargetRegressor"):
        model.predict(t[100:])


def test_dates_in_a_level_or_a_column_give_the_phase_across_gaps():
    days = pd.date_range("2024", periods=240, name="day")
    x = pd.DataFrame({"x": monthly()}, days).drop(days[[30, 31, 32, 60, 61]])
    expected = Deseasonalizer().fit_transform(x)
    by_site = pd.concat({"a": x})
    assert Deseasonalizer().fit_transform(by_site).equals(pd.concat({"a": expected}))
    assert Deseasonalizer().fit_transform(x.reset_index()).equals(expected)


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_polars_output_keeps_the_date_column(zone):
    days = pd.date_range("2024", periods=240, tz=zone, unit="us").delete([30, 60, 61])
    X = pl.DataFrame({"day": days, "x": np.delete(monthly(), [30, 60, 61]) + 50})
    pipeline = make_pipeline(BoxCox(1), Deseasonalizer())
    expected = pipeline.fit_transform(X)
    result = pipeline.set_output(transform="polars").fit_transform(X)
    assert result["day"].equals(X["day"])
    assert_allclose(result["x"], expected["x"])
    assert list(pipeline.get_feature_names_out(X.columns)) == ["day", "x"]


def test_a_state_of_the_first_format_keeps_its_results():
    x = monthly()
    season = Deseasonalizer().fit(x)
    kept = ["profile_", "_noise", "_clock", "_fitted_phases", "_columns"]
    state = {name: vars(season)[name] for name in [*kept, "n_features_in_"]}
    old = Deseasonalizer.__new__(Deseasonalizer)
    old.__setstate__(state | {"_skcp_format": 1, "_fitted_digest": sha256(x).digest()})
    assert old.periods_ == [[12]]
    assert_array_equal(old.transform(x[5:]), season.transform(x[5:]))
    assert_allclose(old.inverse_transform(old.transform(x)).ravel(), x)


@pytest.mark.parametrize("offset", ["+00:00", "-05:00", "+05:30"])
def test_polars_output_keeps_the_instants_of_a_fixed_offset(offset):
    days = pd.date_range(f"2024-01-01 00:00{offset}", periods=240, unit="us")
    X = pd.DataFrame({"day": days, "x": monthly()})
    result = Deseasonalizer(12).set_output(transform="polars").fit_transform(X)
    assert_array_equal(result["day"].dt.epoch("us"), days.asi8)
