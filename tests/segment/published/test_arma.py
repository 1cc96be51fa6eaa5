"""The ARMA factor against dense matrices and statsmodels."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from skcp import MaxTSegmenter, stats
from skcp._core._autoregression import predictors
from skcp.segment.published._arma import deviance_per_row

COEFFICIENTS = st.lists(st.floats(-0.7, 0.7), max_size=3).map(
    lambda partial: predictors(np.array(partial))[-1]
)


def filtered(ar, ma, noise):
    return lfilter(np.r_[1, ma], np.r_[1, -np.array(ar)], noise)


@given(COEFFICIENTS, COEFFICIENTS)
def test_likelihood_and_factor_against_the_impulse_response(ar, ma):
    x = np.random.default_rng(0).normal(size=12)
    response = filtered(ar, ma, np.arange(5000) == 0)
    matrix = toeplitz([response[k:] @ response[: 5000 - k] for k in range(12)])
    squares, log_det = x @ np.linalg.solve(matrix, x), np.linalg.slogdet(matrix)[1]
    expected = np.log(squares / 12) + log_det / 12
    assert deviance_per_row(x, ar, ma) == pytest.approx(expected, abs=1e-9)
    factor = response.sum() ** 2 / matrix[0, 0]
    assert stats.arma_long_run_factor(ar, ma) == pytest.approx(factor)


@pytest.mark.parametrize(
    ("ar", "ma"),
    [([0.5], [0.3]), ([0.9], [-0.6]), ([0.5, 0.2], []), ([], [0.6, 0.3])],
)
def test_fit_against_statsmodels(ar, ma):
    from statsmodels.tsa.arima.model import ARIMA

    x = filtered(ar, ma, np.random.default_rng(0).normal(size=400))
    fit = ARIMA(x - x.mean(), order=(len(ar), 0, len(ma)), trend="n").fit()
    theirs = stats.arma_long_run_factor(fit.arparams, fit.maparams)
    ours = stats.long_run_factor(x, "arma", order=(len(ar), len(ma)))
    assert ours == pytest.approx(theirs, rel=2e-3)


def test_the_fit_leaves_the_warning_filters_alone(monkeypatch):
    x = filtered([0.5], [0.3], np.random.default_rng(0).normal(size=100))
    model = MaxTSegmenter(long_run_factor="arma").fit(x)
    with monkeypatch.context() as patch:
        patch.delattr(warnings.catch_warnings, "__enter__")
        patch.delattr(warnings, "simplefilter")
        patch.delattr(warnings, "filterwarnings")
        assert model.fit(x).long_run_factor_ > 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("order", [(0, 0), (1, 1), (3, 0), (4, 2)])
def test_series_without_noise_get_a_finite_factor(order):
    time = np.arange(120.0)
    for x in (time, time**2, time % 2, np.sin(time / 9), time == 60, time > 60):
        assert 0 <= stats.long_run_factor(x, "arma", order=order) < np.inf
