"""Changes in level, by comparing values before a split with values after it."""

from typing import Any

import numpy as np

from ..._core._common import Floats, public
from ..._core._input import Observations
from ..._core._scaling import constant_columns
from .._base import Segmentation
from .._pieces import Pieces
from ._driver import Changes
from ._permutation import midranks, rising_shares
from ._resampling import ResamplingSegmenter
from ._scanning import RescaledPieces
from ._scans import Scan


@public()
class PairwiseResampling(ResamplingSegmenter):
    """Find changes in level from the order of the values alone.

    At each split, the share of pairs in which the earlier value is the smaller one
    is 1/2 if nothing changed. It is computed exactly from ranks, with ties counting
    a half. Its largest standardised departure from 1/2 is compared with the same in
    shuffles of the rows. Outliers and increasing transformations do not matter.

    Parameters
    ----------
    alpha : float, default=0.05
        The chance of reporting any change in a series that has none.
    n_resamples : int, default=999
        The number of shuffles in a test. Where none is as extreme as the data, a
        saddlepoint approximation continues the p-value below 1 / (n_resamples + 1).
    max_changes : int, optional
        Report at most this many changes, the strongest.
    n_jobs : int, optional
        The number of threads that shuffle. The result does not depend on it.
    random_state : int, Generator or RandomState, optional
        Fixes the shuffles.
    min_size : int, default=1
        The fewest observed rows in a segment.
    block_size : int or "auto", optional
        Shuffle blocks of this many rows, for autocorrelated noise. "auto" chooses
        the size from the series. By default rows are taken to be independent.
    weighted : bool, default=True
        Divide each cumulative sum by its standard deviation, which treats all
        positions alike. False has more power in the middle and less at the ends,
        and is Pettitt's test.
    verbose : bool, default=False
        Show a progress bar during a long test.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The position of the first row of each new segment.
    labels_ : ndarray of int64
        The segment number of each row.
    profile_ : ndarray of shape (n_rows,)
        The absolute standardised sum for one change at each position (the root sum
        of squares over several columns); NaN where no change can lie.
    statistic_, critical_value_, p_value_ : float
        The largest value of `profile_`, the level that it must pass, and its p-value.
    block_size_ : int
        The block size that was used.
    theta_ : ndarray of shape (n_rows,) or (n_rows, n_columns)
        The share of rising pairs across each position; NaN as in `profile_`.

    See Also
    --------
    BootstrapCUSUM : The same test on the values.
    skcp.stats.resampled_pairwise : The published estimator and its interval.

    References
    ----------
    Fiosins, Fiosina and Müller, "Change point analysis for intelligent agents in city
    traffic".

    Examples
    --------
    >>> from skcp import PairwiseResampling
    >>> from skcp.datasets import load_nile
    >>> model = PairwiseResampling(random_state=0).fit(load_nile())
    >>> model.change_points_
    array([28])
    >>> round(float(model.theta_[28]), 2)
    0.1
    """

    _on_ranks = True

    def _unsplit(self, series: Observations) -> Segmentation:
        result = super()._unsplit(series)
        result.attributes["theta_"] = _per_column(np.full(series.table.shape, np.nan))
        return result

    def _report(
        self,
        series: Observations,
        scan: Scan,
        found: Changes,
        skipped: int = 0,
        **attributes: Any,
    ) -> Segmentation:
        shares = np.full((scan.n_rows - 1, series.n_columns), 0.5)
        varies = ~constant_columns(series.values)
        shares[:, varies] = rising_shares(scan.values)
        theta = _per_column(self._at_rows(series, shares))
        return super()._report(series, scan, found, skipped, theta_=theta, **attributes)

    def _pieces(self) -> Pieces:
        return RescaledPieces(midranks)


def _per_column(table: Floats) -> Floats:
    return table[:, 0] if table.shape[1] == 1 else table
