"""Running sums with 32 digits, each held as a high and a low float.

A segment's sum of squares is a small difference of running sums. With 16 digits, one
huge shift or a few million rows of trend would leave nothing of it. The arithmetic is
Dekker's ("A floating-point technique for extending the available precision").
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ._interface import UNCOUNTED, compiled, inlined

Wide: TypeAlias = tuple[float, float]

#: In a pair of columns, stands for a column of ones.
ONES = -1


def running_sums(values: Floats, pairs: Sequence[tuple[int, int]]) -> Floats:
    """Row i holds, for each pair of columns, the sum of their products before row i."""
    sums = np.empty((len(values) + 1, 2 * len(pairs)))
    _accumulate(np.ascontiguousarray(values), np.array(pairs, dtype=np.int64), sums)
    return sums


def column_sums(values: Floats) -> Floats:
    """Running sums in which term j is column j."""
    return running_sums(values, [(j, ONES) for j in range(values.shape[1])])


def moment_sums(values: Floats) -> Floats:
    """Running sums in which term 2j is column j and term 2j + 1 is its square."""
    columns = range(values.shape[1])
    return running_sums(values, [(j, other) for j in columns for other in (ONES, j)])


def finest(n_rows: int) -> float:
    """The least value that does not vanish from a running sum of values near 1."""
    return n_rows * 1e-28


def thinned(values: Floats) -> Floats:
    """A few hundred evenly spaced rows."""
    return values[:: max(len(values) // 255, 1)]


def middle(values: Floats) -> Floats:
    """A value from the middle of each column."""
    sample = np.sort(thinned(values), axis=0)
    return sample[len(sample) // 2]


def centered(values: Floats, scale: Floats | float) -> Floats:
    shifted = values - middle(values)
    shifted /= scale
    return shifted


@kernel(**UNCOUNTED)
def _accumulate(values: Floats, pairs: Ints, sums: Floats) -> None:
    for term in range(len(pairs)):
        first, second = pairs[term, 0], pairs[term, 1]
        high = low = sums[0, 2 * term] = sums[0, 2 * term + 1] = 0.0
        for row in range(len(values)):
            left = values[row, first]
            right = 1.0 if second == ONES else values[row, second]
            product = left * right
            high, error = _exact_sum(high, product)
            low += error + fused(left, right, -product)
            # Doing this in every row would triple the time.
            if row % 16 == 0:
                high, low = _exact_sum(high, low)
            sums[row + 1, 2 * term], sums[row + 1, 2 * term + 1] = high, low


@inlined
def total(sums: Floats, start: int, stop: int, term: int) -> float:
    """The sum of one term over a segment."""
    # Unsigned, so that numba does not test for positions counted from the end.
    a, b = np.uint64(start), np.uint64(stop)
    high, low = np.uint64(2 * term), np.uint64(2 * term + 1)
    return (sums[b, high] - sums[a, high]) + (sums[b, low] - sums[a, low])


@inlined
def wide_total(sums: Floats, start: int, stop: int, term: int) -> Wide:
    last = sums[stop, 2 * term], sums[stop, 2 * term + 1]
    return subtract(last, (sums[start, 2 * term], sums[start, 2 * term + 1]))


@inlined
def scatter(sums: Floats, start: int, stop: int, column: int) -> float:
    """The squared error about a segment's mean, from `moment_sums`."""
    size = float(stop - start)
    linear = total(sums, start, stop, 2 * column)
    squares = total(sums, start, stop, 2 * column + 1)
    error = squares - linear * linear * (1 / size)
    # The short way is good to 1e-7 of one row's share of the error.
    if size * squares <= 1e9 * error or squares < 1e3 * error:
        return error
    return _wide_scatter(sums, start, stop, column) if size > 1 else 0.0


@compiled
def _wide_scatter(sums: Floats, start: int, stop: int, column: int) -> float:
    linear = wide_total(sums, start, stop, 2 * column)
    explained = multiply(linear, divide(linear, (float(stop - start), 0.0)))
    return subtract(wide_total(sums, start, stop, 2 * column + 1), explained)[0]


@inlined
def subtract(a: Wide, b: Wide) -> Wide:
    high, error = _exact_sum(a[0], -b[0])
    return _exact_sum(high, error + (a[1] - b[1]))


@inlined
def multiply(a: Wide, b: Wide) -> Wide:
    high = a[0] * b[0]
    return high, fused(a[0], b[0], -high) + (a[0] * b[1] + a[1] * b[0])


@inlined
def divide(a: Wide, b: Wide) -> Wide:
    high = a[0] / b[0]
    return high, (fused(-high, b[0], a[0]) + (a[1] - high * b[1])) / b[0]


@inlined
def _exact_sum(a: float, b: float) -> Wide:
    high = a + b
    part = high - a
    return high, (a - (high - part)) + (b - part)


@intrinsic
def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


# Kernels call it without the first argument, which numba supplies.
fused: Any = _fused
