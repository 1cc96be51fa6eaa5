"""Changes in a straight line over the caller's row positions."""

from typing import NamedTuple

import numpy as np

from ...._core._common import Floats, Ints
from ...._core._scaling import segment_means
from ..._pieces import LinePieces, Pieces
from .._interface import Cost, inlined
from .._sums import ONES, Wide, centered, divide, multiply, running_sums
from .._sums import subtract as minus
from .._sums import wide_total as total


@inlined
def _about(sums: Floats, start: int, stop: int, term: int, a: Wide, b: Wide) -> Wide:
    """A sum of products about the means, from one's sum and the other's mean."""
    return minus(total(sums, start, stop, term), multiply(a, b))


class Line(NamedTuple):
    """The terms are t and t * t, and then y, y * y and y * t for each column."""

    sums: Floats

    def segment_cost(self, start: int, stop: int) -> float:
        if stop - start <= 2:
            return 0.0
        sums, size, cost = self.sums, (float(stop - start), 0.0), 0.0
        time = total(sums, start, stop, 0)
        middle = divide(time, size)
        spread = _about(sums, start, stop, 1, time, middle)
        for term in range(2, sums.shape[1] // 2, 3):
            level = total(sums, start, stop, term)
            squares = _about(sums, start, stop, term + 1, level, divide(level, size))
            cross = _about(sums, start, stop, term + 2, level, middle)
            cost += minus(squares, multiply(cross, divide(cross, spread)))[0]
        return cost

    def least_added(self, start: int, stop: int) -> float:
        return 0.0


class LinearCost(Cost):
    """The squared error about each segment's line, over `scale` squared."""

    takes_scale = has_noise_scale = True

    def prepare(self) -> None:
        time = self.n_columns
        pairs = [(time, ONES), (time, time)]
        pairs += [(j, other) for j in range(time) for other in (ONES, j, time)]
        table = np.column_stack([centered(self.values, self.scale), self.rows])
        self.model = Line(running_sums(table, pairs))
        self.n_parameters, self.effort = 2 * self.n_columns, 6 * self.n_columns

    def residuals(self, edges: Ints) -> Floats:
        table = np.column_stack([centered(self.values, self.scale), self.rows])
        table -= segment_means(table, edges)
        moments = segment_means(table * table[:, -1:], edges)
        slopes = moments[:, :-1] / np.maximum(moments[:, -1:], 0.1)
        return table[:, :-1] - slopes * table[:, -1:]

    def local_residuals(self) -> Floats:
        """Each row less the line through its neighbours."""
        gaps, steps = np.diff(self.rows)[:, None], np.diff(self.values, axis=0)
        share = gaps[1:] / (gaps[1:] + gaps[:-1])
        bends = share * steps[:-1] - (1 - share) * steps[1:]
        return bends / (self.scale * np.sqrt(1 + share**2 + (1 - share) ** 2))

    @classmethod
    def default_min_size(cls, n_columns: int) -> int:
        return 3

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return LinePieces()
