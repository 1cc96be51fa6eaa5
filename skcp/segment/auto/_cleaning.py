"""Make a column's noise of one size: weigh its stretches, and tame its outliers."""

import math

import numpy as np

from ..._core._common import Floats, Ints
from ._columns import ROUNDING, Column
from ._outliers import without_outliers
from ._proposals import proposals

# The median of this many rows' roughness outlasts a spike or a step.
_BLOCK, _FEWEST_BLOCKS = 8, 3
_BLOCK_NOISE = 0.55  # the standard deviation of its logarithm, in normal noise
# Moves up to this quantile are usual, so that a common second mode is no outlier.
_USUAL = 0.875
_LIMIT = 1.3  # in usual moves: 2.8 standard deviations of normal noise


def clean(values: Floats, time: Floats, min_size: int) -> tuple[Column, float, float]:
    """The column for the search, and the centre and unit that give `values` back."""
    seen = ~np.isnan(values)
    complete = seen.all()
    y = values if complete else values[seen]
    if len(y) < 4:
        return Column.of(values * np.nan, time), 0.0, 1.0
    centre = float(np.sort(y[:: len(y) // 9 + 1])[len(y[:: len(y) // 9 + 1]) // 2])
    y = y / 2 - centre / 2  # halves cannot overflow
    moves = np.abs(y[1:] - y[:-1])
    usual = _usual_move(moves)
    if usual == 0:
        return Column.of(values * np.nan, time), centre, 1.0
    y = np.clip(y, -1e60 * min(usual, 1e240), 1e60 * min(usual, 1e240)) / usual
    moves = np.minimum(moves, 1e60 * min(usual, 1e240)) / usual
    edges = _stretches(y)
    sizes, limits = np.diff(edges), np.full(1, _LIMIT)
    if len(sizes) > 1:
        limits = _LIMIT * np.array(
            [_usual_move(m) for m in np.split(moves, edges[1:-1])]
        )
        limits = np.where(limits > 0, limits, _LIMIT)
    limit = _widened(limits, edges)
    if min_size > 1 and moves.max() > limits.min():
        y = without_outliers(y, limit, min_size)
    weights, noise, n_free = _weigh(y, limit, edges, moves)
    floor = ROUNDING * float(np.nanvar(y[:: len(y) // 2000 | 1]))
    unit = math.sqrt(noise + floor)
    full_y, full_weights = np.nan_to_num(y / unit), weights
    if not complete:
        full_y, full_weights = np.zeros((2, len(values)))
        full_y[seen], full_weights[seen] = np.nan_to_num(y / unit), weights
    column = Column(full_y, full_weights, time, n_free, floor / unit**2)
    return column, centre, 2 * usual * unit


def _usual_move(moves: Floats) -> float:
    """The rare moves of sparse counts and flags are their signal, not outliers."""
    ordered = np.sort(moves[:: len(moves) // 4000 | 1])
    if len(ordered) == 0 or ordered[-1] == 0:
        ordered = np.sort(moves[moves > 0])
        return 2 * float(ordered[len(ordered) // 2]) if len(ordered) else 0.0
    middle = (np.searchsorted(ordered, 0.0, "right") + len(ordered)) // 2
    return float(max(ordered[int(_USUAL * (len(ordered) - 1))], 2 * ordered[middle]))


def _roughness(y: Floats) -> Floats:
    return np.abs(y[2:] - 2 * y[1:-1] + y[:-2])


def _stretches(y: Floats) -> Ints:
    """The edges of the stretches in which the noise is of one size."""
    count, edges = (len(y) - 2) // _BLOCK, np.array([0, len(y)], dtype=np.int64)
    if count < 2 * _FEWEST_BLOCKS:
        return edges
    blocks = np.sort(_roughness(y)[: count * _BLOCK].reshape(count, _BLOCK))
    logs = np.log(blocks[:, _BLOCK // 2] + 1e-3)
    moves = logs[1:] - logs[:-1]
    logs /= max(math.sqrt(moves @ moves / (2 * count)), _BLOCK_NOISE)
    column = Column(logs, np.ones(count), np.arange(float(count)), count, 0.0)
    places, worth = proposals(column, False, _FEWEST_BLOCKS)
    found = places[worth > 2 * math.log(count) + 6] * _BLOCK + 1
    return np.concatenate([edges[:1], found, edges[1:]])


def _widened(sizes: Floats, edges: Ints) -> Floats:
    """Each row's stretch's size. An edge is known to a block, so there the larger."""
    rows = np.repeat(sizes, edges[1:] - edges[:-1])
    for i, edge in enumerate(edges[1:-1].tolist()):
        rows[edge - 3 * _BLOCK // 2 : edge + 3 * _BLOCK // 2] = max(sizes[i : i + 2])
    return rows


def _weigh(
    y: Floats, limit: Floats, edges: Ints, moves: Floats
) -> tuple[Floats, float, float]:
    """Each row's weight, the variance at a weight of 1, and the degrees of freedom."""
    seen = ~np.isnan(y)
    squares = np.zeros(len(y))
    squares[1:-1] = np.nan_to_num(np.minimum(_roughness(y), 3 * limit[1:-1])) ** 2 / 6
    overall = float(squares.sum() / seen.sum())
    if len(edges) == 2 or overall == 0:
        return seen.astype(np.float64), overall, float(seen.sum())
    inner = _widened(np.zeros(len(edges) - 1), edges) == 0
    for edge in edges[1:-1].tolist():
        inner[edge - _BLOCK // 2 : edge + _BLOCK // 2] = False
    counts = np.add.reduceat(inner & seen, edges[:-1], dtype=np.float64)
    own = np.add.reduceat(squares * inner, edges[:-1]) / np.maximum(counts, 1)
    # Readings hide any noise that is finer than their smallest step.
    hidden = min(moves[moves > 0].min() ** 2 / 12, overall)
    variances = np.maximum(own, max(hidden, 1e-6 * overall))
    weights = seen * overall / _widened(variances, edges)
    # Rows that stand still, or count for less than their due, tell little of the noise.
    due = np.repeat(own, edges[1:] - edges[:-1]) / overall
    return weights, overall, max(float(weights @ due), 3.0)
