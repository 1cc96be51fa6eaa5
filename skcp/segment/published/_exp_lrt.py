"""Changes in the rate of arrivals, by the exponential likelihood ratio."""

from ..._core._common import public
from ..._core._input import Observations
from ..._core._scaling import varying_columns
from .._base import Segmentation
from .._pieces import ExponentialPieces, Pieces
from ._driver import find_changes
from ._scanning import ScanSegmenter
from ._scans import ExponentialScan


@public()
class ExpLRTSegmenter(ScanSegmenter):
    """Find changes in the mean of exponential values, such as gaps between arrivals.

    The statistic is the likelihood ratio of a split, divided by its exact mean when
    nothing changes. Its threshold is computed for the length of the series and for
    `alpha`. Each change is re-estimated between its neighbours and is dropped if it
    is not significant there.

    Parameters
    ----------
    alpha : float, default=0.05
        The chance of reporting any change in independent exponential values that
        have none.
    max_changes, min_size

    Attributes
    ----------
    change_points_, labels_, statistic_, critical_value_, p_value_
    profile_ : ndarray of shape (n_rows,)
        The statistic for one change at each position, summed over the columns; NaN
        where no change can lie.

    See Also
    --------
    PairwiseResampling : For gaps that are burstier than exponential ones.
    PiecewisePoissonProcess : Simulates arrivals from the segments.

    Notes
    -----
    Values must not be negative. A zero counts as a gap too short to be recorded.

    References
    ----------
    Shams, Ajorlou and Yang, "Modeling clustered non-stationary Poisson processes for
    stochastic simulation inputs".

    Examples
    --------
    >>> from skcp import ExpLRTSegmenter
    >>> from skcp.datasets import make_rate_changes
    >>> gaps, _ = make_rate_changes(300, [100, 200], means=[1, 6], random_state=0)
    >>> model = ExpLRTSegmenter().fit(gaps)
    >>> model.change_points_
    array([100, 200])
    >>> model.segments()["rate"].round(1).tolist()
    [0.8, 0.2, 0.8]
    """

    def __init__(
        self, alpha: float = 0.05, *, max_changes: int | None = None, min_size: int = 1
    ) -> None:
        self.alpha = alpha
        self.max_changes = max_changes
        self.min_size = min_size

    def _needs_non_negative(self) -> bool:
        return True

    def _check(self, series: Observations) -> None:
        self._refuse_negative(
            series, "use BootstrapCUSUM or ClusterSegmenter(power=None)"
        )

    def _search(self, series: Observations, seed: int) -> Segmentation:
        scan = ExponentialScan(varying_columns(series.values), self.min_size)
        found = find_changes(scan, self.alpha, self.max_changes)
        return self._report(series, scan, found)

    def _pieces(self) -> Pieces:
        return ExponentialPieces()
