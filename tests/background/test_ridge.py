import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from sklearn.linear_model import BayesianRidge

from skcp._background._ridge import FLAT, Design, fit_ridge, solve_ridge


def fit(X, y, groups, precisions=None):
    return fit_ridge(X.T @ X, X.T @ y, y @ y, len(y), np.array(groups), precisions)


def problem(seed, n=80):
    """Three groups of four columns: strong, weak and idle."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 12)) + rng.normal(size=(n, 1))
    y = X @ (rng.normal(size=12) * np.repeat([3, 0.3, 0], 4)) + rng.normal(size=n)
    return X, y, np.repeat([0, 1, 2], 4)


def test_the_evidence_is_the_normal_density_of_the_data():
    X, y, groups = problem(0)
    found = fit(X, y, groups)
    covariance = found.noise_variance * (np.eye(80) + X / found.precisions @ X.T)
    expected = stats.multivariate_normal(cov=covariance).logpdf(y)
    assert found.log_evidence == pytest.approx(expected)
    inverse = np.linalg.inv(X.T @ X + np.diag(found.precisions))
    np.testing.assert_allclose(found.covariance, inverse, atol=1e-10)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("start", [None, 1e-6, 1e12])
def test_a_general_optimiser_finds_no_more_evidence(seed, start):
    X, y, groups = problem(seed)
    sums = X.T @ X, X.T @ y, y @ y, len(y)
    best = optimize.minimize(
        lambda logs: -solve_ridge(*sums, np.exp(logs)[groups]).log_evidence,
        np.zeros(3),
        bounds=[(-15, 20)] * 3,
    )
    found = fit(X, y, groups, start and np.full(12, start))
    assert found.log_evidence > -best.fun - 0.05


def test_one_group_is_scikit_learns_bayesian_ridge():
    X, y, _ = problem(1)
    peer = BayesianRidge(fit_intercept=False).fit(X, y)
    np.testing.assert_allclose(fit(X, y, [0] * 12).coefficients, peer.coef_, atol=2e-3)


def test_flat_columns_are_least_squares_even_far_from_zero():
    X, y, _ = problem(2)
    X, y = np.c_[np.ones(80), X], y + 1e5
    coefficients, residual = np.linalg.lstsq(X, y, rcond=None)[:2]
    found = fit(X, y, [FLAT] * 13)
    np.testing.assert_allclose(found.coefficients, coefficients, atol=1e-5)
    assert found.noise_variance == pytest.approx(residual[0] / 67, rel=1e-3)


def test_a_group_that_explains_nothing_drops_out():
    X, y, groups = problem(3)
    others = np.c_[X[:, :8], y]
    X[:, 8:] -= others @ np.linalg.lstsq(others, X[:, 8:], rcond=None)[0]
    used = np.bincount(groups, fit(X, y, groups).degrees_of_freedom)
    assert used[0] > 3.9
    assert used[2] < 0.05


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.integers(1, 30), st.integers(0, 40), st.booleans())
def test_any_shape_and_rank_gives_finite_results(seed, n, k, exact):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 5))[:, rng.integers(5, size=k)] * rng.choice([0, 1, 1e4], k)
    y = X.sum(axis=1) if exact else rng.normal(size=n)
    found = fit(X, y, rng.integers(-1, 3, size=k))
    assert all(np.isfinite(part).all() for part in vars(found).values())
    assert found.noise_variance > 0
    assert np.sum((y - X @ found.coefficients) ** 2) <= y @ y * (1 + 1e-6)


def test_joined_designs_keep_their_groups_apart():
    ones = np.ones((3, 2))
    parts = Design.of(ones, "a"), Design.of(ones, "b", FLAT), Design.of(ones[:, :0], "")
    joined = Design.join(*parts, Design.of(ones, "c"))
    assert joined.groups.tolist() == [0, 0, FLAT, FLAT, 1, 1]
    assert joined.names == tuple("aabbcc")
    assert joined.matrix.shape == (3, 6)
