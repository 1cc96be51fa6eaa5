"""Changes of mean, variance or both in normal values."""

import math
from typing import NamedTuple

import numpy as np

from ...._core._common import Floats, Ints
from ...._core._scaling import segment_means
from ..._pieces import Pieces, SpreadPieces
from .._interface import VECTOR_TILE, Cost, inlined
from .._sums import centered, moment_sums, quick_scatter, scatter
from ._log import log, rough_log
from ._resolution import variance_floor


class Normal(NamedTuple):
    sums: Floats
    floors: Floats

    def segment_cost(self, start: int, stop: int) -> float:
        cost = 0.0
        for column in range(len(self.floors)):
            cost += _per_row(self, start, stop, column)
        return (stop - start) * cost


class OneNormal(Normal):
    """One column, which has vector lanes."""

    def segment_cost(self, start: int, stop: int) -> float:
        return (stop - start) * _per_row(self, start, stop, 0)

    def quick_cost(self, start: int, stop: int) -> float:
        variance = quick_scatter(self.sums, start, stop, 0) * (1 / (stop - start))
        return (stop - start) * log(variance) if variance >= self.floors[0] else np.nan

    def rough_cost(self, start: int, stop: int) -> float:
        variance = quick_scatter(self.sums, start, stop, 0) * (1 / (stop - start))
        cost = (stop - start) * rough_log(variance)
        return cost if variance >= self.floors[0] else np.nan


@inlined
def _per_row(model: Normal, start: int, stop: int, column: int) -> float:
    variance = scatter(model.sums, start, stop, column) * (1 / (stop - start))
    floor = model.floors[column]
    # The likelihood is maximised over the variances above the floor. Merely clipping
    # the variance would let a split raise the cost.
    return log(variance) if variance >= floor else log(floor) + variance / floor - 1


class MeanVarianceCost(Cost):
    """Normal values with a mean and a variance per segment and column."""

    tile = 8

    def prepare(self) -> None:
        width = np.ptp(self.values, axis=0)
        self.scores = centered(self.values, width)
        self.model = Normal(moment_sums(self.scores), variance_floor(self.scores))
        if self.n_columns == 1:
            self.model, self.tile = OneNormal(*self.model), VECTOR_TILE
        per_row = 2 * np.log(width) + math.log(math.tau) + 1
        self.constant = self.n_rows * float(per_row.sum())
        self.n_parameters, self.effort = 2 * self.n_columns, 3 * self.n_columns

    def residuals(self, edges: Ints) -> Floats:
        errors = self.scores - segment_means(self.scores, edges)
        squares = errors**2 + self.model.floors
        variances = segment_means(squares, edges)
        spread = (squares / variances - 1) / math.sqrt(2)
        return np.hstack([errors / np.sqrt(variances), spread])

    def small_sample_factor(self, min_size: int) -> float:
        # A segment of m rows estimates its variance from only m - 1.
        return 1 + 1 / max(min_size - 1, 1)

    @classmethod
    def default_min_size(cls, n_columns: int) -> int:
        return 5

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return SpreadPieces(own_mean=True)
