"""Changes in the mean of counts."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, kl_div, xlogy

from ...._core._common import Floats, Ints
from ...._core._scaling import segment_means
from ..._pieces import Pieces
from .._interface import Cost, inlined
from .._profile import CostPieces
from .._sums import column_sums, total
from ._family import dual_test
from ._resolution import is_fractional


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
    """The terms are the columns and then the cost of each row on its own."""

    sums: Floats
    overall: Floats

    def segment_cost(self, start: int, stop: int) -> float:
        size, cost = float(stop - start), 0.0
        for column in range(len(self.overall)):
            mean = total(self.sums, start, stop, column) / size
            cost -= deviance(mean, self.overall[column])
        return size * cost

    def least_added(self, start: int, stop: int) -> float:
        return total(self.sums, start, stop, len(self.overall))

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

    positive_only = True

    def prepare(self) -> None:
        counts, means = self.values, self.values.mean(axis=0)
        alone = -2 * kl_div(counts, means).sum(axis=1, keepdims=True)
        self.model = Poisson(column_sums(counts, alone), means)
        unsplit = self.n_rows * (means - xlogy(means, means)).sum()
        self.constant = 2 * float(unsplit + gammaln(counts + 1).sum())
        self.has_dual, self.effort = self.n_columns == 1, 3 * self.n_columns
        if is_fractional(counts).any():
            # Rates are counts in an unknown unit, which is their variance over their
            # mean. Only a small one needs this: a pilot fit finds a large one.
            squares = (np.diff(counts, axis=0) ** 2).mean(axis=0)
            self.unit = min(float((squares / (2 * means)).max()), 1.0)

    def residuals(self, edges: Ints) -> Floats:
        means = segment_means(self.values, edges)
        variances = self.unit * np.where(means > 0, means, 1.0)
        return (self.values - means) / np.sqrt(variances)

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return CostPieces(cls)
