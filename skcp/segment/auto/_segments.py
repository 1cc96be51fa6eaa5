"""Plain estimates in each segment, for columns that each have their own gaps."""

from typing import NamedTuple

import numpy as np

from ..._core._common import Floats, Ints
from .._pieces import Piece, Pieces


class Estimates(NamedTuple):
    """Of each column and piece; `residual` is the standard deviation about the line."""

    mean: Floats
    std: Floats
    slope: Floats
    residual: Floats
    middle: Floats


class TimedPieces(Pieces):
    """Levels or lines in elapsed time, for columns that each have their own gaps."""

    def __init__(self, lines: bool, time: Floats | None) -> None:
        self.changing, self.time = "slope" if lines else "mean", time

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        time = (
            piece.rows.astype(np.float64)
            if self.time is None
            else self.time[piece.rows]
        )
        edges = np.array([0, len(time)], dtype=np.int64)
        mean, std, slope, residual, middle = (
            each[:, 0] for each in estimate(piece.values.T, time, edges)
        )
        if self.changing == "mean":
            return {"mean": mean, "std": std}
        intercept = mean + slope * (time[0] - middle)
        return {"mean": mean, "std": residual, "intercept": intercept, "slope": slope}


@np.errstate(all="ignore")  # a piece may hold no row of a column, or a wild one
def estimate(values: Floats, time: Floats, edges: Ints) -> Estimates:
    """Least squares in each piece of `values`, which hold a column a row."""
    sizes, seen = np.diff(edges), ~np.isnan(values)

    def total(terms: Floats) -> Floats:
        return np.add.reduceat(terms, edges[:-1], axis=1, dtype=np.float64)

    def centred(terms: Floats) -> tuple[Floats, Floats]:
        # Taking a value of the piece off first is exact for a large offset.
        offset = np.fmax.reduceat(np.where(seen, terms, np.nan), edges[:-1], axis=1)
        offset = np.where(np.abs(offset) < 1e100, offset, 0.0)
        rest = np.where(seen, terms - np.repeat(offset, sizes, axis=1), 0.0)
        mean = total(rest) / count
        return offset + mean, np.where(seen, rest - np.repeat(mean, sizes, axis=1), 0.0)

    count = total(seen)
    (mean, y), (middle, t) = centred(values), centred(time)
    slope = np.where(count > 0, total(t * y) / np.maximum(total(t * t), 1e-300), np.nan)
    left = total((y - np.repeat(slope, sizes, axis=1) * t) ** 2)
    std = np.sqrt(total(y * y) / np.where(count > 1, count - 1, np.nan))
    residual = np.sqrt(left / np.where(count > 2, count - 2, np.nan))
    return Estimates(mean, std, slope, residual, middle)
