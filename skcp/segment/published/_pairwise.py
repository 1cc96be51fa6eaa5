"""Changes in level, by comparing values before a split with values after it."""

from typing import Any

import numpy as np

from ..._core._common import Floats, public, shared_docs
from ..._core._input import Observations
from ..._core._robust import midranks
from ..._core._scaling import constant_columns
from .._base import Segmentation
from .._pieces import Pieces
from ._bootstrap_cusum import BootstrapCUSUM
from ._driver import Changes
from ._permutation import rising_shares
from ._resampling import ResamplingSegmenter
from ._scanning import RescaledPieces
from ._scans import Scan


@public()
@shared_docs(BootstrapCUSUM)
class PairwiseResampling(ResamplingSegmenter):
    """Find changes in level from the order of the values alone.

    At each split, the share of pairs in which the earlier value is the smaller one
    is 1/2 if nothing changed. It is computed exactly from ranks, with ties counting
    a half. Its largest standardised departure from 1/2 is compared with the same in
    shuffles of the rows. Outliers and increasing transformations do not matter.

    Parameters
    ----------
    alpha, n_resamples, max_changes, n_jobs, random_state, min_size, block_size
    weighted : bool, default=True
        Divide each cumulative sum by its standard deviation, which treats all
        positions alike. False has more power in the middle and less at the ends,
        and is Pettitt's test.
    verbose

    Attributes
    ----------
    change_points_, labels_, profile_, statistic_, critical_value_, p_value_
    block_size_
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

    theta_: Floats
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
