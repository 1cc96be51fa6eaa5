"""How finely data were recorded, which is all that ties and zeros can prove."""

import numpy as np

from ...._core._common import Bools, Floats
from .._sums import finest


def resolution(magnitudes: Floats) -> Floats:
    """For each column, the size below which a magnitude was recorded as zero.

    It is the smallest positive one. Among many zeros it is a low quantile instead, so
    that a few finely recorded values do not speak for the rest.
    """
    sizes = np.ones(magnitudes.shape[1])
    for j, column in enumerate(magnitudes.T):
        positive = column[column > 0]
        if positive.size:
            place = int(min(1 - positive.size / column.size, 0.1) * positive.size)
            sizes[j] = np.partition(positive, place)[place] if place else positive.min()
    return sizes


def is_fractional(values: Floats) -> Bools:
    """Which values are no whole numbers, even allowing for 32-bit arithmetic."""
    return np.abs(values - np.round(values)) > 1e-6 * np.abs(values)


def variance_floor(scores: Floats) -> Floats:
    """The variance of rounding where rows are tied, for columns whose range is 1."""
    floors = np.full(scores.shape[1], finest(len(scores)))
    steps = np.abs(np.diff(scores, axis=0))
    tied = ~steps.all(axis=0)
    floors[tied] = np.maximum(resolution(steps[:, tied]) ** 2 / 12, floors[tied])
    return floors
