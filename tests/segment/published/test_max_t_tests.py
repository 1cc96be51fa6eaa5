"""The max-t tests against least squares, simulation and the paper's tables."""

from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_toeplitz
from scipy.stats import linregress

from skcp import stats
from skcp.datasets import make_shifts
from skcp.segment.published._laws import ColumnSum, ScanLaw, deviance_of_t
from skcp.segment.published._profiles import explained_shares
from skcp.segment.published._stretches import shuffle_deviance
from tests.simulation import assert_rate_at_least, assert_rate_at_most

X = [1, 3, 2, 4, 3, 5, 8, 7, 10, 12]
COLUMNS = [(0.05, "abrupt"), (0.01, "abrupt"), (0.05, "gradual"), (0.01, "gradual")]
TABLES_1_AND_2 = {
    50: [3.15, 3.76, 2.62, 3.27],
    100: [3.16, 3.71, 2.63, 3.21],
    200: [3.19, 3.72, 2.65, 3.22],
    300: [3.21, 3.73, 2.65, 3.22],
    500: [3.24, 3.73, 2.68, 3.22],
}


@pytest.mark.parametrize(
    ("shape", "statistic", "position"),
    [("abrupt", 5.504819, 6), ("gradual", 9.667150, 3)],
)
def test_statistics_are_least_squares_t_values(shape, statistic, position):
    result = stats.max_t_test(X, shape)
    assert result[:2] == pytest.approx((statistic, position), abs=1e-6)
    for k in range(1, 10):
        ramp = np.maximum(np.arange(1, 11) - k, 0)
        line = linregress(ramp if shape == "gradual" else np.sign(ramp), X)
        assert result.profile[k] == pytest.approx(abs(line.slope) / line.stderr)


