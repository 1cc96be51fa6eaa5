"""What a change is one of, which columns it moved, and what gaps cost a search."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._core._common import Bools, Floats, Ints
from .._core._input import Observations
from .._core._robust import long_run_variance
from ._pieces import Piece

#: The kind of a change, by the estimate that its `before` and `after` report.
KINDS = {
    "mean": "level",
    "median": "level",
    "slope": "trend",
    "std": "spread",
    "coefficients": "relation",
}
# The chance that a change names any column that stood still.
_FALSELY_NAMED = 0.01
# Gaps that cost fewer rows, or a smaller share, hardly weaken a test.
_FEW_ROWS, _SMALL_SHARE = 10, 0.1


def times_at(series: Observations, positions: Ints) -> Any:
    """The index label of each position; the position itself if there is no index."""
    return positions if series.index is None else series.index[positions]


def detail_columns(
    columns: dict[str, Any], series: Observations, kinds: Any, moved: Bools | None
) -> dict[str, Any]:
    """What `details=True` adds to the `columns` of a table of changes."""
    before, after = columns["before"], columns["after"]
    if before.dtype == object:
        difference = cells(map(np.subtract, after, before))
    else:
        difference = after - before
    details = {
        "kind": np.array([str(kind) for kind in kinds], dtype=object),
        "difference": difference,
        "earliest": times_at(series, columns["lower"]),
        "latest": times_at(series, columns["upper"]),
    }
    if moved is not None:
        names = series.names
        named = (tuple(names[j] for j in np.flatnonzero(row)) for row in moved)
        details["columns"] = np.fromiter(named, dtype=object)
    return details


def cells(rows: Any) -> np.ndarray:
    """A column of a table, with a tuple of numbers for each row that has several."""
    return np.fromiter((cell(np.atleast_1d(row)) for row in rows), dtype=object)


def cell(estimate: Floats) -> float | tuple[float, ...]:
    return float(estimate[0]) if len(estimate) == 1 else tuple(estimate.tolist())


def split_table(table: Floats, change_points: Ints) -> list[Piece]:
    """The segments of a table with a row for each of the caller's; gaps stay."""
    rows = np.arange(len(table), dtype=np.int64)
    edges = pairwise([0, *change_points, len(table)])
    return [Piece(table[a:b], rows[a:b]) for a, b in edges]


def measure(kind: str, left: Piece, right: Piece, *, sloped: bool) -> list[Floats]:
    """Plain estimates of the level, trend or spread on the two sides of a change.

    With `sloped`, each side is a line, and its level is that next to the change.
    """
    sides = []
    for piece in (left, right):
        mean, slope, centre = fit_line(piece.values, piece.rows)
        if kind == "trend":
            sides.append(slope)
        elif kind == "spread":
            rest = _residuals(piece.values, piece.rows, sloped)
            spare = np.maximum(np.isfinite(rest).sum(axis=0) - 1 - sloped, 1)
            sides.append(np.sqrt(np.nansum(rest**2, axis=0) / spare))
        else:
            sides.append(mean + sloped * slope * (right.rows[0] - 0.5 - centre))
    return sides


def fit_line(values: Floats, time: Any) -> tuple[Floats, Floats, Floats]:
    """Each column's mean, its slope, and the mean time of its observed values."""
    seen = np.isfinite(values)
    count = np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
    mean, centre = np.nansum(values, axis=0) / count, (time @ seen) / count
    offsets = seen * (time[:, None] - centre)
    squares = (offsets**2).sum(axis=0)
    cross = np.nansum(offsets * (values - mean), axis=0)
    return mean, cross / np.where(squares > 0, squares, 1.0), centre


def moved_columns(pieces: list[Piece], kinds: Any) -> Bools:
    """For each change, the columns that differ clearly, or else the one that does most.

    A method may have found a change of level by its spread, or the other way round.
    """
    n_columns = pieces[0].values.shape[1]
    moved = np.ones((len(kinds), n_columns), dtype=bool)
    if n_columns == 1:
        return moved
    for i, (left, right) in enumerate(pairwise(pieces)):
        of_mean, of_spread = evidence(left, right, sloped=kinds[i] == "trend")
        own = of_spread if kinds[i] == "spread" else of_mean
        if kinds[i] == "relation":  # the other columns are its inputs
            moved[i, 1:] = False
            continue
        bar = clear_evidence(n_columns)
        if own.max() < bar or kinds[i] not in KINDS.values():
            own = np.maximum(of_mean, of_spread)
        moved[i] = own >= min(bar, own.max())
    return moved


def clear_evidence(n_columns: int) -> float:
    """The normal score that columns that stood still seldom reach."""
    return float(-ndtri(_FALSELY_NAMED / (2 * n_columns)))


def evidence(left: Piece, right: Piece, sloped: bool = False) -> tuple[Floats, Floats]:
    """Normal scores of the change in each column's mean (or line), and its spread."""
    values = np.concatenate([left.values, right.values])
    values = values - np.fmin.reduce(values)
    reach = np.fmax.reduce(values)
    values = values / np.where(reach > 0, reach, 1.0)
    rows, split = np.concatenate([left.rows, right.rows]), len(left.rows)
    of_mean, residuals = _difference(values, rows, split, sloped)
    return of_mean, _difference(np.abs(residuals), rows, split, False)[0]


def _difference(
    values: Floats, rows: Ints, split: int, sloped: bool
) -> tuple[Floats, Floats]:
    """The normal score of what a cut at `split` explains, and the residuals then."""
    sides = (slice(split), slice(split, None))
    cut = np.concatenate([_residuals(values[s], rows[s], sloped) for s in sides])
    whole = _residuals(values, rows, sloped)
    explained = np.nansum(whole**2, axis=0) - np.nansum(cut**2, axis=0)
    # The values span 0 to 1, so the floor stands for rounding error.
    variance = np.maximum(long_run_variance(cut, 2 + 2 * sloped), 1e-20)
    return np.sqrt(np.maximum(explained - 1e-12, 0.0) / variance), cut


def _residuals(values: Floats, rows: Ints, sloped: bool) -> Floats:
    """Each column less its mean or its line; gaps stay."""
    mean, slope, centre = fit_line(values, rows)
    return values - mean - (slope * (rows[:, None] - centre) if sloped else 0.0)


def rows_lost_to_gaps(series: Observations) -> str:
    """A warning if gaps in some columns keep many rows of another from the search."""
    if series.own_gaps or series.n_columns == 1 or series.complete:
        return ""
    present = np.isfinite(series.table).sum(axis=0)
    most = int(present.max())
    lost = most - len(series.values)
    if lost < max(_FEW_ROWS, _SMALL_SHARE * most):
        return ""
    return (
        f"Gaps, most of them in column {series.names[present.argmin()]!r}, keep "
        f"{lost:,} of the {most:,} values of column {series.names[present.argmax()]!r} "
        "out of the search, because a row with any missing value is skipped. Drop or "
        "fill that column, or use AutoSegmenter, which keeps each column's own gaps."
    )
