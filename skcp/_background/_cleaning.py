"""Make a column's noise of one size: weigh its stretches, and tame its outliers."""

import math

import numpy as np
from scipy.ndimage import median_filter

from .._core._common import Floats, Ints
from ._merging import merging_losses, shifts_at
from ._model import ROUNDING, Signal
from ._outliers import without_outliers

# The median of this many rows' roughness outlasts a spike or a step.
_BLOCK, _FEWEST_BLOCKS = 8, 3
_BLOCK_NOISE = 0.55  # the standard deviation of its logarithm, in normal noise
# Moves up to this quantile are usual, so that a common second mode is no outlier.
_USUAL = 0.875
_LIMIT = 1.3  # in usual moves: 2.8 standard deviations of normal noise
_WILDEST = 1e60  # in usual moves; fourth powers of it do not overflow


def clean(values: Floats, time: Floats, min_size: int) -> tuple[Signal, float, float]:
    """The signal for the search, and the centre and unit that give `values` back."""
    seen = values == values
    y = values if seen.all() else values[seen]
    if len(y) < 4:
        return Signal.empty(time), float(y.mean()) if len(y) else 0.0, 1.0
    few = np.sort(y[:: len(y) // 9 + 1])
    centre = float(few[len(few) // 2])
    y = y / 2 - centre / 2  # halves cannot overflow
    usual = _usual_move(np.abs(y[1:] - y[:-1]))
    if usual == 0:
        return Signal.empty(time), centre, 1.0
    wildest = min(_WILDEST * usual, 1e308)
    y = np.minimum(np.maximum(y, -wildest, out=y), wildest, out=y) / usual
    edges, limits = _stretches(y), np.full(1, _LIMIT)
    if len(edges) > 2:
        moves = np.split(np.abs(y[1:] - y[:-1]), edges[1:-1])
        limits = _LIMIT * np.array([_usual_move(each) or 1.0 for each in moves])
    limit = _widened(limits, edges)
    if min_size > 1:
        y = without_outliers(y, limit, min_size)
    weights, noise, n_free = _weigh(y, limit, edges)
    y[weights == 0] = 0.0
    floor = ROUNDING * float(np.ptp(y)) ** 2
    unit = math.sqrt(noise + floor) or 1.0
    y /= unit
    if len(y) < len(values):
        whole = np.zeros((2, len(values)))
        whole[:, seen] = y, weights
        y, weights = whole
    signal = Signal(y, weights, time, n_free, floor / unit**2 or ROUNDING)
    return signal, centre, 2 * usual * unit


def _usual_move(moves: Floats) -> float:
    """The rare moves of sparse counts and flags are their signal, not outliers."""
    ordered = np.sort(moves[:: len(moves) // 4000 | 1])
    if len(ordered) == 0 or ordered[-1] == 0:
        ordered = np.sort(moves[moves > 0])
        return 2 * float(ordered[len(ordered) // 2]) if len(ordered) else 0.0
    middle = (ordered.searchsorted(0.0, "right") + len(ordered)) // 2
    return float(max(ordered[int(_USUAL * (len(ordered) - 1))], 2 * ordered[middle]))


def _roughness(y: Floats) -> Floats:
    """Second differences, which a slope does not raise."""
    return np.abs(y[2:] - 2 * y[1:-1] + y[:-2])


def _stretches(y: Floats) -> Ints:
    """The edges of the stretches in which the noise is of one size."""
    count, edges = (len(y) - 2) // _BLOCK, np.array([0, len(y)], dtype=np.int64)
    if count < 2 * _FEWEST_BLOCKS:
        return edges
    blocks = np.sort(_roughness(y)[: count * _BLOCK].reshape(count, _BLOCK))
    logs = np.log(blocks[:, _BLOCK // 2] + 1e-3)  # a thousandth of a move is none
    moves = logs[1:] - logs[:-1]
    logs /= max(math.sqrt(moves @ moves / (2 * count)), _BLOCK_NOISE)
    # One or two odd blocks make no stretch.
    usual = median_filter(logs, 2 * _FEWEST_BLOCKS - 1, mode="mirror")
    logs = np.clip(logs, usual - 2, usual + 2)
    clear = merging_losses(logs, np.ones(count)) > 2 * math.log(count) + 6
    shifts = shifts_at(np.flatnonzero(clear), _FEWEST_BLOCKS, count)
    found = [(start + width // 2) * _BLOCK + 1 for start, width in shifts]
    return np.array([0, *found, len(y)], dtype=np.int64)


def _widened(sizes: Floats, edges: Ints) -> Floats:
    """Each row's stretch's size. An edge is known to a block, so there the larger."""
    rows = sizes.repeat(edges[1:] - edges[:-1])
    for i, edge in enumerate(edges[1:-1].tolist()):
        rows[edge - 3 * _BLOCK // 2 : edge + 3 * _BLOCK // 2] = max(sizes[i : i + 2])
    return rows


def _weigh(y: Floats, limit: Floats, edges: Ints) -> tuple[Floats, float, float]:
    """Each row's weight, the variance at a weight of 1, and the degrees of freedom."""
    seen, squares = y == y, np.zeros(len(y))
    # A jump counts as a large move, and a burst's blank rows as none.
    squares[1:-1] = np.fmax(np.minimum(_roughness(y), 3 * limit[1:-1]), 0.0) ** 2 / 6
    count = float(np.count_nonzero(seen))
    overall = float(squares.sum()) / count
    if len(edges) == 2 or overall == 0:
        return seen.astype(np.float64), overall, count
    inner = seen.copy()
    for edge in edges[1:-1].tolist():
        inner[edge - _BLOCK // 2 : edge + _BLOCK // 2] = False
    counts = np.add.reduceat(inner, edges[:-1], dtype=np.float64)
    own = np.add.reduceat(squares * inner, edges[:-1]) / np.maximum(counts, 1)
    # Readings hide any noise that is finer than their smallest step.
    moves = np.abs(y[1:] - y[:-1])
    hidden = min(moves[moves > 0].min() ** 2 / 12, overall)
    variances = np.maximum(own, max(hidden, 1e-6 * overall))
    weights = seen * overall / _widened(variances, edges)
    # Rows that stand still, or count for less than their due, tell little of the noise.
    due = own.repeat(edges[1:] - edges[:-1]) / overall
    return weights, overall, max(float(weights @ due), 3.0)
