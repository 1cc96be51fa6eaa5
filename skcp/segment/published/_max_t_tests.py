"""Jarušková's tests for one abrupt or gradual change, and their variance factor."""

import math
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from ..._core._autoregression import root_radius
from ..._core._batches import batch_sizes, in_memory
from ..._core._common import Floats, generator
from ..._core._parameters import validated
from ..._core._scaling import standardize
from ..._core._sklearn import POSITIVE, POSITIVE_COUNT, Interval
from ._arma import factor_of_model
from ._dependence import check_order, estimate_factor
from ._interface import ScanResult, one_column, scan_result
from ._laws import ScanLaw, deviance_of_t, t_of_deviance
from ._profiles import explained_shares
from ._scans import StudentScan

_Shape = Literal["abrupt", "gradual"]
_N_ROWS = [Interval(Integral, 3, None, closed="left")]


@validated(long_run_factor=[POSITIVE])
def max_t_test(
    x: Any, shape: _Shape = "abrupt", *, long_run_factor: float = 1.0, min_size: int = 1
) -> ScanResult:
    """Test for one step, or one ramp from a constant level, by the largest t-value.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
    shape : {"abrupt", "gradual"}, default="abrupt"
    long_run_factor : float, default=1.0
        The long-run variance of the noise over its variance. It enters the p-value
        only.
    min_size : int, default=1
        The fewest rows on a side.

    Returns
    -------
    ScanResult
        The statistic of a perfect fit is infinite.

    Examples
    --------
    >>> from skcp.datasets import load_nile
    >>> from skcp.stats import max_t_test
    >>> result = max_t_test(load_nile())
    >>> round(result.statistic, 6), result.position
    (8.713769, 28)
    """
    values, factors = one_column(x, max(2 * min_size, 3)), np.full(1, long_run_factor)
    scan = StudentScan(values, min_size, factors.astype(np.float64), shape=shape)
    result = scan_result(scan, scan.p_value(0, len(values)))
    if result.statistic**2 > 1e13 * len(values):
        result.profile[result.position] = math.inf
        return result._replace(statistic=math.inf)
    return result


@validated(
    statistic=[Interval(Real, 0, np.inf, closed="both")],
    n_rows=_N_ROWS,
    long_run_factor=[POSITIVE],
)
def max_t_p_value(
    statistic: float,
    n_rows: int,
    shape: _Shape = "abrupt",
    *,
    long_run_factor: float = 1.0,
) -> float:
    """The p-value of a statistic of `max_t_test` in a series of `n_rows`.

    Examples
    --------
    >>> from skcp.stats import max_t_p_value
    >>> round(max_t_p_value(5.25, 288, "gradual", long_run_factor=2.9), 2)
    0.02
    """
    deviance = deviance_of_t(min(statistic, 1e100) ** 2 / long_run_factor, n_rows - 2)
    return ScanLaw(n_rows, 1, shape, dof=n_rows - 2).p_value(float(deviance))


@validated(n_rows=_N_ROWS, ar=[Interval(Real, -1, 1, closed="neither")])
def max_t_critical_value(
    n_rows: int,
    alpha: float = 0.05,
    shape: _Shape = "abrupt",
    *,
    method: Literal["approximation", "simulation", "limit"] = "approximation",
    ar: float = 0.0,
    n_simulations: int = 20_000,
    random_state: Any = None,
) -> float:
    """The level that `max_t_test` passes with chance `alpha` in normal noise.

    Parameters
    ----------
    n_rows : int
    alpha : float, default=0.05
    shape : {"abrupt", "gradual"}, default="abrupt"
    method : {"approximation", "simulation", "limit"}, default="approximation"
        The formula that `MaxTSegmenter` uses; simulation, as for the paper's tables;
        or the extreme-value limit, which is too high at any practical length.
    ar : float, default=0.0
        The coefficient of AR(1) noise. "simulation" draws such noise. The other
        methods multiply by the root of its long-run factor, as the paper does.
    n_simulations : int, default=20000
    random_state

    Returns
    -------
    float

    Examples
    --------
    >>> from skcp.stats import max_t_critical_value
    >>> round(max_t_critical_value(100), 1)
    3.2
    >>> round(max_t_critical_value(100, method="limit"), 3)
    3.637
    """
    if method == "simulation":
        if alpha * n_simulations < 1:
            raise ValueError(
                f"{n_simulations} simulations are too few for alpha={alpha}. Raise "
                "n_simulations, or use method='approximation'."
            )
        maxima = _simulate(n_rows, shape, ar, n_simulations, generator(random_state))
        return float(np.quantile(maxima, 1 - alpha))
    if method == "limit":
        value = _limit(n_rows, alpha, shape)
    else:
        deviance = ScanLaw(n_rows, 1, shape, dof=n_rows - 2).critical_value(alpha)
        value = float(t_of_deviance(deviance, n_rows - 2))
    return value * math.sqrt((1 + ar) / (1 - ar))


