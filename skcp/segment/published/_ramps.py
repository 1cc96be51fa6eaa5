"""Gradual changes: a continuous broken line that may begin flat.

A change at position k puts a knot at the time of row k - 1, the last on the old line.
"""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.special import stdtr

from ..._core._common import Floats, Ints
from ..._core._jit import kernel
from ..._core._scaling import standardize, varying_columns
from .._pieces import Piece, Pieces, weigh_explained
from ._driver import Changes, any_change_p_value, keep_strongest, search
from ._laws import Shape, joint_p_value
from ._profiles import explained_shares
from ._scans import StudentScan

# A finer grid is only rounding off sharp corners, and would be slow to prune.
_MOST_SEEDS = 1000


def find_ramps(
    ramps: StudentScan,
    kinks: StudentScan,
    alpha: float,
    max_changes: int | None,
    knots: Ints,
) -> tuple[Changes, bool]:
    """The changes of slope, and whether the series is flat before the first.

    The published test of a ramp against a constant decides whether anything changed.
    Further changes start from a slope, so they are kinks in a line. `knots` are
    those of an evident broken line, which shows a zigzag that no single ramp does.
    """
    n, whole = ramps.n_rows, ramps.p_value(0, ramps.n_rows)
    overall = any_change_p_value(ramps, _line_p_value(ramps, knots))
    if max_changes == 0 or overall > alpha:
        return Changes([], []), True
    seeds = knots.tolist() if len(knots) <= _MOST_SEEDS else []
    one_ramp = max_changes == 1 and whole <= alpha
    positions, p_values = ([], []) if one_ramp else search(kinks, alpha, seeds)
    if not positions:
        if whole > alpha:
            return Changes([], []), True
        return Changes([ramps.best(0, n).position], [whole]), True

    found = Changes(positions, [max(p, overall) for p in p_values])
    positions, p_values = keep_strongest(kinks, found, max_changes)
    stop = positions[1] if len(positions) > 1 else n
    start = ramps.best(0, stop).position
    flat_p_value = max(ramps.p_value(0, stop) * (n / stop), overall)
    flat = flat_p_value <= alpha and _slope_p_value(kinks, stop, start) > alpha / 5
    if flat:
        positions[0], p_values[0] = start, flat_p_value
    return Changes(positions, p_values), flat


def _line_p_value(scan: StudentScan, knots: Ints) -> float:
    if not len(knots):
        return 1.0
    fitted = broken_line(scan.values, scan.time, knots)
    return joint_p_value(
        scan.values, scan.values - fitted, scan.factors, len(knots) + 1
    )


def _slope_p_value(kinks: StudentScan, stop: int, start: int) -> float:
    """Test the best kink in rows 0..stop against a ramp from a flat beginning."""
    values, time, dof = kinks.values[:stop], kinks.time[:stop], max(stop - 4, 1)
    squares = []
    for position, flat in ((start, True), (kinks.best(0, stop).position, False)):
        line = broken_line(values, time, np.array([position]), flat)
        squares.append(((values - line) ** 2).sum(axis=0) + 1e-18)
    gain = float(((squares[0] / squares[1] - 1) / kinks.factors).max())
    return 2 * float(stdtr(dof, -np.sqrt(dof * max(gain, 0.0)))) * kinks.n_columns


def _fit_knots(
    values: Floats, time: Floats, positions: Ints, flat_start: bool = False
) -> tuple[Floats, Floats]:
    """Least squares in O(n): the times of the knots, and each column's height there."""
    inner = time[positions - 1]
    flat_start = flat_start and len(inner) > 0
    knots = np.unique(
        np.concatenate([inner, time[-1:] if flat_start else time[[0, -1]]])
    )
    if len(knots) == 1:
        return knots, values.mean(axis=0, keepdims=True)
    bands, moments = _normal_equations(values - values[0], time, knots)
    return knots, values[0] + solveh_banded(bands, moments)


@kernel
def _normal_equations(
    values: Floats, time: Floats, knots: Floats
) -> tuple[Floats, Floats]:
    """For a tent function at each knot; before the first knot the line is flat."""
    bands, moments = np.zeros((2, len(knots))), np.zeros((len(knots), values.shape[1]))
    piece = 0
    for row in range(len(time)):
        while time[row] > knots[piece + 1]:
            piece += 1
        upper = max(time[row] - knots[piece], 0.0) / (knots[piece + 1] - knots[piece])
        lower = 1 - upper
        bands[0, piece + 1] += lower * upper
        bands[1, piece] += lower**2
        bands[1, piece + 1] += upper**2
        for j in range(values.shape[1]):
            moments[piece, j] += lower * values[row, j]
            moments[piece + 1, j] += upper * values[row, j]
    return bands, moments


def broken_line(
    values: Floats, time: Floats, positions: Ints, flat_start: bool = False
) -> Floats:
    """The fitted value of each row."""
    return _heights_at(time, *_fit_knots(values, time, positions, flat_start))


def _heights_at(time: Floats, knots: Floats, heights: Floats) -> Floats:
    return np.column_stack([np.interp(time, knots, column) for column in heights.T])


class RampPieces(Pieces):
    """The pieces of one continuous broken line; `before` and `after` are slopes."""

    changing = "slope"

    def __init__(self, series: Piece, positions: Ints, flat_start: bool) -> None:
        time = series.rows.astype(np.float64)
        self.flat_until = series.rows[positions[0]] if len(positions) else np.inf
        self.flat_start = flat_start
        if len(positions):
            self.line = _fit_knots(series.values, time, positions, flat_start)
        else:
            self.line = time[:1], super().estimates(series)["mean"][None]

    def fitted(self, piece: Piece) -> Floats:
        return _heights_at(piece.rows.astype(np.float64), *self.line)

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        fitted, size = self.fitted(piece), len(piece.rows)
        knots, heights = self.line
        end = int(np.searchsorted(knots, piece.rows[-1]))
        slope = np.zeros(heights.shape[1])
        if 0 < end < len(knots):
            slope = (heights[end] - heights[end - 1]) / (knots[end] - knots[end - 1])
        squares = ((piece.values - fitted) ** 2).sum(axis=0)
        return {
            "mean": super().estimates(piece)["mean"],
            "std": np.sqrt(squares / (size - 1 if size > 1 else np.nan)),
            "intercept": fitted[0],
            "slope": slope,
        }

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        values, time = standardize(varying_columns(window.values)), window.rows * 1.0
        flat = self.flat_start and window.rows[0] < self.flat_until
        shape: Shape = "gradual" if flat else "kink"
        residuals = values - broken_line(values, time, np.array([split]), flat)
        totals = (values**2).sum(axis=0)
        if not flat:
            centred = time - time.mean()
            totals -= (centred @ values) ** 2 / (centred @ centred)
        explained = explained_shares(values, time, shape).T * totals
        return weigh_explained(explained, residuals, n_parameters=3 if flat else 4)
