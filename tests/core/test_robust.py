"""The shared robust estimates, against closed forms and scipy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import median_abs_deviation, norm, rankdata

from skcp._core._robust import (
    clip_outliers,
    long_run_variance,
    normal_scores,
    robust_scale,
)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_the_scale_is_the_mad_without_ties():
    x = noise(1001, 3)
    expected = median_abs_deviation(x, center=lambda x, axis: 0, scale="normal")
    np.testing.assert_allclose(robust_scale(x), expected)


@pytest.mark.parametrize("deviation", [0.4, 0.6, 0.75, 1.0, 1.5, 3.0])
def test_the_scale_of_rounded_noise_is_near_its_deviation_despite_a_spike(deviation):
    x = np.round(deviation * noise(5000))
    assert 0.9 < robust_scale(np.append(x, 1e9)) / x.std() < 1.4


def test_only_zeros_have_no_scale():
    assert robust_scale(np.array([0.0, np.nan])) == robust_scale(np.empty(0)) == 0
    assert robust_scale(np.array([0.0, 0.0, 0.0, 1e-15]), rounding=1e-12) == 0
    assert robust_scale(np.array([0.0, 0.0, 0.0, 1e-15])) > 0


def test_a_window_clips_a_spike_and_keeps_a_step_and_a_slope():
    clean = noise(300) + 50 * (np.arange(300) >= 100) + 0.1 * np.arange(300)
    spiked = clean + 30 * (np.arange(300) == 200)
    clipped = clip_outliers(spiked, 5, window=7)
    assert np.flatnonzero(clipped != spiked).tolist() == [200]
    assert abs(clipped[200] - clean[200]) < 8


def test_a_given_centre_is_that_of_each_column():
    x = noise(500, 2) + np.array([0, 100])
    clipped = clip_outliers(x, 1, centre=np.array([0, 100]))
    np.testing.assert_allclose(clipped.max(axis=0), [1, 101], atol=0.15)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.integers(-4, 4), min_size=1, max_size=30), st.integers(0, 30))
def test_a_gap_is_passed_over(values, place):
    x, place = np.array(values, dtype=float), min(place, len(values))
    holed = np.insert(x, place, np.nan)
    scores = norm.ppf(rankdata(x) / (len(x) + 1))
    np.testing.assert_allclose(normal_scores(holed), np.insert(scores, place, np.nan))
    assert robust_scale(holed) == robust_scale(x)
    for window in (None, 5):
        expected = np.insert(clip_outliers(x, 1, window=window), place, np.nan)
        np.testing.assert_array_equal(clip_outliers(holed, 1, window=window), expected)


@pytest.mark.parametrize("rho", [0.3, 0.6])
@pytest.mark.parametrize("n_levels", [1, 5])
def test_the_long_run_variance_about_fitted_levels_is_that_of_the_process(
    rho, n_levels
):
    x = lfilter([1], [1, -rho], noise(250, 2000), axis=0)[50:]
    blocks = x.reshape(n_levels, -1, 2000)
    residuals = (blocks - blocks.mean(axis=1, keepdims=True)).reshape(x.shape)
    typical = np.median(long_run_variance(residuals, n_levels))
    assert typical == pytest.approx(1 / (1 - rho) ** 2, rel=0.05)
