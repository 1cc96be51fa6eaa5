"""The dependence statistics S and H, after Tuncer."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr
from scipy.stats import fisher_exact

from .._core._common import Bools, Floats, public
from .._core._input import read_column
from .._core._parameters import validated


@public("skcp.stats")
class QuadrantResult(NamedTuple):
    """The result of `quadrant_test` and `serial_quadrant_test`.

    ``s`` is the share of pairs that are low in both values over the share that
    independence gives (NaN if that is 0), and ``h`` is the difference of the two.
    ``statistic`` is the z-score of their count, and ``pvalue`` is two-sided.
    """

    statistic: float
    pvalue: float
    s: float
    h: float


def quadrant_test(
    x: Any, y: Any, point: tuple[float, float] | None = None
) -> QuadrantResult:
    """Test pairs for independence by counting those at or below a point.

    The statistics are those of Tuncer, "On some statistics for measurement of
    dependence and/or independence of two random variables". The p-value is that of
    Fisher's exact test.

    Parameters
    ----------
    x, y : array-like of shape (n,)
        A pair with a missing value is left out.
    point : (float, float), optional
        By default the two medians.

    Returns
    -------
    QuadrantResult

    Examples
    --------
    >>> from skcp.stats import quadrant_test
    >>> result = quadrant_test([0] * 10 + [1] * 10, [0] * 8 + [1] * 10 + [0] * 2)
    >>> result.s, round(result.h, 2), round(result.pvalue, 3)
    (1.6, 0.15, 0.023)
    """
    first, second = read_column(x), read_column(y, "y")
    if len(first) != len(second):
        raise ValueError(f"x has {len(first)} rows and y {len(second)}. Pass pairs.")
    pairs = _complete_pairs(first, second)
    if point is None:
        low = np.column_stack([_low_half(column) for column in pairs.T])
    elif np.shape(point) == (2,) and np.isfinite(point).all():
        low = pairs <= point
    else:
        raise ValueError(f"point must be two finite numbers, got {point!r}.")
    table = np.bincount(low @ [2, 1], minlength=4).reshape(2, 2)
    return _describe(low)._replace(pvalue=float(fisher_exact(table).pvalue))


@validated()
def serial_quadrant_test(x: Any, lag: int = 1) -> QuadrantResult:
    """Test a series for dependence by how often it stays on one side of its median.

    Tails do not matter. Apply it to residuals, since a level shift also triggers it,
    and to their absolute values for clusters of volatility.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
        A pair with a missing value is left out.
    lag : int, default=1
        How many rows apart the values of a pair are.

    Returns
    -------
    QuadrantResult
        The pairs overlap, so the p-value comes from the normal approximation.

    Examples
    --------
    >>> from skcp.datasets import make_shifts
    >>> from skcp.stats import serial_quadrant_test
    >>> x, _ = make_shifts(200, [], ar=0.6, random_state=0)
    >>> serial_quadrant_test(x).pvalue < 0.001
    True
    """
    values = read_column(x)
    observed = ~np.isnan(values)
    values[observed] = _low_half(values[observed])
    return _describe(_complete_pairs(values[:-lag], values[lag:]) == 1)


def _low_half(values: Floats) -> Bools:
    """Values at or below the median; only those below, where the median is the top."""
    low = values <= np.median(values)
    return values < values.max() if low.all() else low


def _complete_pairs(first: Floats, second: Floats) -> Floats:
    pairs = np.column_stack([first, second])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < 2:
        raise ValueError(f"There are {len(pairs)} complete pairs. Pass at least 2.")
    return pairs


def _describe(low: Bools) -> QuadrantResult:
    n, both = len(low), int(low.all(axis=1).sum())
    first, second = low.sum(axis=0).tolist()
    expected = first * second / n
    variance = expected * (n - first) * (n - second) / (n * (n - 1))
    z = (both - expected) / variance**0.5 if variance else 0.0
    ratio = both / expected if expected else np.nan
    return QuadrantResult(z, float(2 * ndtr(-abs(z))), ratio, (both - expected) / n)
