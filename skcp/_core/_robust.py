"""The robust scale, clipping, normal scores and long-run variance of every method.

Each function takes one series, or a table whose columns it treats one by one. NaN
marks a missing value, and is passed over.
"""

from typing import Any

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import ndtri

from ._common import Floats

# Nearer to a unit root, the long-run variance is too uncertain to be of use.
_MAX_CORRELATION = 0.95


def robust_scale(residuals: Floats, rounding: float = 0.0) -> Any:
    """The standard deviation about zero, from the median absolute residual.

    Without ties this is the usual ``MAD / 0.6745``. A tied median is divided by the
    normal quantile of its midrank instead, so counts and coarse readings get about
    their true scale. Where most residuals are zero, the median of the others serves.
    The result is 0 only if all are zero. Differences up to `rounding` count as ties.
    """
    if residuals.ndim > 1:
        return np.array([robust_scale(column, rounding) for column in residuals.T])
    sizes = np.abs(residuals)
    n = len(sizes) - np.count_nonzero(np.isnan(sizes))
    zeros = np.count_nonzero(sizes <= rounding)
    if zeros == n:
        return 0.0
    # The lower median, which of two equal groups belongs to the smaller.
    rank = (n - 1) // 2 if 2 * zeros < n else (zeros + n - 1) // 2
    sizes.partition(rank)
    below = np.count_nonzero(sizes < sizes[rank] - rounding)
    up_to = np.count_nonzero(sizes <= sizes[rank] + rounding)
    return float(sizes[rank] / ndtri(0.5 + (below + up_to) / (4 * n)))


def clip_outliers(
    values: Floats, limit: float = 4.0, *, centre: Any = None, window: int | None = None
) -> Floats:
    """A copy with no value further than `limit` robust scales from the centre.

    The centre is the median, unless it is given (0 for residuals). With an odd `window`
    it is the running median, as in Hampel's filter: steps and slopes then stay, and so
    does any excursion longer than half the window.
    """
    if values.ndim > 1:
        centres = [None] * values.shape[1]
        if centre is not None:
            centres = list(np.broadcast_to(centre, values.shape).T)
        columns = [
            clip_outliers(column, limit, centre=own, window=window)
            for column, own in zip(values.T, centres, strict=True)
        ]
        return np.column_stack(columns)
    seen = ~np.isnan(values)
    if not seen.any():
        return values.copy()
    if window is None:
        centre = np.median(values[seen]) if centre is None else centre
        scale = robust_scale(values - centre)
    else:
        centre = values.copy()
        centre[seen] = median_filter(values[seen], window, mode="mirror")
        # A row is often its own running median, so on a slope or in a narrow window
        # the residuals understate the noise, which the differences still show.
        of_steps = robust_scale(np.diff(values[seen])) / np.sqrt(2)
        scale = max(robust_scale(values - centre), of_steps)
    return np.clip(values, centre - limit * scale, centre + limit * scale)


def without_glitches(values: Floats, tail: float) -> Floats:
    """A copy with NaN for values so wild that one would decide a least-squares fit.

    They lie five ranges beyond the range that leaves out the share `tail` at each end.
    Floods and storms seldom do; a code for a missing value does.
    """
    result = values.copy()
    for column in np.atleast_2d(result.T):
        if (seen := np.sort(column[~np.isnan(column)])).size:
            rank = int(np.ceil(tail * (len(seen) - 1)))
            low, high = sorted(seen[[rank, -1 - rank]])
            reach = 5 * (high - low) or np.inf
            column[(column < low - reach) | (column > high + reach)] = np.nan
    return result


def normal_scores(values: Floats) -> Floats:
    """Van der Waerden's scores: the normal quantile of each value's midrank."""
    missing = np.isnan(values)
    shares = np.where(missing, np.nan, midranks(values))
    return ndtri(shares / (len(values) - missing.sum(axis=0) + 1))


def midranks(values: Floats) -> Floats:
    """Ranks from 1, shared among ties; scipy's is slow on many short windows."""
    ranks = np.empty(values.shape)
    for column, out in zip(
        np.atleast_2d(values.T), np.atleast_2d(ranks.T), strict=True
    ):
        order = np.argsort(column)
        ordered = column[order]
        edges = np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]).nonzero()[
            0
        ]
        if len(column):
            out[order] = np.repeat((edges[:-1] + edges[1:] + 1) / 2, np.diff(edges))
    return ranks


def long_run_factor(residuals: Floats, n_fitted: float = 0) -> Any:
    """The variance of long sums of `residuals` over that of independent ones; >= 1.

    It is ``(1 + rho) / (1 - rho)``, that of AR(1) noise. Fitting `n_fitted` levels or
    slopes lowers the sample's rho by about ``(n_fitted (1 + rho) + 3 rho) / n``, which
    is put back. For one level that is the bias ``(1 + 4 rho) / n`` of Marriott and
    Pope, "Bias in the estimation of autocorrelations".
    """
    filled, count = _filled(residuals)
    total = _dot(filled, filled)
    rho = _dot(filled[1:], filled[:-1]) / np.where(total > 0, total, 1.0)
    rho = rho + (total > 0) * (n_fitted * (1 + rho) + 3 * rho) / np.maximum(count, 1)
    rho = np.clip(rho, 0.0, _MAX_CORRELATION)
    return (1 + rho) / (1 - rho)


def long_run_variance(residuals: Floats, n_fitted: float = 0) -> Any:
    """The variance of a mean of n `residuals`, times n; see `long_run_factor`."""
    filled, count = _filled(residuals)
    variance = _dot(filled, filled) / np.maximum(count - n_fitted, 1)
    factor = long_run_factor(residuals, n_fitted)
    # Each fitted parameter takes `factor` rows' worth of the sum of squares, not one.
    return variance * factor * (1 + n_fitted * (factor - 1) / np.maximum(count, 1))


def _filled(residuals: Floats) -> tuple[Floats, Any]:
    """The residuals with 0 for NaN, and how many each column has."""
    missing = np.isnan(residuals)
    if not missing.any():
        return residuals, len(residuals)
    return np.where(missing, 0.0, residuals), len(residuals) - missing.sum(axis=0)


def _dot(first: Floats, second: Floats) -> Any:
    return np.einsum("i...,i...->...", first, second)
