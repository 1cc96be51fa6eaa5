"""Changes in the mean of counts."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from ...._core._common import Floats, Ints
from ...._core._scaling import segment_means
from ..._pieces import Pieces
from .._interface import Cost, inlined
from .._profile import CostPieces
from .._sums import column_sums, total
from ._family import dual_test


@inlined
def deviance(mean: float, parameter: float) -> float:
    """The extra cost per row of `parameter` for counts that average `mean`."""
    if mean <= 0:
        return 2 * parameter
    # log1p keeps the digits that tell large counts apart.
    step = (mean - parameter) / parameter
    log_ratio = math.log1p(step) if abs(step) < 0.01 else math.log(mean / parameter)
    return 2 * (mean * log_ratio - (mean - parameter))


class Poisson(NamedTuple):
    sums: Floats
    overall: Floats

    def segment_cost(self, start: int, stop: int) -> float:
        size, cost = float(stop - start), 0.0
        for column in range(len(self.overall)):
            mean = total(self.sums, start, stop, column) / size
            cost -= deviance(mean, self.overall[column])
        return size * cost

    def divergence(self, mean: float, parameter: float) -> float:
        return deviance(mean, parameter)

    def tilted(self, mean: float, slope: float) -> float:
        return 2 * mean * (math.expm1(-slope / 2) + slope / 2)

    def is_covered(
        self, older: int, start: int, stop: int, lead: float, room: float
    ) -> bool:
        return dual_test(self, older, start, stop, lead, room)


class PoissonCost(Cost):
    """Poisson counts."""

    support = (0.0, np.inf)

    def prepare(self) -> None:
        counts, means = self.values, self.values.mean(axis=0)
        self.model = Poisson(column_sums(counts), means)
        unsplit = self.n_rows * (means - xlogy(means, means)).sum()
        self.constant = 2 * float(unsplit + gammaln(counts + 1).sum())
        self.has_dual, self.effort = self.n_columns == 1, 3 * self.n_columns

    def residuals(self, edges: Ints) -> Floats:
        means = segment_means(self.values, edges)
        return (self.values - means) / np.sqrt(np.where(means > 0, means, 1.0))

    @classmethod
    def pieces(cls) -> Pieces:
        return CostPieces(cls)
