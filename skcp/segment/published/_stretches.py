"""Find an inner stretch that differs from the rest, whatever the law of the noise.

One split of a long series hardly shows a short excursion, or levels that alternate.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ..._core._scaling import standardize
from ._laws import SMALLEST_P, ColumnSum

_SHORTEST = 3
_LENGTH_RATIO = 1.3
# Stretches are ranked on clipped values, so that one outlier cannot hide them.
_CLIP = 3.0


class Stretch(NamedTuple):
    start: int
    stop: int
    p_value: float


def find_stretch(
    values: Floats, min_size: int, factors: Floats, columns: ColumnSum
) -> Stretch:
    """The most unusual stretch on a grid, with a Bonferroni p-value over the grid.

    `factors` are the columns' long-run variance factors.
    """
    n, shortest = len(values), max(min_size, _SHORTEST)
    if n < max(2 * shortest, shortest + 2 * min_size):
        return Stretch(0, n, 1.0)
    longest = min(n // 2, n - 2 * min_size)
    steps = np.arange(int(math.log(longest / shortest, _LENGTH_RATIO)) + 1)
    lengths = np.unique(np.round(shortest * _LENGTH_RATIO**steps)).astype(np.int64)
    strides = np.maximum(lengths // 5, 1)
    counts = (n - 2 * min_size - lengths) // strides + 1

    values = standardize(values)
    starts, squares = _best_starts(values, factors, lengths, strides, min_size)
    best = np.argmax(squares / columns.scale - 2 * np.log(counts))
    start, stop = int(starts[best]), int(starts[best] + lengths[best])
    single = columns.tail(shuffle_deviance(values, start, stop, factors))
    p_value = single * float(counts[best] * len(lengths))
    return Stretch(start, stop, min(max(p_value, SMALLEST_P), 1.0))


def shuffle_deviance(values: Floats, start: int, stop: int, factors: Floats) -> float:
    """How rarely a shuffle of standardised rows gives start..stop its sum.

    The saddlepoint approximation of that chance is the deviance of a logistic
    regression of membership on the values. Unlike a z-score, it holds far into the
    tail for skewed, tied and heavy-tailed data.
    """
    n, size = len(values), stop - start
    # No sum is rarer than one choice of rows, which the approximation overlooks.
    rarest = 2 * (
        math.lgamma(n + 1) - math.lgamma(size + 1) - math.lgamma(n - size + 1)
    )
    rarest = max(rarest - math.log(2 * math.pi * rarest), 0.0)
    return sum(
        min(_logistic_deviance(np.ascontiguousarray(column), start, stop), rarest)
        / float(factor)
        for column, factor in zip(values.T, factors, strict=True)
    )


@kernel
def _best_starts(
    values: Floats, factors: Floats, lengths: Ints, strides: Ints, margin: int
) -> tuple[Ints, Floats]:
    n, n_columns = values.shape
    sums = np.zeros((n + 1, n_columns))
    for i in range(n):
        for j in range(n_columns):
            sums[i + 1, j] = sums[i, j] + min(max(values[i, j], -_CLIP), _CLIP)
    starts, squares = np.empty(len(lengths), np.int64), np.empty(len(lengths))
    weights = np.empty(n_columns)
    for j in range(n_columns):
        weights[j] = 1 / factors[j]
    for which in range(len(lengths)):
        length, largest = lengths[which], -1.0
        share = length / n
        for start in range(margin, n - margin - length + 1, strides[which]):
            square = 0.0
            for j in range(n_columns):
                excess = sums[start + length, j] - sums[start, j] - share * sums[n, j]
                square += excess**2 * weights[j]
            if square > largest * (1 + 1e-9):
                largest, starts[which] = square, start
        squares[which] = largest / (length * (1 - share))
    return starts, squares


@kernel
def _logistic_deviance(values: Floats, start: int, stop: int) -> float:
    """Newton's method with step halving. Stopping early only understates it."""
    n, size, inside = len(values), stop - start, 0.0
    for i in range(start, stop):
        inside += values[i]
    share = size / n
    null = size * np.log(share) + (n - size) * np.log(1 - share)
    best, intercept, slope = null, np.log(share / (1 - share)), 0.0
    step_intercept, step_slope = 0.0, inside / (size * (1 - share))
    # With few rows on one side the first step would overshoot by far.
    step_slope = min(max(step_slope, -2.0), 2.0)
    for _ in range(60):
        a, b = intercept + step_intercept, slope + step_slope
        fit, g0, g1 = a * size + b * inside, float(size), inside
        h00 = h01 = h11 = 0.0
        product = 1.0
        for value in values:
            linear = a + b * value
            odds = np.exp(-abs(linear))
            likelier = 1 / (1 + odds)
            chance = likelier if linear > 0 else odds * likelier
            weight = odds * likelier**2
            fit -= max(linear, 0.0)
            product *= likelier  # one logarithm serves many rows
            if product < 1e-200:
                fit, product = fit + np.log(product), 1.0
            g0, g1 = g0 - chance, g1 - chance * value
            h00, h01, h11 = h00 + weight, h01 + weight * value, h11 + weight * value**2
        fit += np.log(product)
        if not fit >= best - 1e-9:
            step_intercept, step_slope = step_intercept / 2, step_slope / 2
            continue
        best, intercept, slope = fit, a, b
        determinant = h00 * h11 - h01**2
        if not determinant > 1e-12 * h00 * h11:
            break
        step_intercept = (h11 * g0 - h01 * g1) / determinant
        step_slope = (h00 * g1 - h01 * g0) / determinant
        # Beyond a gain of 1000 the p-value has underflowed.
        if g0 * step_intercept + g1 * step_slope < 0.02 or best - null > 1000:
            break
    return 2 * max(best - null, 0.0)
