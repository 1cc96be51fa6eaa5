"""Changes in the mean, by a permutation test of cumulative sums."""

from ..._core._common import public
from ._resampling import ResamplingSegmenter


@public()
class BootstrapCUSUM(ResamplingSegmenter):
    """Find changes in the mean with cumulative sums, for noise of any distribution.

    The largest standardised cumulative sum over all positions is compared with its
    value in shuffles of the rows. Each change is re-estimated between its neighbours
    and is dropped if it is not significant there.

    Parameters
    ----------
    alpha
    n_resamples : int, default=999
        The number of shuffles in a test. Where none is as extreme as the data, a
        saddlepoint approximation continues the p-value below 1 / (n_resamples + 1).
    max_changes, n_jobs, random_state, min_size
    block_size : int or "auto", optional
        Shuffle blocks of this many rows, for autocorrelated noise. "auto" chooses
        the size from the series. By default rows are taken to be independent.
    weighted : bool, default=True
        Divide each cumulative sum by its standard deviation, which treats all
        positions alike. False has more power in the middle and less at the ends.
    verbose

    Attributes
    ----------
    change_points_, labels_, statistic_, critical_value_, p_value_
    profile_ : ndarray of shape (n_rows,)
        The absolute standardised sum for one change at each position (the root sum
        of squares over several columns); NaN where no change can lie.
    block_size_ : int
        The block size that was used.

    See Also
    --------
    PairwiseResampling : The same test on ranks, which outliers disturb less.
    skcp.stats.resampled_cusum : The published test at a given position.

    References
    ----------
    Fiosins, Fiosina and Müller, "Change point analysis for intelligent agents in city
    traffic".

    Examples
    --------
    >>> from skcp import BootstrapCUSUM
    >>> from skcp.datasets import load_nile
    >>> model = BootstrapCUSUM(random_state=0).fit(load_nile())
    >>> model.changes()[["position", "time", "before", "after"]].round()
       position  time  before  after
    0        28  1899  1098.0  850.0
    >>> model.statistic_ > model.critical_value_
    True
    """

    _on_ranks = False