@validated(order=[POSITIVE_COUNT, tuple, list, None])
def long_run_factor(
    x: Any, method: Literal["ar", "bartlett", "arma"] = "ar", *, order: Any = None
) -> float:
    """Estimate the long-run variance of a stationary series over its variance.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
    method : {"ar", "bartlett", "arma"}, default="ar"
    order : int or (int, int), optional
        As for `MaxTSegmenter`.

    Returns
    -------
    float
        1 + 2 * (the sum of the autocorrelations). It may be below 1.

    Examples
    --------
    >>> from skcp.stats import long_run_factor
    >>> round(long_run_factor([1, 3, 2, 4, 3, 5, 8, 7, 10, 12], "bartlett", order=3), 6)
    2.015471
    """
    check_order(method, order)
    return estimate_factor(standardize(one_column(x)[:, 0]), method, order)


def arma_long_run_factor(ar: Any = (), ma: Any = ()) -> float:
    """The exact long-run variance of an ARMA process over its variance.

    Parameters
    ----------
    ar, ma : float or sequence of float
        The coefficients in ``x[t] = ar[0] x[t-1] + ... + e[t] + ma[0] e[t-1] + ...``.

    Returns
    -------
    float

    Examples
    --------
    >>> from skcp.stats import arma_long_run_factor
    >>> round(arma_long_run_factor([0.16067, 0.27473]), 6)
    2.757922
    """
    ar, ma = (np.ravel(np.asarray(each, dtype=np.float64)) for each in (ar, ma))
    if not np.isfinite(np.append(ar, ma)).all():
        raise ValueError("The coefficients ar and ma must be finite numbers.")
    if root_radius(ar) > 1 - 1e-12:
        raise ValueError(
            f"ar={ar.tolist()} is not stationary, so it has no long-run variance. "
            "Model the differences of the series instead."
        )
    return factor_of_model(ar, ma)


def _limit(n: int, alpha: float, shape: _Shape) -> float:
    log_log = math.log(math.log(n))
    scale, rate = 1 / math.sqrt(2 * log_log), -math.log1p(-alpha)
    if shape == "gradual":
        return 1 / scale - scale * math.log(2 * math.pi * rate / math.sqrt(3))
    return 1 / scale + scale * math.log(2 * math.sqrt(log_log / math.pi) / rate)


def _simulate(
    n: int, shape: _Shape, ar: float, total: int, rng: np.random.Generator
) -> Floats:
    from scipy.signal import lfilter  # slow to import, and seldom needed

    shares = []
    for size in batch_sizes(total, in_memory(n)):
        noise = rng.standard_normal((size, n))
        noise[:, 0] /= math.sqrt(1 - ar**2)
        noise = np.ascontiguousarray(lfilter([1.0], [1.0, -ar], noise).T)
        shares.append(explained_shares(noise, np.arange(float(n)), shape).max(axis=1))
    largest = np.concatenate(shares)
    return np.sqrt((n - 2) * largest / np.maximum(1 - largest, 1e-15))
