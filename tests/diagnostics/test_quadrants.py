import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import chi2_contingency

from skcp.stats import quadrant_test, serial_quadrant_test
from tests.simulation import assert_rate_near

pytestmark = pytest.mark.filterwarnings("error")


def from_table(cells):
    return np.repeat([0, 0, 1, 1], cells), np.repeat([0, 1, 0, 1], cells)


def test_reference_values():
    result = quadrant_test(*from_table([8, 2, 2, 8]))
    assert result[1:] == pytest.approx((0.023014, 1.6, 0.15), abs=1e-6)
    assert quadrant_test(*from_table([5, 5, 5, 5])) == (0, 1, 1, 0)


@given(st.lists(st.integers(1, 30), min_size=4, max_size=4))
def test_the_squared_statistic_is_the_tables_chi_square(cells):
    result, n = quadrant_test(*from_table(cells), point=(0, 0)), sum(cells)
    chi_square = chi2_contingency(np.reshape(cells, (2, 2)), correction=False)[0]
    assert result.statistic**2 == pytest.approx(chi_square * (n - 1) / n, abs=1e-9)


def arch(shocks):
    for t in range(1, shocks.shape[1]):
        shocks[:, t] *= np.sqrt(0.5 + 0.5 * shocks[:, t - 1] ** 2)
    return shocks


def volatility(shocks):
    x = arch(shocks)
    return np.abs(x - np.median(x, axis=1, keepdims=True))


@pytest.mark.parametrize(
    ("make", "rate"),
    [
        (lambda e: e, 0.044),
        (lambda e: e / e[::-1], 0.046),
        (lambda e: lfilter([1], [1, -0.3], e), 0.743),
        (lambda e: e + (np.arange(200) >= 100), 0.502),
        (arch, 0.047),
        (volatility, 0.532),
    ],
)
def test_rejection_rates(make, rate):
    runs = make(np.random.default_rng(0).normal(size=(600, 200)))
    assert_rate_near([serial_quadrant_test(x).pvalue < 0.05 for x in runs], rate)


def test_lags_gaps_and_ties():
    x = np.tile([0, 1, 1, 1, 1, np.nan], 20)
    assert serial_quadrant_test(x, lag=6).s == 5
    assert serial_quadrant_test([4.0] * 9)[:2] == (0, 1)
    assert np.isnan(quadrant_test([1, 2], [1, 2], point=(0, 0)).s)


def test_bad_input():
    with pytest.raises(ValueError, match="Pass pairs"):
        quadrant_test([1, 2, 3], [1, 2])
    with pytest.raises(ValueError, match="point must be"):
        quadrant_test([1, 2], [1, 2], point=1)
    with pytest.raises(ValueError, match="0 complete pairs"):
        serial_quadrant_test([1, 2, 3], lag=5)
