"""The error of each row's prediction, and the normal score of its rank."""

from typing import Any

import numpy as np

from ..._core._common import Floats
from ..._core._jit import kernel
from .._loop import in_place_kernel
from ._state import GRID_STEP, N_KNOTS

# After this many missed steps a forecast has settled, or grows as a random walk does.
_LONGEST_FORECAST = 64


@in_place_kernel
def _forecast(weights: Floats, lags: Floats, order: int) -> float:
    total = 0.0
    for j in range(order):
        total += weights[j] * lags[j]
    return total


@in_place_kernel
def _push(lags: Floats, order: int, value: float) -> None:
    for j in range(order - 1, 0, -1):
        lags[j] = lags[j - 1]
    lags[0] = value


@in_place_kernel
def _bridge(column: Any, deviation: float, missed: int) -> tuple[float, float]:
    """Forecast across a gap: the prediction, and how much wider its error is."""
    order, weights = column["order"], column["weights"]
    lags, impulse = column["lags"], column["impulse"]
    for j in range(order):
        impulse[j] = j == 0
    variance, steps = 1.0, min(missed, _LONGEST_FORECAST)
    for _ in range(steps):
        _push(lags, order, _forecast(weights, lags, order) + column["drift"])
        _push(impulse, order, _forecast(weights, impulse, order))
        variance += impulse[0] ** 2
    variance += (missed - steps) * impulse[0] ** 2
    predicted = _forecast(weights, lags, order) + column["drift"] * (1 + missed - steps)
    # The row that ends the gap also shows where the missed ones lay.
    for j in range(min(steps, order)):
        share = min(max(weights[0], 0.0), 1.0) * (1 - (j + 1) / (missed + 1))
        lags[j] += (deviation - predicted) * share
    return predicted, np.sqrt(variance)


@kernel(inline="always")
def innovation(column: Any, deviation: float, elapsed: float) -> tuple[float, float]:
    """The error and the prediction of a row that comes `elapsed` steps after the last.

    `deviation` is the row less its level, trend and season, and becomes the first lag.
    """
    order = column["order"]
    if order == 0:
        return deviation, 0.0
    weights, lags, outlier = column["weights"], column["lags"], column["outlier"]
    if elapsed > 1.5:
        predicted, width = _bridge(column, deviation, int(min(elapsed, 1e9) - 0.5))
        error = (deviation - predicted) / width
    else:
        predicted = _forecast(weights, lags, order) + column["drift"]
        error = deviation - predicted
        if outlier:
            # The last row was an innovation outlier, which the series follows, or an
            # additive one, whose echo must not count as a second.
            echo = weights[0] * outlier
            if error / outlier < 0.5 - weights[0]:
                lags[0] -= outlier
            if abs(error + echo) < abs(error):
                error, predicted = error + echo, predicted - echo
    column["outlier"] = error if abs(error) > column["outlier_limit"] else 0.0
    _push(lags, order, deviation)
    return error, predicted


@kernel(inline="always")
def normal_score(knots: Floats, error: float) -> float:
    """Read off the score of `error`; `knots` are the errors at evenly spaced scores."""
    cell, half = 0, N_KNOTS // 2
    while half:
        cell += half * (knots[cell + half] <= error)
        half //= 2
    share = (error - knots[cell]) / max(knots[cell + 1] - knots[cell], 1e-300)
    return (cell - N_KNOTS // 2 + min(max(share, 0.0), 1.0)) * GRID_STEP


@in_place_kernel
def filter_history(columns: Any, deviations: Floats, gaps: Floats, out: Floats) -> None:
    """Write the errors of past rows, which leaves the lags ready for the next one."""
    for row in range(len(deviations)):
        out[row] = innovation(columns[0], deviations[row], gaps[row])[0]
