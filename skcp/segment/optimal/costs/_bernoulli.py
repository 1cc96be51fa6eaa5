"""Changes in the chance of a yes."""

import math
from typing import NamedTuple

import numpy as np

from ...._core._common import Floats, Ints
from ...._core._input import Observations
from ...._core._scaling import segment_means
from ..._pieces import Pieces
from .._interface import Cost, inlined
from .._profile import CostPieces
from .._sums import column_sums, total
from ._family import dual_test
from ._poisson import deviance


@inlined
def share_divergence(mean: float, parameter: float) -> float:
    if not 0 < parameter < 1:
        return math.inf
    return deviance(mean, parameter) + deviance(1 - mean, 1 - parameter)


@inlined
def share_tilted(mean: float, slope: float) -> float:
    # Count whichever outcome becomes rarer, so that nothing overflows.
    share, step = (mean if slope > 0 else 1 - mean), -abs(slope) / 2
    return 2 * (math.log1p(share * math.expm1(step)) - share * step)


class Bernoulli(NamedTuple):
    sums: Floats

    def segment_cost(self, start: int, stop: int) -> float:
        size, cost = float(stop - start), 0.0
        for column in range(self.sums.shape[1] // 2):
            share = total(self.sums, start, stop, column) / size
            if 0 < share < 1:
                cost -= share * math.log(share) + (1 - share) * math.log(1 - share)
        return 2 * size * cost

    def divergence(self, mean: float, parameter: float) -> float:
        return share_divergence(mean, parameter)

    def tilted(self, mean: float, slope: float) -> float:
        return share_tilted(mean, slope)

    def least_added(self, start: int, stop: int) -> float:
        return 0.0

    def is_covered(
        self, older: int, start: int, stop: int, lead: float, room: float
    ) -> bool:
        return dual_test(self, older, start, stop, lead, room)


class BernoulliCost(Cost):
    """Values of 0 or 1."""

    positive_only = True

    def prepare(self) -> None:
        self.model = Bernoulli(column_sums(self.values))
        self.has_dual, self.effort = self.n_columns == 1, 3 * self.n_columns

    def residuals(self, edges: Ints) -> Floats:
        shares = segment_means(self.values, edges)
        variances = shares * (1 - shares)
        return (self.values - shares) / np.sqrt(np.where(variances > 0, variances, 1.0))

    @classmethod
    def check(cls, series: Observations) -> None:
        super().check(series)
        remedy = (
            "cost='bernoulli' takes 0 and 1. For a rate, pass two columns, successes "
            "and trials, to cost='binomial'; if the trials are unknown, use 'mean'."
        )
        table = series.table
        series.refuse(table > 1, "Values above 1 in data", remedy)
        series.refuse((table > 0) & (table < 1), "Proportions in data", remedy)

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return CostPieces(cls)
