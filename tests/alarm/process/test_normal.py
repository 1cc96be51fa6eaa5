import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtr

from skcp.stats import crossing_probability


def matrix(v1, v2, c):
    return [[v1, c], [c, v2]]


KNOWN_2 = matrix(31.000397, 137.235539, 57.387556)
PREDICTED_2 = matrix(31.000397, 137.656645, 57.387556)
KNOWN_3 = matrix(137.235539, 259.976725, 171.577868)
MEANS = [[30, 35], [45, 50], [55, 65], [60, 60], [70, 80], [50, 60]]
LEVELS = [[60, 60]] * 5 + [[55, 65]]


@pytest.mark.parametrize(
    ("covariance", "expected"),
    [
        (KNOWN_2, [0.0164189, 0.1931281, 0.4808597, 0.0788268, 0.0129383, 0.1644018]),
        (
            PREDICTED_2,
            [0.016553, 0.1934905, 0.4806342, 0.0792766, 0.0129599, 0.1648322],
        ),
        (KNOWN_3, [0.0553493, 0.1702626, 0.2900114, 0.0686654, 0.0990789, 0.0881355]),
    ],
)
def test_reference_values(covariance, expected):
    assert_allclose(
        crossing_probability(MEANS, covariance, LEVELS), expected, atol=1e-6
    )


def test_a_known_first_value_counts_as_below_up_to_the_level():
    means = [[50, 55], [60, 55], [60.001, 55]]
    found = crossing_probability(means, matrix(0, 5.5678**2, 0), 60)
    assert_allclose(found, [0.184587, 0.184587, 0], atol=1e-6)


def test_boundary_of_the_alarm_region():
    def excess(m2, m1):
        return crossing_probability([m1, m2], KNOWN_2, 60) - 0.1

    found = [brentq(excess, 0, 200, args=(m1,)) for m1 in (30, 50, 60, 65)]
    assert_allclose(found, [44.9869, 47.0141, 61.1609, 75.2155], atol=1e-4)
    assert excess(1000, 67.1353) > 0 > excess(1000, 67.1355)


ROOM = st.one_of(st.just(0.0), st.floats(-6, 6))


@given(ROOM, ROOM, st.floats(-0.99, 0.99))
def test_agrees_with_quadrature(a, b, r):
    def density(z):
        above = ndtr((r * z - b) / np.sqrt(1 - r**2))
        return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * above

    found = crossing_probability([-a, -b], matrix(1, 1, r), 0)
    assert found == pytest.approx(quad(density, -10, a, epsabs=1e-12)[0], abs=1e-9)


def test_perfect_correlation_and_far_means():
    means = [[-1, 1], [0, 0], [-1e300, 1e300], [1e300, 1e300]]
    found = crossing_probability(means, matrix(1, 1, 1), 0)
    assert_allclose(found, [ndtr(1) - ndtr(-1), 0, 1, 0], atol=1e-7)


@pytest.mark.parametrize(
    ("means", "covariance", "message"),
    [
        ([1, 2, 3], KNOWN_2, "shape"),
        ([1, np.nan], KNOWN_2, "finite"),
        ([1, 2], matrix(1, 1, 2), "semi-definite"),
        ([1, 2], [[1, 0.5], [0.1, 1]], "symmetric"),
        ([1, 2], matrix(1, 0, 0), "above 0"),
    ],
)
def test_bad_arguments(means, covariance, message):
    with pytest.raises(ValueError, match=message):
        crossing_probability(means, covariance, 0)
