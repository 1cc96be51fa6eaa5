"""The likelihood ratio test of Shams, Ajorlou and Yang, as published."""

from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np

from ..._core._common import Ints
from ..._core._parameters import validated
from ..._core._sklearn import POSITIVE, Interval
from ._driver import best_first
from ._interface import ScanResult, numbers, one_column, scan_result
from ._laws import ScanLaw
from ._profiles import log_mean_bias
from ._scans import ExponentialScan


@validated()
def exp_lrt_test(x: Any, *, min_size: int = 1) -> ScanResult:
    """Test exponential values for one change in their mean.

    The statistic is the largest likelihood ratio over its mean, `exp_lrt_mean`.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
    min_size : int, default=1
        The fewest rows on a side.

    Returns
    -------
    ScanResult

    Examples
    --------
    >>> from skcp.stats import exp_lrt_test
    >>> result = exp_lrt_test([1, 2, 1, 1, 2, 30, 50, 20, 40])
    >>> result.position, result.p_value < 0.01
    (5, True)
    """
    scan = ExponentialScan(one_column(x, 2 * min_size, gaps=True), min_size)
    return scan_result(scan, scan.p_value(0, scan.n_rows))


@validated()
def exp_lrt_mean(n_before: int, n_after: int) -> float:
    """The exact mean of the exponential likelihood ratio of a split without a change.

    Examples
    --------
    >>> from skcp.stats import exp_lrt_mean
    >>> round(exp_lrt_mean(1, 49), 6)
    1.154499
    """
    bias = log_mean_bias(np.array([n_before, n_after, n_before + n_after], dtype=float))
    return float(2 * (bias[0] + bias[1] - bias[2]))


@validated(n_rows=[Interval(Integral, 2, None, closed="left")])
def exp_lrt_critical_value(n_rows: int, alpha: float = 0.05) -> float:
    """The level that `exp_lrt_test` passes with chance `alpha` when nothing changes.

    Examples
    --------
    >>> from skcp.stats import exp_lrt_critical_value
    >>> round(exp_lrt_critical_value(200))
    10
    """
    return ScanLaw(n_rows).critical_value(alpha)


@validated(thresholds=[POSITIVE, "array-like", None])
def exp_lrt_splits(
    x: Any, thresholds: Any = None, *, n_changes: int | None = None
) -> Ints:
    """Plain binary segmentation by the exponential likelihood ratio.

    Nothing is re-estimated or dropped; `ExpLRTSegmenter` does both.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
    thresholds : float or sequence of float, optional
        One threshold for every depth, or one for each node of the tree, level by
        level and from left to right. The paper has seven nodes.
    n_changes : int, optional
        Stop after this many splits, each the best over all segments. Pass this, or
        `thresholds`, or both.

    Returns
    -------
    ndarray of int64
        The sorted change points.

    Examples
    --------
    >>> from skcp.stats import exp_lrt_splits
    >>> exp_lrt_splits([1, 2, 1, 1, 2, 30, 50, 20, 40], 8.0)
    array([5])
    """
    if thresholds is None and n_changes is None:
        raise ValueError("Pass thresholds or n_changes, to say when to stop.")
    scan = ExponentialScan(one_column(x, gaps=True), 1)
    limits = numbers(0.0 if thresholds is None else thresholds, "thresholds")

    def passes(node: int, statistic: float) -> bool:
        if np.ndim(thresholds) == 0:
            return thresholds is None or statistic > limits[0]
        return node < len(limits) and statistic > limits[node]

    splits = islice(best_first(scan.best, scan.n_rows, passes), n_changes)
    return np.array(sorted(split.position for split in splits), dtype=np.int64)
