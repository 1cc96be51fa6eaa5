"""Running sums with 32 digits, each held as a high and a low float.

A segment's sum of squares is a small difference of running sums. With 16 digits, one
huge shift or a few million rows of trend would leave nothing of it. The arithmetic is
Dekker's ("A floating-point technique for extending the available precision").
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ._instructions import at, fused
from ._interface import UNCOUNTED, compiled, inlined

Wide: TypeAlias = tuple[float, float]

#: In a pair of columns, stands for a column of ones.
ONES = -1


def running_sums(values: Floats, pairs: Sequence[tuple[int, int]]) -> Floats:
    """Row i holds, for each pair of columns, the sum of their products before row i."""
    sums = _empty_sums(len(values), len(pairs))
    _accumulate(np.ascontiguousarray(values), np.array(pairs, dtype=np.int64), sums)
    return sums


def column_sums(*tables: Floats) -> Floats:
    """Running sums in which term j is column j of the tables, set side by side."""
    sums, first = _empty_sums(len(tables[0]), sum(t.shape[1] for t in tables)), 0
    for table in tables:
        pairs = np.array([(j, ONES) for j in range(table.shape[1])], dtype=np.int64)
        _accumulate(np.ascontiguousarray(table), pairs, sums[:, first:])
        first += 2 * len(pairs)
    return sums


def _empty_sums(n_rows: int, n_terms: int) -> Floats:
    # Each term is contiguous, so that vector lanes can read neighbouring rows.
    return np.empty((n_rows + 1, 2 * n_terms), order="F")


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
        highs, lows = sums[:, 2 * term], sums[:, 2 * term + 1]
        high = low = highs[0] = lows[0] = 0.0
        for row in range(len(values)):
            product = left = values[row, at(first)]
            rounding = 0.0
            if second != ONES:
                right = values[row, at(second)]
                product = left * right
                rounding = fused(left, right, -product)
            high, error = _exact_sum(high, product)
            low += error + rounding
            # Doing this in every row would triple the time.
            if row & 15 == 0:
                high, low = _exact_sum(high, low)
            highs[at(row + 1)], lows[at(row + 1)] = high, low


@inlined
def total(sums: Floats, start: int, stop: int, term: int) -> float:
    """The sum of one term over a segment."""
    a, b = at(start), at(stop)
    high, low = at(2 * term), at(2 * term + 1)
    return (sums[b, high] - sums[a, high]) + (sums[b, low] - sums[a, low])


@inlined
def wide_total(sums: Floats, start: int, stop: int, term: int) -> Wide:
    a, b, high, low = at(start), at(stop), at(2 * term), at(2 * term + 1)
    return subtract((sums[b, high], sums[b, low]), (sums[a, high], sums[a, low]))


@inlined
def scatter(sums: Floats, start: int, stop: int, column: int) -> float:
    """The squared error about a segment's mean, from `moment_sums`."""
    error = quick_scatter(sums, start, stop, column)
    if error == error:
        return error
    return _wide_scatter(sums, start, stop, column) if stop - start > 1 else 0.0


@inlined
def quick_scatter(sums: Floats, start: int, stop: int, column: int) -> float:
    """`scatter` with 16 digits; NaN unless good to 1e-7 of one row's share of it."""
    size = float(stop - start)
    linear = total(sums, start, stop, 2 * column)
    squares = total(sums, start, stop, 2 * column + 1)
    error = squares - linear * linear * (1 / size)
    is_good = (size * squares <= 1e9 * error) | (squares < 1e3 * error)
    return error if is_good else np.nan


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
