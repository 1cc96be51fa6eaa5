"""Open a fit that was saved in format 1, with the changes and intervals that it had.

That format keeps the series and the changes, and leaves the rest to be worked out. The
likelihoods here are the ones that define its intervals; no new fit uses them.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from ..._core._common import Floats, Ints
from ..._core._input import Observations
from ..._core._scaling import standardize, varying_columns
from .._details import moved_columns
from .._pieces import LevelPieces, LinePieces, Piece, SpreadPieces, weigh_explained

# What a richer kind of change must gain in log-likelihood before it is believed.
_JUMP_COST = _SPREAD_COST = 5.0
_RULED_OUT = 10.0
_LIMIT = 3.2  # in median absolute differences: three standard deviations if normal
_SCALE_WINDOW = 21


def upgrade(state: dict[str, Any]) -> None:
    """Add to a fitted `state`, in place, what format 2 stores."""
    series, kinds = Observations(state["_table"]), state["change_kinds_"].tolist()
    edges = [0, *series.from_caller(state["change_points_"]), len(series.values)]
    pieces = [Piece(series.values[a:b], series.rows[a:b]) for a, b in pairwise(edges)]
    shortest = state.pop("_spike_length")
    mean = _RobustLines(shortest) if state["_lines"] else _RobustLevels(shortest)
    places, sides = [], np.empty((2, len(kinds), series.n_columns))
    for k, (left, right) in enumerate(pairwise(pieces)):
        model = _RobustSpreads(mean) if kinds[k] == "spread" else mean
        rows = slice(edges[k], edges[k + 2])
        window = Piece(series.values[rows], series.rows[rows])
        profile = model.log_likelihoods(window, len(left.rows))
        chances = np.cumsum(np.exp(profile - profile.max()))
        places.append((int(edges[k]) + 1, chances / chances[-1]))
        sides[:, k] = model.contrast(left, right)
    levels = np.full_like(series.table, np.nan)
    levels[series.rows] = mean.fitted_all(pieces)
    state.update(
        minor_change_points_=np.empty(0, dtype=np.int64),
        _time=None,
        _levels=levels,
        _seasonal=None,
        _places=places,
        _sides=tuple(sides),
        _movers=moved_columns(pieces, kinds),
        _whole_rows=True,
    )


def _level_log_likelihoods(window: Piece, split: int) -> Floats:
    """A shift of level, which the spread follows if the two sides clearly differ."""
    plain = LevelPieces().log_likelihoods(window, split)
    values = varying_columns(window.values)
    sizes = np.array([[split], [len(values) - split]])
    variances = np.array([side.var(axis=0) for side in np.split(values, [split])])
    if variances.all() and sizes.min() >= 5:
        pooled = (sizes * variances).sum(axis=0) / len(values)
        if (sizes * np.log(pooled / variances)).sum(axis=0).max() > 2 * _SPREAD_COST:
            # A change of spread elsewhere must not draw the shift away.
            joint = SpreadPieces(own_mean=True).log_likelihoods(window, split)
            return np.where(plain > plain.max() - _RULED_OUT, joint, -np.inf)
    return plain


def _trend_log_likelihoods(window: Piece, split: int) -> Floats:
    """Two lines that meet, unless a jump between them is clear.

    Lines that need not meet can cross far from the change, and so place it poorly.
    """
    lines = LinePieces()
    broken = lines.log_likelihoods(window, split)
    values, rows = standardize(varying_columns(window.values)), window.rows
    values = standardize(values - lines.fitted(Piece(values, rows)))
    half = len(rows) // 2
    early = _explained_by_bend(values, rows, half)
    late = _explained_by_bend(values[::-1], rows[-1] - rows[::-1], len(rows) - half)
    sides = [Piece(values[:split], rows[:split]), Piece(values[split:], rows[split:])]
    explained = np.concatenate([early, late[::-1]])[:-1]
    bent = weigh_explained(explained, values - lines.fitted_all(sides), n_parameters=4)
    return broken if broken.max() - bent.max() > _JUMP_COST else bent


def _explained_by_bend(residuals: Floats, rows: Ints, count: int) -> Floats:
    """What a bend at each of the first `count` rows explains beyond one line."""
    time = (rows - rows[0]).astype(np.float64)
    steps = np.diff(time[:count], prepend=0.0)
    centred = time - time.mean()

    def hinge_sums(terms: Floats) -> Floats:
        # The sum over earlier rows of (bend's time - row's time) * term.
        earlier = np.cumsum(terms[:count], axis=0) - terms[:count]
        return np.cumsum(earlier.T * steps, axis=-1).T

    total = hinge_sums(np.ones(count))
    squares = time[:count] * total - hinge_sums(time)
    spare = (
        squares - total**2 / len(time) - hinge_sums(centred) ** 2 / (centred @ centred)
    )
    return hinge_sums(residuals) ** 2 / np.where(spare > 1e-9, spare, np.inf)[:, None]


def _without_spikes(window: Piece, shortest: int) -> Piece:
    clipped = np.column_stack([_clip_spikes(c, shortest) for c in window.values.T])
    return Piece(clipped, window.rows) if np.ptp(clipped, axis=0).any() else window


class _RobustLevels(LevelPieces):
    def __init__(self, shortest: int) -> None:
        self.shortest = shortest

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        return _level_log_likelihoods(_without_spikes(window, self.shortest), split)


class _RobustLines(LinePieces):
    def __init__(self, shortest: int) -> None:
        self.shortest = shortest

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        return _trend_log_likelihoods(_without_spikes(window, self.shortest), split)


class _RobustSpreads(SpreadPieces):
    """A change of spread about the levels or lines of `mean_model`."""

    def __init__(self, mean_model: _RobustLevels | _RobustLines) -> None:
        super().__init__()
        self.mean_model = mean_model

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        return self.mean_model.estimates(piece)

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        window = _without_spikes(window, self.mean_model.shortest)
        residuals = window.values - self.mean_model.fitted(window)
        return super().log_likelihoods(Piece(residuals, window.rows), split)


def _typical_step(steps: Floats) -> float:
    """The median of absolute differences, or of those above zero if most are zero.

    The rare moves of sparse counts and flags are their signal, not outliers.
    """
    moves = steps[steps > 0]
    if len(moves) == 0:
        return 0.0
    return float(np.median(steps if 2 * len(moves) > len(steps) + 1 else moves))


def _clip_spikes(column: Floats, shortest: int) -> Floats:
    """Clip `column` around its running median; a run of `shortest` rows survives."""
    if shortest < 2 or len(column) < 2 * shortest:
        return column.copy()
    centre = median_filter(column, 2 * shortest - 1, mode="mirror")
    steps = np.abs(np.diff(column, prepend=column[1]))
    typical = _typical_step(steps)
    window = min(_SCALE_WINDOW, len(column) - 1 | 1)
    limit = np.maximum(median_filter(steps, window, mode="mirror"), typical, out=steps)
    limit *= _LIMIT
    return np.clip(column, centre - limit, centre + limit, out=centre)
