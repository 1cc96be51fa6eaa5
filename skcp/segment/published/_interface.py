"""What the public functions of this package share: their input and their result."""

from typing import Any, NamedTuple

import numpy as np

from ..._core._common import Floats, public
from ..._core._input import Observations, read_column
from ._scans import Scan


@public("skcp.stats")
class ScanResult(NamedTuple):
    """The outcome of a test for one change at an unknown position.

    Attributes
    ----------
    statistic : float
        The largest value of `profile`.
    position : int
        The first position that attains it: the first row of the new segment.
    p_value : float
        It allows for the search over positions.
    profile : ndarray of shape (n_rows,)
        The statistic for a change at each position; NaN where none can lie.

    Examples
    --------
    >>> from skcp.stats import max_t_test
    >>> max_t_test([1, 2, 1, 8, 9, 8]).position
    3
    """

    statistic: float
    position: int
    p_value: float
    profile: Floats


def scan_result(scan: Scan, p_value: float) -> ScanResult:
    n, size = scan.n_rows, scan.min_size
    profile = np.append(np.nan, scan.as_published(scan.whole_profile))
    profile[:size] = profile[n - size + 1 :] = np.nan
    position = scan.best(0, n).position
    return ScanResult(float(profile[position]), position, p_value, profile)


def one_column(x: Any, fewest: int = 2, *, gaps: bool = False) -> Floats:
    """Check a complete series of one column, and return it with shape (n, 1)."""
    series = Observations(read_column(x, least=fewest)[:, None])
    remedy = "Drop the row, or use a segmenter, which skips it."
    series.refuse(np.isnan(series.table), "x has a missing value", remedy)
    if gaps:
        remedy = "Pass gaps between arrivals."
        series.refuse(series.table < 0, "x has a negative value", remedy)
    return series.table


def numbers(given: Any, name: str) -> Floats:
    array = np.ravel(np.asarray(given, dtype=np.float64))
    if not len(array) or np.isnan(array).any():
        raise ValueError(f"{name} must be one or more numbers, got {given!r}.")
    return array
