import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skcp.stats import expected_semivariogram, semivariogram

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("ar", "theta", "n", "lag", "population", "first_order", "exact"),
    [
        (0, 0, 20, 1, 1, 1.0500, 1.0526),
        (0.5, 0, 50, 1, 0.5, 0.5600, 0.5610),
        (0, 0.5, 50, 1, 1.4, 1.3867, 1.3877),
        (0.9, 0, 50, 5, 0.4095, 0.7414, 0.7506),
        (0.8, 0.4, 20, 3, 0.6652, 1.0247, 0.9746),
    ],
)
def test_reference_values(ar, theta, n, lag, population, first_order, exact):
    result = expected_semivariogram(n, lag, ar=ar, ma=-theta)
    rough = expected_semivariogram(n, lag, ar=ar, ma=-theta, method="first-order")
    obtained = result.population[-1], rough.expected[-1], result.expected[-1]
    assert_allclose(obtained, [population, first_order, exact], atol=1e-4)


@pytest.mark.parametrize("n", [2, 3, 400])
def test_white_noise_has_a_closed_form(n):
    assert_allclose(expected_semivariogram(n).expected, n / (n - 1), rtol=1e-9)


def test_the_statistic_has_its_expectation():
    shocks = np.random.default_rng(0).normal(size=(1500, 70))
    runs = lfilter([1, -0.4], [1, -0.8], shocks)[:, 50:]
    values = np.array([semivariogram(x, 3, standardized=True)[1] for x in runs])
    error = values.mean(axis=0) - expected_semivariogram(20, 3, ar=0.8, ma=-0.4)[1]
    assert (np.abs(error) < 3 * values.std(axis=0) / np.sqrt(len(runs))).all()


@given(st.lists(st.integers(-9, 9) | st.none(), min_size=4, max_size=20))
def test_equals_the_definition_with_gaps(cells):
    cells = [1, 2, 4, *cells]
    result = semivariogram(cells, 2)
    for lag, value, count in zip(*result, strict=True):
        pairs = [p for p in zip(cells, cells[lag:], strict=False) if None not in p]
        assert count == len(pairs)
        assert value == pytest.approx(np.mean([(a - b) ** 2 / 2 for a, b in pairs]))


def test_degenerate_and_bad_input():
    assert_array_equal(semivariogram([3] * 8).semivariance, [0, 0])
    assert np.isnan(semivariogram([3] * 8, standardized=True).semivariance).all()
    assert np.isnan(semivariogram([1, None, 2], 1).semivariance).all()
    with pytest.raises(ValueError, match="max_lag must be below"):
        semivariogram([1, 2, 3], 3)
    with pytest.raises(ValueError, match="one column at a time"):
        semivariogram(np.eye(3))
    with pytest.raises(ValueError, match="'ar' parameter"):
        expected_semivariogram(10, ar=1)
