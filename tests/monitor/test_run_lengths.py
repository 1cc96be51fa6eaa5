import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from skcp import OnlineCUSUM, OnlineGLR, stats

pytestmark = pytest.mark.filterwarnings("error")


def upper(function, value, **settings):
    """The one-sided values for the three sizes of change that the paper studies."""
    return [function(value, delta, side="upper", **settings) for delta in (0.5, 1, 2)]


@pytest.mark.parametrize(
    "arl0, expected",
    [(50, [1.67005, 2.22474, 2.36279]), (500, [3.63363, 4.38913, 4.64649])],
)
def test_exact_thresholds_agree_with_spc(arl0, expected):
    assert_allclose(upper(stats.cusum_threshold, arl0), expected, atol=1e-3)


def test_the_true_run_length_of_walds_threshold():
    found = upper(stats.cusum_run_length, np.log(50))
    assert_allclose(found, [671.68, 306.26, 236.47], rtol=1e-3)


def test_the_delay_of_walds_threshold_from_zero():
    found = upper(stats.cusum_delay, np.log(50), shift=1)
    assert_allclose(found, [11.16, 8.21, 9.73], atol=0.02)


@pytest.mark.parametrize(
    "horizon, expected", [(None, [1.424, 1.942, 2.034]), (10, [1.44, 2.04, 2.24])]
)
def test_the_constant_threshold(horizon, expected):
    found = upper(stats.cusum_threshold, 50, method="constant", horizon=horizon)
    assert_allclose(found, expected, atol=0.01)


def test_the_instantaneous_threshold():
    curves = upper(stats.cusum_threshold, 50, method="instantaneous", horizon=100)
    expected = [
        [0.902, 1.227, 2.386, 3.604],
        [1.554, 2.012, 3.102, 3.333],
        [2.107, 2.489, 2.774, 2.776],
    ]
    assert_allclose(np.array(curves)[:, [0, 1, 9, 99]], expected, atol=0.005)
    plateau = stats.cusum_threshold(50, 0.5, method="dynamic")[-1]
    assert plateau == pytest.approx(3.621, abs=0.005)


@pytest.mark.parametrize("threshold", [12, 20, 30])
def test_long_run_lengths_follow_siegmunds_formula(threshold):
    height = threshold + 1.1652 * 0.5
    expected = (np.expm1(height) - height) / (0.5**2 / 2)
    found = stats.cusum_run_length(threshold, 0.5, side="upper")
    assert found == pytest.approx(expected, rel=0.02)


def test_a_threshold_of_zero_is_a_shewhart_chart():
    assert stats.cusum_run_length(0, 4) == pytest.approx(0.5 / norm.sf(2), rel=1e-4)


@pytest.mark.parametrize(
    "design, shift, scale",
    [
        ({}, 0.2, 1),
        ({"side": "lower"}, -1.5, 2),
        ({"n_consecutive": 3}, 1, 1),
        ({"delta": 0, "q": 0.5}, 0, 2),
        ({"delta": 0, "q": 2}, 0.3, 0.5),
        ({"q": 0.5}, 1, 2),
    ],
)
def test_delays_agree_with_simulation(design, shift, scale):
    x = np.random.default_rng(0).normal(shift, scale, 10**6)
    rate = OnlineCUSUM(threshold=4, mean=0, std=1, **design).predict(x).mean()
    found = stats.cusum_delay(4, shift=shift, scale=scale, **design)
    assert found == pytest.approx(1 / rate, rel=0.03)


@given(
    arl0=st.floats(1, 12).map(lambda power: 10**power),
    delta=st.sampled_from([0.02, 0.5, 1, 6, 100]),
    q=st.sampled_from([0.1, 0.9, 1, 1, 5]),
    side=st.sampled_from(["both", "lower"]),
    n_consecutive=st.sampled_from([1, 1, 3, 12]),
    n_columns=st.sampled_from([1, 7]),
    n_reference=st.sampled_from([2, 30, 1000]),
)
def test_thresholds_invert_run_lengths(arl0, n_reference, **design):
    threshold = stats.cusum_threshold(arl0, **design)
    length = stats.cusum_run_length(threshold, **design)
    assert length == pytest.approx(arl0, rel=1e-3) or (
        length > arl0 and threshold < 1e-5
    )
    assert 0 < stats.cusum_threshold(arl0, n_reference=n_reference, **design) < np.inf


@given(st.floats(0.5, 14), st.sampled_from(["both", "upper"]), st.integers(1, 50))
def test_glr_thresholds_invert_run_lengths(power, side, n_columns):
    threshold = stats.glr_threshold(10**power, side=side, n_columns=n_columns)
    length = stats.glr_run_length(threshold, side, n_columns=n_columns)
    assert length == pytest.approx(10**power)


def test_the_monitors_use_these_thresholds():
    X = np.random.default_rng(0).normal(size=(80, 2))
    sizes = {"n_columns": 2, "n_reference": 80}
    assert OnlineCUSUM().fit(X).threshold_ == stats.cusum_threshold(1000, **sizes)
    assert OnlineGLR().fit(X).threshold_ == stats.glr_threshold(1000, **sizes)


def test_the_law_of_the_order_statistic_chart():
    assert stats.order_chart_run_length(100, 4) == pytest.approx(33.33, abs=0.005)
    survival = stats.order_chart_survival(100, 4, np.arange(100_000))
    assert survival[50] == pytest.approx(0.19354, abs=1e-5)
    assert survival.sum() == pytest.approx(100 / 3)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: stats.cusum_threshold(0.5), "'arl0' parameter"),
        (lambda: stats.cusum_run_length(3, delta=0), "describes no change"),
        (lambda: stats.glr_threshold(100, "poisson"), "needs the mean"),
        (lambda: stats.order_chart_run_length(5, 6), "exceeds n_reference"),
        (lambda: stats.order_chart_survival(5, 2, -1), "not negative"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
