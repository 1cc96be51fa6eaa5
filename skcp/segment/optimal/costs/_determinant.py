"""The cost of normal rows about their regression: the log of a determinant."""

from typing import NamedTuple

import numpy as np

from ...._core._common import Floats
from .._instructions import at
from .._interface import compiled, inlined
from .._sums import subtract, total
from ._log import log
from ._moments import eliminate, get, load, put

# A variance that is at least this share of its sum of squares keeps 11 of 16 digits.
_LEAST_SHARE = 1e-5


class Gaussian(NamedTuple):
    """The terms are the upper triangle of the moments of 1, the lags and the columns.

    Each value counts as blurred by noise of the variance `floors`. So no covariance
    is singular, and the cost is still a least sum over rows, which no split raises.
    """

    sums: Floats
    floors: Floats
    n_columns: int
    #: Room for a segment's moments, with 16 digits and with 32.
    plain: Floats
    wide: Floats

    def segment_cost(self, start: int, stop: int) -> float:
        size = total(self.sums, start, stop, 0)
        if size == 0:
            return 0.0
        cost = _plain_logs(self, start, stop, size)
        return size * (cost if cost == cost else _wide_logs(self, start, stop, size))


@inlined
def _plain_logs(model: Gaussian, start: int, stop: int, size: float) -> float:
    """The log determinant of the errors' covariance; NaN if 16 digits are too few."""
    factor, width, logs, term = model.plain, len(model.plain), 0.0, 0
    for k in range(width):
        for j in range(k, width):
            factor[at(k), at(j)] = total(model.sums, start, stop, term)
            term += 1
        # Cholesky's method, with the inverse of each pivot kept in its place.
        whole = factor[at(k), at(k)]
        for i in range(k):
            weight = factor[at(i), at(k)] * factor[at(i), at(i)]
            for j in range(k, width):
                factor[at(k), at(j)] -= weight * factor[at(i), at(j)]
        pivot = factor[at(k), at(k)] + (size * model.floors[k - 1] if k else 0.0)
        if pivot < _LEAST_SHARE * whole:
            return np.nan
        factor[at(k), at(k)] = 1 / pivot
        if k >= width - model.n_columns:
            logs += log(pivot / size)
    return logs


@compiled
def _wide_logs(model: Gaussian, start: int, stop: int, size: float) -> float:
    moments, logs = model.wide, 0.0
    load(model.sums, start, stop, moments)
    for k in range(1, len(moments)):
        eliminate(moments, k - 1)
        blur = size * model.floors[k - 1]
        blurred = subtract(get(moments, k, k), (-blur, 0.0))
        put(moments, k, k, blurred if blurred[0] > blur else (blur, 0.0))
        if k >= len(moments) - model.n_columns:
            logs += log(moments[k, k, 0] / size)
    return logs
