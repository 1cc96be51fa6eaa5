"""Gradual shifts, joined bends, the public fit, and context."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skcp import AutoSegmenter
from tests.simulation import assert_rate_at_least, assert_rate_at_most

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(240)
SEASON = np.sin(ROWS * np.pi / 6)


def noise(n=240, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def found(x, **settings):
    return AutoSegmenter(**settings).fit(x).change_points_.tolist()


@pytest.mark.parametrize("width", [1, 3, 8, 21])
@pytest.mark.parametrize("drifts", [False, True])
def test_a_gradual_shift_is_one_tested_change_with_its_duration(width, drifts):
    x = noise().cumsum() if drifts else noise()
    x = x - 10 * width * np.clip((ROWS - 99) / width, 0, 1)
    [change] = AutoSegmenter().fit(x).changes(details=True).dropna().itertuples()
    assert (change.position, change.kind, change.duration) == (100, "level", width)
    assert change.difference == pytest.approx(x[99 + width] - x[99], abs=3)


def test_a_bend_keeps_the_line_joined():
    fit = AutoSegmenter().fit(np.abs(ROWS - 100) / 5 + noise())
    assert fit.change_kinds_.tolist() == ["trend"]
    assert_allclose(np.abs(np.diff(fit.components()["level"])), 0.2, atol=0.02)


def test_even_stairs_are_no_season():
    stairs = np.arange(120) // 30 * 11.0
    right = [found(stairs + noise(120, seed)) == [30, 60, 90] for seed in range(20)]
    assert_rate_at_least(right, 0.95)


@pytest.mark.parametrize("size", [4, 10])
def test_a_step_does_not_hide_a_short_season(size):
    t, right = np.arange(48), []
    for seed in range(20):
        x = 5 * np.sin(t * np.pi / 6 + seed) + noise(48, seed) + size * (t >= 24)
        right.append(found(x) == pytest.approx([24], abs=1))
    assert_rate_at_least(right, 0.85)


def test_an_outage_has_no_season():
    x = 100 + 30 * SEASON + 3 * noise()
    x[100:106] = 0
    changes = AutoSegmenter(0.01).fit(x).changes()
    assert changes["position"].tolist() == [100, 106]
    assert changes["after"][0] == pytest.approx(0, abs=1)


def test_a_short_walk_seldom_gets_a_tested_change():
    rng = np.random.default_rng(0)
    fits = [AutoSegmenter().fit(rng.normal(size=60).cumsum()) for _ in range(150)]
    assert_rate_at_most([fit.changes()["p_value"].notna().any() for fit in fits], 0.05)


@given(st.integers(0, 10**6), st.booleans(), st.floats(0, 0.2), st.integers(5, 150))
def test_components_add_up_to_the_data(seed, curved, missing, n):
    rng = np.random.default_rng(seed)
    x = (3 * SEASON + 6 * (ROWS > 50) + rng.standard_t(2, 240))[:n]
    x = np.exp(np.clip(x, -50, 50) / 5) if curved else x
    x[1:][rng.random(n - 1) < missing] = np.nan
    x = pd.Series(x, pd.date_range("2000", periods=n, freq="MS"))
    fit = AutoSegmenter().fit(x)
    parts = fit.components()
    assert parts.index.equals(x.index)
    assert_allclose(parts.sum(axis=1, skipna=False), x, atol=1e-9 * x.abs().max())
    assert ((fit.change_probability_ >= 0) & (fit.change_probability_ <= 1)).all()


def test_each_component_is_what_was_put_in():
    days = pd.date_range("2020", periods=1100)
    heat, rows = 10 * noise(1100, 1), np.arange(1100)
    true = pd.DataFrame(
        {
            "level": 20.0 * (rows >= 600),
            "season": 5 * np.sin(2 * np.pi * rows / 7),
            "holidays": -30.0 * (days.strftime("%m-%d") == "03-10"),
            "covariates": 0.05 * (heat**2 - np.mean(heat**2)),
            "outliers": 90.0 * (rows == 300),
        },
        days,
    )
    X = pd.DataFrame({"load": true.sum(axis=1) + noise(1100), "heat": heat})
    holidays = [f"{year}-03-10" for year in (2020, 2021, 2022)]
    fit = AutoSegmenter(0.01, covariates="heat", holidays=holidays).fit(X)
    assert fit.change_points_.tolist() == [600]
    assert fit.feature_names_in_.tolist() == ["load", "heat"]
    assert (fit.predict(X) == fit.labels_).all()
    assert ((fit.components()[true.columns] - true).std() < 0.5).all()
    assert fit.model_.explained > 0.9


@pytest.mark.parametrize(("to", "level"), [("last", 300), ("first", 100)])
def test_adjusted_takes_ratios_out_on_a_logarithmic_scale(to, level):
    x = pd.Series(np.repeat([100, 1000, 300], 80) * np.exp(noise() / 10), name="sales")
    adjusted = AutoSegmenter(0.01).fit(x).adjusted(to)
    thirds = adjusted.groupby(ROWS // 80)
    assert adjusted.name == "sales"
    assert_allclose(thirds.mean(), level, rtol=0.04)
    assert_allclose(thirds.std(), level / 10, rtol=0.25)


def test_bad_arguments_of_the_fit_are_named():
    fit = AutoSegmenter().fit(pd.DataFrame({"a": noise(), "b": noise(seed=1)}))
    with pytest.raises(ValueError, match=r"\['a', 'b'\]"):
        fit.components()
    with pytest.raises(ValueError, match="'last' or 'first'"):
        fit.adjusted("middle")


COVARIATES = {
    "wanders": lambda rng: rng.normal(size=240).cumsum(),
    "steps": lambda rng: 5.0 * (rng.integers(60, 180) <= ROWS) + rng.normal(size=240),
}


@pytest.mark.parametrize("kind", COVARIATES)
def test_alpha_holds_with_a_covariate_and_a_step_is_found(kind):
    rng, false, right = np.random.default_rng(0), [], []
    for run in range(100):
        u = COVARIATES[kind](rng)
        X = np.c_[2 * u + lfilter([1], [1, -0.3], rng.normal(size=240)), u]
        false.append(bool(found(X, covariates=[1])))
        if run < 30:
            X[40:, 0] += 4
            right.append(found(X, covariates=[1]) == pytest.approx([40], abs=3))
    assert_rate_at_most(false, 0.05)
    assert_rate_at_least(right, 0.9)


def test_a_shift_that_many_references_share_is_no_change():
    rng = np.random.default_rng(0)
    common = rng.normal(size=80).cumsum() + 15 * (np.arange(80) >= 50)
    X = common[:, None] + rng.normal(size=(80, 41))
    X[rng.random(X.shape) < 0.02] = np.nan
    references = list(range(1, 41))
    assert found(X, covariates=references, alpha=0.01) == []
    X[25:, 0] += 6
    assert found(X, covariates=references, alpha=0.01) == pytest.approx([25], abs=1)
