"""The semivariogram and its expectation in small samples, after Şen."""

from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.integrate import trapezoid
from scipy.linalg import toeplitz

from .._core._common import Floats, Ints, public
from .._core._input import read_column
from .._core._parameters import validated
from .._core._scaling import standardize
from .._core._sklearn import FINITE, Interval

# The exact expectation takes the eigenvalues of an n-by-n matrix.
_LONGEST_EXACT = 2000


@public("skcp.stats")
class Semivariogram(NamedTuple):
    """The result of `semivariogram`: ``lags``, ``semivariance`` and ``n_pairs``."""

    lags: Ints
    semivariance: Floats
    n_pairs: Ints


@public("skcp.stats")
class ExpectedSemivariogram(NamedTuple):
    """The result of `expected_semivariogram`: ``lags``, ``expected``, ``population``.

    The bias is ``expected - population``.
    """

    lags: Ints
    expected: Floats
    population: Floats


@validated()
def semivariogram(
    x: Any, max_lag: int | None = None, *, standardized: bool = False
) -> Semivariogram:
    """Half the mean squared difference of values that are 1, 2, ... rows apart.

    It is unbiased for ``variance * (1 - autocorrelation)``. At lag 1 it estimates the
    variance of independent noise, and a level shift barely moves it.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
        A pair with a missing value is left out.
    max_lag : int, optional
        By default a quarter of the rows, and at most 40.
    standardized : bool, default=False
        Give the statistic of Şen, "Small sample estimates of semivariograms": the
        series wraps round, and the result is divided by its variance. That biases it;
        see `expected_semivariogram`. It is NaN for a constant series.

    Returns
    -------
    Semivariogram

    Examples
    --------
    >>> from skcp.stats import semivariogram
    >>> semivariogram([0, 2, 0, 2, 0, 2], max_lag=2).semivariance
    array([2., 0.])
    """
    values = read_column(x, least=2)
    lags = _lags(len(values), max_lag)
    if standardized:
        observed = ~np.isnan(values)
        scaled = standardize(values[observed])
        values[observed] = scaled
    sums, n_pairs = np.zeros(len(lags)), np.zeros(len(lags), dtype=np.int64)
    for i, lag in enumerate(lags):
        steps = np.roll(values, -lag) - values
        steps = steps if standardized else steps[:-lag]
        steps = steps[~np.isnan(steps)]
        sums[i], n_pairs[i] = steps @ steps, len(steps)
    undefined = (n_pairs == 0) | (standardized and not scaled.any())
    return Semivariogram(lags, sums / np.where(undefined, np.nan, 2 * n_pairs), n_pairs)


@validated(ar=[Interval(Real, -1, 1, closed="neither")], ma=[FINITE])
def expected_semivariogram(
    n: int,
    max_lag: int | None = None,
    *,
    ar: float = 0.0,
    ma: float = 0.0,
    method: Literal["auto", "exact", "first-order"] = "auto",
) -> ExpectedSemivariogram:
    """The mean of the standardised semivariogram of `n` normal ARMA(1, 1) values.

    Parameters
    ----------
    n : int
    max_lag : int, optional
        As in `semivariogram`.
    ar, ma : float, default=0.0
        The model is ``x[t] = ar * x[t-1] + e[t] + ma * e[t-1]``.
    method : {"auto", "exact", "first-order"}, default="auto"
        The first-order formula is poor where ``n * (1 - ar)`` is 5 or less. "auto" is
        exact up to 2,000 values.

    Returns
    -------
    ExpectedSemivariogram

    Examples
    --------
    >>> from skcp.stats import expected_semivariogram
    >>> result = expected_semivariogram(50, 1, ar=0.5)
    >>> result.expected.round(3), result.population
    (array([0.561]), array([0.5]))
    """
    lags = _lags(n, max_lag)
    first = (ar + ma) * (1 + ar * ma) / (1 + ma**2 + 2 * ar * ma)
    rho = np.append(1.0, first * float(ar) ** np.arange(n - 1))
    if method == "exact" or (method == "auto" and n <= _LONGEST_EXACT):
        expected = _exact_mean(rho, lags)
    else:
        expected = 1 - rho[lags] + _leading_bias(rho, lags, ar) / n
    return ExpectedSemivariogram(lags, expected, 1 - rho[lags])


def _lags(n: int, max_lag: int | None) -> Ints:
    max_lag = max_lag or min(max(n // 4, 1), 40)
    if max_lag >= n:
        raise ValueError(f"max_lag must be below the {n} rows, got {max_lag}.")
    return np.arange(1, max_lag + 1)


def _leading_bias(rho: Floats, k: Ints, ar: float) -> Floats:
    first = rho[1]
    return (
        (1 + 2 * first / (1 - ar)) * (1 - rho[k])
        + (k + 2) * rho[k]
        + 2 * (k - 1) * first * rho[k - 1]
        - k * rho[len(rho) - k]
        + 4 * first * rho[k] * (ar - first) / (1 - ar**2)
    )


def _exact_mean(rho: Floats, lags: Ints) -> Floats:
    """The mean of a ratio of quadratic forms, with 1/q as the integral of exp(-tq)."""
    covariance = toeplitz(rho)
    covariance -= covariance.mean(axis=0)
    covariance -= covariance.mean(axis=1, keepdims=True)
    variances, modes = np.linalg.eigh(covariance)
    variances = variances[1:].clip(0) / variances.sum()  # the first is the mean's
    modes = modes[:, 1:]
    # On a log scale the integrand is smooth, and the trapezoid rule is near exact.
    log_t = np.linspace(-30, 60, 361)
    damped = np.outer(np.exp(log_t), variances)
    density = np.exp(-0.5 * np.log1p(2 * damped).sum(axis=1, keepdims=True))
    shares = trapezoid(density * damped / (1 + 2 * damped), log_t, axis=0)
    overlaps = [(modes * np.roll(modes, lag, axis=0)).sum(axis=0) for lag in lags]
    return (1 - np.array(overlaps)) @ shares
