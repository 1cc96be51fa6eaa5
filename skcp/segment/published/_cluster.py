"""Changes in level, by clustering neighbouring rows."""

import numpy as np
from scipy.special import chdtri

from ..._core._common import Floats, Ints, public
from ..._core._input import Observations
from ..._core._scaling import varying_columns
from ..._core._sklearn import POSITIVE, StrOptions
from .._base import Segmentation
from .._pieces import Pieces
from ._driver import find_changes
from ._merging import merge_neighbours, step_spread, steps_p_value
from ._profiles import fill_zeros
from ._scanning import RescaledPieces, ScanSegmenter
from ._scans import StudentScan


@public()
class ClusterSegmenter(ScanSegmenter):
    """Find changes in level by clustering neighbouring rows.

    The values are raised to a power that makes gaps between arrivals nearly normal.
    Two neighbouring clusters are ``|mean1 - mean2| / sqrt(1/n1 + 1/n2)`` apart. Each
    boundary is re-estimated between its neighbours, and is kept if its distance is
    significant against the spread of its own two clusters.

    Parameters
    ----------
    strategy : {"agglomerative", "divisive"}, default="agglomerative"
        Begin with single rows and merge the closest neighbours, or begin with the
        whole series and split at the largest distance. Merging is better at many
        short segments; splitting is faster.
    alpha : float, default=0.05
        The chance of reporting any change in a series that has none, for independent
        values that are nearly normal after `power`.
    power : float or None, default=0.24
        The default suits exponential values. None leaves the values as they are, and
        allows negative ones.
    max_changes, min_size

    Attributes
    ----------
    change_points_, labels_, statistic_, critical_value_, p_value_
    profile_ : ndarray of shape (n_rows,)
        The distance of the two clusters that meet at each position, over their pooled
        standard deviation; NaN where no change can lie. For several columns it is the
        sum of their likelihood ratios.

    See Also
    --------
    ExpLRTSegmenter : More powerful where the values are exponential.
    skcp.stats.cluster_boundaries : The hierarchy, and the published rule.

    References
    ----------
    Shams, Ajorlou and Yang, "Modeling clustered non-stationary Poisson processes for
    stochastic simulation inputs".

    Examples
    --------
    >>> from skcp import ClusterSegmenter
    >>> from skcp.datasets import load_nile, make_rate_changes
    >>> gaps, _ = make_rate_changes(200, [100], means=[1, 6], random_state=0)
    >>> ClusterSegmenter().fit(gaps).change_points_
    array([100])
    >>> ClusterSegmenter("divisive", power=None).fit(load_nile()).change_points_
    array([28])
    """

    _parameter_constraints = {
        **ScanSegmenter._parameter_constraints,
        "strategy": [StrOptions({"agglomerative", "divisive"})],
        "power": [POSITIVE, None],
    }

    def __init__(
        self,
        strategy: str = "agglomerative",
        *,
        alpha: float = 0.05,
        power: float | None = 0.24,
        max_changes: int | None = None,
        min_size: int = 1,
    ) -> None:
        self.strategy = strategy
        self.alpha = alpha
        self.power = power
        self.max_changes = max_changes
        self.min_size = min_size

    def _needs_non_negative(self) -> bool:
        return self.power is not None

    def _check(self, series: Observations) -> None:
        if self.power is not None:
            self._refuse_negative(series, "pass power=None")

    def _search(self, series: Observations, seed: int) -> Segmentation:
        values = _raised(varying_columns(series.values), self.power)
        scan = StudentScan(values, self.min_size)
        if self.strategy == "divisive":
            found = find_changes(scan, self.alpha, self.max_changes)
        else:
            seeds = self._distant_boundaries(scan)
            joint = steps_p_value(scan.values, seeds, scan.factors)
            found = find_changes(
                scan, self.alpha, self.max_changes, seeds.tolist(), joint
            )
        return self._report(series, scan, found)

    def _distant_boundaries(self, scan: StudentScan) -> Ints:
        """The boundaries that stand when the first merge of distant clusters is due."""
        boundaries, squares = merge_neighbours(scan.values / step_spread(scan.values))
        dimensions, scale, shift = scan.columns
        limit = shift + scale * chdtri(dimensions, self.alpha / scan.n_rows)
        distant = np.flatnonzero(squares > limit)
        return np.sort(boundaries[: distant[-1] + 1 if len(distant) else 0])

    def _pieces(self) -> Pieces:
        return RescaledPieces(lambda values: _raised(values, self.power))


def _raised(values: Floats, power: float | None) -> Floats:
    return values if power is None else fill_zeros(values) ** power