@given(st.integers(4, 25), st.sampled_from(["gradual", "kink"]), st.integers(0, 999))
def test_hinges_at_uneven_times(n, shape, seed):
    rng = np.random.default_rng(seed)
    time, y = np.cumsum(rng.integers(1, 9, n)) * 1.0, rng.normal(size=(n, 1))

    def squares(*regressors):
        design = np.column_stack([np.ones(n), *regressors, *[time] * (shape == "kink")])
        return ((y - design @ np.linalg.lstsq(design, y, rcond=None)[0]) ** 2).sum()

    expected = [1 - squares(np.maximum(time - t, 0)) / squares() for t in time[:-1]]
    assert explained_shares(y, time, shape)[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("knot", [3, 500_000, 999_996])
def test_a_kink_keeps_its_digits_in_a_long_series(knot):
    time = np.arange(1e6)
    y = np.maximum(knot - time if knot < 10 else time - knot, 0)[:, None]
    assert explained_shares(y, time, "kink")[0, knot] == pytest.approx(1, abs=1e-8)


def test_perfect_fit_and_constant():
    assert stats.max_t_test([0, 0, 0, 1, 1])[:2] == (np.inf, 3)
    assert stats.max_t_test([2, 2, 2, 2]).p_value == 1
    assert stats.max_t_p_value(np.inf, 50) < 1e-200


@pytest.mark.parametrize("n", TABLES_1_AND_2)
def test_tables_1_and_2(n):
    found = [stats.max_t_critical_value(n, *column) for column in COLUMNS]
    assert found == pytest.approx(TABLES_1_AND_2[n], abs=0.05)


@pytest.mark.parametrize(
    ("n", "ar", "alpha", "printed", "tolerance"),
    [
        (80, 0.3, 0.05, 3.39, 0.03),
        (200, 0.6, 0.05, 4.89, 0.03),
        (120, 0.5, 0.01, 5.29, 0.05),
    ],
)
def test_tables_3_and_4(n, ar, alpha, printed, tolerance):
    found = stats.max_t_critical_value(
        n, alpha, "gradual", method="simulation", ar=ar, random_state=0
    )
    assert found == pytest.approx(printed, rel=tolerance)


def test_limit_laws_and_quoted_p_values():
    found = [stats.max_t_critical_value(100, *c, method="limit") for c in COLUMNS]
    assert found == pytest.approx([3.637, 4.570, 2.710, 3.643], abs=1e-3)
    assert stats.max_t_p_value(4.61, 34, "gradual") == pytest.approx(0.0004, abs=1e-4)
    monthly = stats.max_t_p_value(5.25, 288, "gradual", long_run_factor=2.9)
    assert monthly == pytest.approx(0.015, abs=0.004)


@pytest.mark.parametrize("shape", ["abrupt", "gradual", "kink"])
@pytest.mark.parametrize(("n", "min_size"), [(12, 1), (60, 30), (150, 20), (700, 1)])
def test_null_laws_against_simulation(shape, n, min_size):
    noise, dof = (
        np.random.default_rng(n).normal(size=(n, 10_000)),
        n - 2 - (shape == "kink"),
    )
    shares = explained_shares(noise, np.arange(float(n)), shape)
    largest = shares[:, min_size - 1 : n - min_size].max(axis=1)
    deviances = deviance_of_t(dof * largest / (1 - largest), dof)
    for alpha in (0.05, 0.01):
        passed = deviances > ScanLaw(n, min_size, shape, dof=dof).critical_value(alpha)
        assert_rate_at_most(passed, alpha)
        assert_rate_at_least(passed, 0.85 * alpha)


@pytest.mark.parametrize("shape", ["abrupt", "gradual", "kink"])
@pytest.mark.parametrize("n", [4, 31, 10**7])
@pytest.mark.parametrize("columns", [ColumnSum(), ColumnSum(6.5, 2.0, 3.0)])
def test_p_values_fall_steadily_into_the_far_tail(shape, n, columns):
    law = ScanLaw(n, 1, shape, columns)
    p_values = np.array([law.p_value(x) for x in np.geomspace(0.01, 1000, 150)])
    assert (np.diff(p_values) <= 0).all()
    assert 0 < p_values[-1] < 1e-90
    assert law.p_value(law.critical_value(1e-40)) == pytest.approx(
        1e-40, rel=1e-6, abs=0
    )


@pytest.mark.parametrize(("size", "hits"), [(3, 3), (10, 6), (100, 30)])
def test_saddlepoint_follows_the_exact_tail_of_rare_events(size, hits):
    x = np.zeros((1000, 1))
    x[:hits] = x[hits - 50 :] = 1
    ways = sum(
        comb(50, j) * comb(950, size - j) for j in range(hits, min(size, 50) + 1)
    )
    exact = ways / comb(1000, size)
    deviance = shuffle_deviance((x - x.mean()) / x.std(), 0, size, np.ones(1))
    # The normal law is wrong here by factors of 1e9 and more.
    assert exact / 10 < ColumnSum().tail(deviance) < exact * 10


def test_factors_of_models():
    assert stats.arma_long_run_factor() == 1
    assert stats.arma_long_run_factor(0.6) == pytest.approx(4)
    assert stats.arma_long_run_factor(0.5, 0.3) == pytest.approx(3.647482, abs=1e-6)


def test_autoregressive_factor_solves_yule_walker():
    x = make_shifts(300, [], ar=0.4, random_state=0)[0]
    covariances = np.correlate(x - x.mean(), x - x.mean(), "full")[299:303]
    exact = stats.arma_long_run_factor(solve_toeplitz(covariances[:3], covariances[1:]))
    assert stats.long_run_factor(x, order=3) == pytest.approx(exact)


@pytest.mark.parametrize("method", ["ar", "bartlett", "arma"])
def test_estimated_factors(method):
    x = make_shifts(5000, [], ar=0.5, random_state=0)[0]
    assert stats.long_run_factor(x, method) == pytest.approx(3, rel=0.25)
    assert stats.long_run_factor(np.ones(30), method) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.max_t_test([1, 2]), "at least 3"),
        (lambda: stats.arma_long_run_factor([0.5, 0.5]), "not stationary"),
        (lambda: stats.long_run_factor(X, "arma", order=2), "pair"),
        (lambda: stats.long_run_factor(X, order=(1, 1)), "integer"),
        (lambda: stats.max_t_critical_value(9, 1e-6, method="simulation"), "too few"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
