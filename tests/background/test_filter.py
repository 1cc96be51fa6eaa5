"""The filter against generalised least squares and statsmodels, all parts on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.structural import UnobservedComponents

from skcp._background import _scan
from skcp._background._filter import WORK_SIZE, likelihoods, whiten
from skcp._background._fit import Fit
from skcp._background._forecast import Forecast
from skcp._background._model import (
    BEND,
    Background,
    Change,
    Signal,
    course_of,
    marks_of,
)
from skcp._background._ridge import Design, solve_ridge
from skcp._background._window import Filtered, smoothed_level

N = 60
EVERYTHING = Background(phi=0.6, ar=1.0, white=0.4, walk=0.3, curve=0.02, sloped=1.0)
BACKGROUNDS = [EVERYTHING, Background(), Background(0.6, walk=0.3), Background(0.8)]
CHANGES = (Change(7), Change(12, 5), Change(14, BEND), Change(17, 2), Change(50, BEND))


def signal_of(seed, n=N):
    """Uneven times and weights."""
    rng = np.random.default_rng(seed)
    time = rng.choice([1.0, 1, 1, 2, 4], n).cumsum()
    return Signal(rng.normal(size=n).cumsum(), rng.uniform(0.5, 2, n), time, n, 0.0)


def regressor(change, time):
    return course_of((change,), np.ones(1), time)


def covariances(signal, background, changes):
    """Of the level and of the noise, from their definitions, step by step."""
    phi, ar, white, walk, curve, sloped = background
    time = (signal.time - signal.time[0]).astype(int)
    steps = np.arange(time[-1] + 1)
    scale = 1 / signal.weights[np.searchsorted(time, steps)]
    lags = time[:, None] - steps
    later = lags >= 0
    decays = later * phi ** np.abs(lags) * np.sqrt(1 - phi**2 * (steps > 0))
    noise = ar * decays * scale @ decays.T + np.diag(white / signal.weights)
    ramps = later * (lags + 1)
    level = walk * later * scale @ later.T + curve * ramps * scale @ ramps.T
    free = [np.ones(len(time)), sloped * time]
    free = np.array(free + [regressor(each, signal.time) for each in changes])
    return level + signal.diffuse * free.T @ free, noise


@pytest.mark.parametrize("background", BACKGROUNDS)
@pytest.mark.parametrize("seed", range(2))
def test_likelihood_level_and_whitening_are_those_of_gls(background, seed):
    signal = signal_of(seed)
    level, noise = covariances(signal, background, CHANGES)
    inverse, sums = np.linalg.inv(level + noise), np.zeros((2, 17))
    rows = signal.y, signal.weights, signal.time, marks_of(CHANGES, 0, N)
    likelihoods(
        *rows, signal.diffuse, np.tile(background, (17, 1)), np.empty(WORK_SIZE), sums
    )
    assert_allclose(sums[0], signal.y @ inverse @ signal.y, rtol=1e-5)
    assert_allclose(sums[1], np.linalg.slogdet(level + noise)[1], atol=1e-3)
    smoothed = smoothed_level(signal, background, CHANGES)
    assert_allclose(smoothed, signal.y - noise @ inverse @ signal.y, atol=1e-3)
    X = np.random.default_rng(seed).normal(size=(N, 3))
    white = whiten(X, signal.time, Filtered(signal, background, CHANGES).results)
    assert_allclose(white.T @ white, X.T @ inverse @ X, atol=1e-3)


def test_errors_are_those_of_statsmodels_with_missing_rows():
    y = signal_of(0).y
    y[[20, 21, 40]] = np.nan
    model = UnobservedComponents(y, "lltrend", autoregressive=1, use_exact_diffuse=True)
    theirs = model.filter([0.4, 0.3, 0.02, 1 - 0.6**2, 0.6])
    signal = Signal(np.nan_to_num(y), 1.0 * (y == y), np.arange(float(N)), N - 3, 0.0)
    ours = Filtered(signal, EVERYTHING, ()).errors()
    assert np.isnan(ours[[0, 1, 20, 21, 40]]).all()
    known = ours == ours
    assert known.sum() == N - 5
    assert_allclose(
        ours[known], theirs.standardized_forecasts_error[0, known], atol=1e-3
    )


@pytest.mark.parametrize("background", BACKGROUNDS)
@pytest.mark.parametrize("width", [BEND, 1, 2, 5, 8])
def test_the_scan_is_least_squares_on_each_candidate(background, width):
    signal, start = signal_of(width), 30
    signal.y += 9 * regressor(Change(start, width), signal.time) / (width or 20)
    inverse = np.linalg.inv(sum(covariances(signal, background, CHANGES)))
    priors, out = np.eye(9)[width], np.empty(_scan.N_ENTRIES)
    smoothed = Filtered(signal, background, CHANGES).smooth()
    bounds = np.array([start, start + 1, 45, start, start + 1])
    _scan.weigh(smoothed, signal.time, 1e-4, bounds, 8, priors, np.empty((3, N)), out)
    c = regressor(Change(start, width), signal.time)
    assert (out[_scan.START], out[_scan.WIDTH]) == (start, width)
    assert out[_scan.SCORE] == pytest.approx(c @ inverse @ signal.y, rel=1e-3)
    assert out[_scan.INFORMATION] == pytest.approx(c @ inverse @ c, rel=1e-3)


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_a_forecast_is_the_conditional_normal_law(background):
    whole, X = signal_of(3, N + 9), np.random.default_rng(0).normal(size=(N + 9, 2))
    whole.weights[N:] = whole.weights[N - 1]
    past = Signal(whole.y[:N], whole.weights[:N], whole.time[:N], N, 0.0)
    whole.diffuse = past.diffuse
    joint = sum(covariances(whole, background, CHANGES))
    inverse = np.linalg.inv(joint[:N, :N])
    ridge = solve_ridge(
        X[:N].T @ inverse @ X[:N], X[:N].T @ inverse @ past.y, 1e3, N, np.ones(2)
    )
    rest = past.less(X[:N] @ ridge.coefficients)
    fit = Fit(rest, CHANGES, background, design=Design.of(X[:N], "x"), ridge=ridge)
    fit.variance = 1.0
    forecast = Forecast(fit, whole.time[N:], X[N:])

    joint += X @ X.T
    gain = np.linalg.solve(joint[:N, :N], joint[:N, N:]).T
    covariance, weights = joint[N:, N:] - gain @ joint[:N, N:], np.arange(9.0)
    assert_allclose(forecast.mean, gain @ past.y, atol=0.01)
    assert_allclose(forecast.variances(), covariance.diagonal(), rtol=0.01)
    expected = weights @ covariance @ weights
    assert forecast.variance_of(weights) == pytest.approx(expected, rel=0.01)
