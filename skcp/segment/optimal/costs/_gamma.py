"""Changes of scale: exponential values, and normal values about one mean."""

import math
from typing import NamedTuple

import numpy as np

from ...._core._common import Floats, Ints
from ...._core._scaling import segment_means
from ..._pieces import ExponentialPieces, Pieces, SpreadPieces
from .._interface import VECTOR_TILE, Cost
from .._sums import centered, column_sums, finest, total
from ._family import dual_test
from ._log import log, rough_log
from ._resolution import resolution, variance_floor


class Gamma(NamedTuple):
    """The terms are the columns and then their logarithms."""

    sums: Floats
    n_columns: int
    #: Twice the shape: the degrees of freedom of a row.
    weight: float

    def segment_cost(self, start: int, stop: int) -> float:
        size, cost = float(stop - start), 0.0
        for column in range(self.n_columns):
            cost += log(total(self.sums, start, stop, column) / size)
        return self.weight * size * cost

    def least_added(self, start: int, stop: int) -> float:
        logs = 0.0
        for column in range(self.n_columns):
            logs += total(self.sums, start, stop, self.n_columns + column)
        return self.weight * logs


class OneGamma(Gamma):
    """One column, which has vector lanes and the dual test."""

    def segment_cost(self, start: int, stop: int) -> float:
        size = float(stop - start)
        return self.weight * size * log(total(self.sums, start, stop, 0) / size)

    quick_cost = segment_cost

    def rough_cost(self, start: int, stop: int) -> float:
        size = float(stop - start)
        return self.weight * size * rough_log(total(self.sums, start, stop, 0) / size)

    def least_added(self, start: int, stop: int) -> float:
        return self.weight * total(self.sums, start, stop, 1)

    def divergence(self, mean: float, parameter: float) -> float:
        return self.weight * (mean / parameter - 1 - math.log(mean / parameter))

    def tilted(self, mean: float, slope: float) -> float:
        step = mean * slope / self.weight
        return self.weight * (step - math.log1p(step)) if step > -1 else math.inf

    is_covered = dual_test


class _GammaCost(Cost):
    def _use(self, positive: Floats, weight: float) -> None:
        means = positive.mean(axis=0)
        self.positive = positive / means
        np.maximum(self.positive, finest(self.n_rows), out=self.positive)
        sums = column_sums(self.positive, np.log(self.positive))
        self.model = Gamma(sums, self.n_columns, weight)
        if self.n_columns == 1:
            self.model, self.tile = OneGamma(*self.model), VECTOR_TILE
        self.constant = weight * self.n_rows * float((np.log(means) + 1).sum())
        self.has_dual, self.effort = self.n_columns == 1, 2 * self.n_columns

    def residuals(self, edges: Ints) -> Floats:
        ratios = self.positive / segment_means(self.positive, edges)
        return (ratios - 1) * math.sqrt(self.model.weight / 2)


class ExponentialCost(_GammaCost):
    """Exponential values. A zero stands for half of the data's resolution."""

    positive_only = True

    def prepare(self) -> None:
        values = self.values
        if not values.all():
            values = np.where(values > 0, values, resolution(values) / 2)
        self._use(values, 2.0)

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return ExponentialPieces()


class VarianceCost(_GammaCost):
    """Normal values about the mean of the whole series."""

    def prepare(self) -> None:
        width = np.ptp(self.values, axis=0)
        scores = centered(self.values, width)
        scores -= scores.mean(axis=0)
        self._use(np.maximum(scores**2, variance_floor(scores)), 1.0)
        self.constant += self.n_rows * float(np.log(width * math.tau**0.5).sum()) * 2

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return SpreadPieces()
