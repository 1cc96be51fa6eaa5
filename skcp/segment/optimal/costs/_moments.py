"""A segment's matrix of moments, and least squares on it, with 32 digits."""

from ...._core._common import Floats
from .._instructions import at
from .._interface import inlined
from .._sums import Wide, divide, multiply, running_sums, subtract, wide_total


def product_sums(table: Floats) -> Floats:
    """Running sums whose terms are the upper triangle of the columns' products."""
    size = table.shape[1]
    return running_sums(table, [(i, j) for i in range(size) for j in range(i, size)])


@inlined
def load(sums: Floats, start: int, stop: int, moments: Floats) -> None:
    """Fill the upper triangle of `moments`, whose last axis is high and low."""
    term = 0
    for i in range(len(moments)):
        for j in range(i, len(moments)):
            put(moments, i, j, wide_total(sums, start, stop, term))
            term += 1


@inlined
def eliminate(moments: Floats, k: int) -> None:
    """Take what column `k` explains out of the later ones."""
    pivot = get(moments, k, k)
    for i in range(k + 1, len(moments)):
        factor = divide(get(moments, k, i), pivot)
        for j in range(i, len(moments)):
            part = multiply(factor, get(moments, k, j))
            put(moments, i, j, subtract(get(moments, i, j), part))


@inlined
def get(moments: Floats, i: int, j: int) -> Wide:
    return moments[at(i), at(j), 0], moments[at(i), at(j), 1]


@inlined
def put(moments: Floats, i: int, j: int, value: Wide) -> None:
    moments[at(i), at(j), 0], moments[at(i), at(j), 1] = value
