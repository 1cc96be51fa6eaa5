"""The bounded loss min((x - level)^2, REACH^2), summed over rows, as the level varies.

The sum is a quadratic on each stretch of levels with the same inliers. Outside its
stretch a quadratic lies above the sum, so the least of their minima is the sum's.
"""

from typing import NamedTuple

import numpy as np

from ...._core._common import Floats, Ints
from ...._core._jit import kernel
from .._instructions import at
from .._interface import UNCOUNTED, compiled

#: In standard deviations. Fearnhead and Rigaill ("Changepoint detection in the
#: presence of outliers") choose 3, which gives up 0.3 % of normal rows.
REACH = 3.0
OUTLIER = REACH**2
#: The columns of a table of quadratics. Up to EDGE, from the row before's, the sum is
#: LEAST + COUNT (level - MEAN)^2. START is for the search.
EDGE, COUNT, MEAN, LEAST, START = range(5)
# Bits used in a word of marks, so that none is the sign.
_WORD = 62


@compiled
def quadratics(ordered: Floats, size: int, table: Floats) -> int:
    """Describe `size` sorted values in 2 `size` + 1 rows; return the best row."""
    low = high = best = 0
    mean = scatter = 0.0
    for piece in range(2 * size + 1):
        entering = ordered[at(high)] - REACH if high < size else np.inf
        leaving = ordered[at(low)] + REACH if low < high else np.inf
        table[piece, EDGE], table[piece, COUNT] = min(entering, leaving), high - low
        table[piece, MEAN] = mean
        table[piece, LEAST] = scatter + OUTLIER * (size - high + low)
        if table[piece, LEAST] < table[at(best), LEAST]:
            best = piece
        if entering < leaving:
            value, sign, high = ordered[at(high)], 1.0, high + 1
        elif low < high:
            value, sign, low = ordered[at(low)], -1.0, low + 1
        else:
            break
        if high - low > 1:
            step = sign * (value - mean)
            mean += step * (1 / (high - low))
            scatter += step * (value - mean)
        else:
            mean, scatter = ordered[at(min(low, size - 1))], 0.0
    return best


@kernel(**UNCOUNTED)
def _best_level(ordered: Floats, table: Floats) -> float:
    return table[quadratics(ordered, len(ordered), table), MEAN]


def best_level(scores: Floats) -> float:
    """The level of least loss for one column, which is the mean of its inliers."""
    return _best_level(np.sort(scores), np.empty((2 * len(scores) + 1, 4)))


class Biweight(NamedTuple):
    """Each column's sorted values, and each row's rank there; then room to work in."""

    ordered: Floats
    ranks: Ints
    marks: Ints
    chosen: Floats
    table: Floats
    #: The steps taken since `advance` last reported them.
    steps: Ints

    def segment_cost(self, start: int, stop: int) -> float:
        cost = 0.0
        for column in range(len(self.ranks)):
            _sort_out(self, column, start, stop)
            cost += self.table[quadratics(self.chosen, stop - start, self.table), LEAST]
        self.steps[0] += len(self.ranks) * (3 * (stop - start) + len(self.marks) // 4)
        return cost

    def least_added(self, start: int, stop: int) -> float:
        return 0.0

    def advance(self, oldest: int, anchor: int, stop: int) -> int:
        steps, self.steps[0] = self.steps[0], 0
        return steps


def biweight(ordered: Floats, ranks: Ints) -> Biweight:
    size = ranks.shape[1]
    marks, steps = np.zeros(size // _WORD + 1, np.int64), np.zeros(1, np.int64)
    table = np.empty((2 * size + 1, 4))
    return Biweight(ordered, ranks, marks, np.empty(size), table, steps)


@compiled
def _sort_out(model: Biweight, column: int, start: int, stop: int) -> None:
    """Put a segment's values into `chosen`, sorted by marking their ranks."""
    for row in range(start, stop):
        rank = model.ranks[column, row]
        model.marks[at(rank // _WORD)] |= 1 << (rank % _WORD)
    count = 0
    for word in range(len(model.marks)):
        marks, model.marks[word] = model.marks[word], 0
        while marks:
            lowest = marks & -marks
            bit = int(np.float64(lowest).view(np.int64) >> 52) - 1023
            model.chosen[at(count)] = model.ordered[column, at(word * _WORD + bit)]
            marks, count = marks ^ lowest, count + 1
