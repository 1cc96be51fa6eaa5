"""The long-run variance of an ARMA process, and its fit by maximum likelihood.

statsmodels' fit warns and switches the warning filters, which threads cannot share.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded
from scipy.optimize import minimize

from ..._core._autoregression import autocorrelations, predictors, yule_walker
from ..._core._common import Floats

# As a partial autocorrelation this is 0.99995, which keeps the variance finite.
_FARTHEST = 100.0


def factor_of_model(ar: Floats, ma: Floats) -> float:
    """The long-run variance of a stationary ARMA process over its variance."""
    variance = _autocovariances(ar, _with_moving_average(ar, ma))[0]
    return float(((1 + ma.sum()) / (1 - ar.sum())) ** 2 / variance)


def fit_arma(column: Floats, p: int, q: int) -> tuple[Floats, Floats]:
    """The stationary, invertible coefficients of a series about zero."""

    def model(free: Floats) -> tuple[Floats, Floats]:
        partial = free / np.sqrt(1 + free**2)
        return predictors(partial[:p])[-1], -predictors(partial[p:])[-1]

    def cost(free: Floats) -> float:
        try:
            return deviance_per_row(column, *model(free))
        except LinAlgError:  # so near a unit root that rounding has taken over
            return white + 1

    white = deviance_per_row(column, np.empty(0), np.empty(0))
    partial = np.append(yule_walker(autocorrelations(column, p)), np.zeros(q))
    free = partial / np.sqrt(1 - partial**2)
    if p + q:
        bounds = [(-_FARTHEST, _FARTHEST)] * (p + q)
        free = minimize(cost, free, method="L-BFGS-B", bounds=bounds).x
    return model(free)


def deviance_per_row(column: Floats, ar: Floats, ma: Floats) -> float:
    """Minus twice the exact log-likelihood at the best variance, up to a constant.

    With the autoregression taken out of all but the first p rows, the covariance
    matrix is banded (Ansley, "An algorithm for the exact likelihood of a mixed
    autoregressive-moving average process").
    """
    n, p, q = len(column), len(ar), len(ma)
    filtered = np.append(column[:p], np.convolve(column, np.append(1.0, -ar), "valid"))
    mixed = _with_moving_average(ar, ma)
    early = _autocovariances(ar, mixed)
    bands = np.zeros((max(p, q + 1), n))
    bands[: q + 1, p:] = _with_moving_average(np.empty(0), ma)[:, None]
    for row in range(p):
        bands[: q + 1, row] = mixed
        bands[: p - row, row] = early[: p - row]
    root = cholesky_banded(bands, lower=True)
    squares = filtered @ cho_solve_banded((root, True), filtered)
    return float(np.log(squares / n) + 2 * np.log(root[0]).mean())


def _with_moving_average(ar: Floats, ma: Floats) -> Floats:
    """The covariances of a row with the moving average 0..q rows later."""
    weights = np.append(1.0, ma)
    response = weights.copy()
    for lag in range(1, len(weights)):
        earlier = response[:lag][::-1][: len(ar)]
        response[lag] += ar[: len(earlier)] @ earlier
    return np.correlate(weights, response, "full")[len(ma) :]


def _autocovariances(ar: Floats, mixed: Floats) -> Floats:
    """Those at lags 0..p, for innovations of variance 1."""
    lags = np.arange(len(ar) + 1)
    equations = np.eye(len(lags))
    for lag, weight in enumerate(ar, 1):
        equations[lags, np.abs(lags - lag)] -= weight
    known = np.append(mixed, np.zeros(len(ar)))[lags]
    return np.asarray(np.linalg.solve(equations, known), np.float64)
