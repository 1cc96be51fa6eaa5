"""Changes of level among outliers."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from scipy.ndimage import median_filter

from ...._core._common import Bools, Floats
from ...._core._robust import robust_scale
from ..._details import moved_columns
from ..._pieces import Piece, Pieces, _add_columns
from .._dispersion import clear_factor
from .._interface import Cost
from .._profile import CostPieces
from .._sums import middle
from ._biweight import OUTLIER, REACH, Biweight, best_level, biweight
from ._functional import functional_pass
from ._mean import MeanCost
from ._resolution import resolution

# A running median of this many rows stands up to a fifth of them being outliers.
_WINDOW = 15
# The noise is measured out to this many deviations. That is beyond `REACH`, because
# rows that cross the reach as the level moves add to what a needless change gains.
_NOISE_REACH = 4.0


class RobustCost(Cost):
    """The squared error over `scale` squared, of which no row adds more than 9."""

    takes_scale = has_noise_scale = True
    has_random_access = False
    tile = 8

    def prepare(self) -> None:
        order = np.argsort(self.values.T, axis=1)
        steps = np.diff(np.take_along_axis(self.values.T, order, axis=1), prepend=0)
        steps[:, 0] = 0.0
        # Values further apart than this share no level. Closing the gap changes no
        # cost, and keeps the digits that a wild value would take.
        widest = 3 * REACH * self.scale[:, None]
        steps = np.minimum(steps, widest) / self.scale[:, None]
        self.ordered = np.ascontiguousarray(np.cumsum(steps, axis=1))
        self.ranks = np.empty(order.shape, dtype=np.int64)
        np.put_along_axis(self.ranks, order, np.arange(self.n_rows), axis=1)

    @property
    def search_name(self) -> str:
        return "fpop" if self.n_columns == 1 else "pelt"

    def new_pass(self) -> Biweight:
        return biweight(self.ordered, self.ranks)

    def own_pass(self, job: Any) -> Iterator[int] | None:
        # The general search takes a segment's length for each of some 50 segments an
        # end, and this one, with few starts to prune by, as much for each row.
        if self.n_columns > 1 or 50 * len(job.positions) < self.n_rows:
            return None
        return functional_pass(self.ordered[0, self.ranks[0]], job)

    def backwards(self) -> Self:
        return self._copy(ranks=self.ranks[:, ::-1].copy())

    def with_random_access(self) -> Cost:
        cleaned = _cleaned(self.values, REACH * self.scale)
        cost = MeanCost(cleaned, self.rows, self.scale)
        cost.constant = OUTLIER * float((cleaned != self.values).sum())
        return cost

    def local_residuals(self) -> Floats:
        return self.with_random_access().local_residuals()

    @classmethod
    def noise_model(cls, values: Floats) -> tuple[type[Cost], Floats]:
        cleaned = _cleaned(values, _NOISE_REACH * _rough_noise(values))
        return MeanCost, cleaned if np.ptp(cleaned) > 0 else values

    @classmethod
    def default_min_size(cls, n_columns: int) -> int:
        # In fewer rows, a few like outliers in a row would pay for their own segment.
        return 5

    @classmethod
    def pieces(cls, scale: Floats) -> Pieces:
        return _InlierPieces(cls, scale)


def _running_median(values: Floats) -> Floats:
    size = min(_WINDOW, len(values) - 1 | 1)
    # Column by column, for which scipy has a faster way.
    return np.column_stack([median_filter(x, size, mode="mirror") for x in values.T])


def _cleaned(values: Floats, reach: Floats) -> Floats:
    """The values, with the running median for those beyond `reach` of it."""
    medians = _running_median(values)
    return np.where(np.abs(values - medians) > reach, medians, values)


def _rough_noise(values: Floats) -> Floats:
    """A deviation that outliers, a trend, autocorrelation and ties hardly mislead."""
    steps, about = np.abs(np.diff(values, axis=0)), values - _running_median(values)
    typical = np.maximum(robust_scale(about), robust_scale(steps) / 2**0.5)
    # Where most rows are tied, the others may all be outliers.
    return np.where(np.median(steps, axis=0) > 0, typical, resolution(steps))


class _InlierPieces(CostPieces):
    """The mean and deviation of the rows within reach of a segment's level."""

    def __init__(self, kind: type[Cost], scale: Floats) -> None:
        super().__init__(kind)
        self.scale = scale

    def estimates(self, piece: Piece) -> dict[str, Floats]:
        scores, inliers = self._scores(piece.values, piece.values)
        count, kept = inliers.sum(axis=0), np.where(inliers, scores, 0.0)
        variance = (kept**2).sum(axis=0) / np.where(count > 1, count - 1, np.nan)
        return {
            "mean": self._level(piece.values),
            "std": self._scale(piece.values) * np.sqrt(variance),
            "outliers": len(scores) - count,
        }

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        (before, near_before), (after, near_after) = (
            self._scores(window.values, side)
            for side in np.split(window.values, [split])
        )
        inliers = np.concatenate([near_before[:split], near_after[split:]])
        noise = np.where(inliers, np.concatenate([before[:split], after[split:]]), 0.0)
        # A scale that was given need not be the noise's, nor allow for correlation.
        variance = (noise**2).sum(axis=0) / inliers.sum(axis=0)
        saved = after**2 - before**2
        # Under normal noise, what a row saves on its own side has a variance of four
        # times its mean times the noise's. Rows near the reach make that more.
        own = np.concatenate([saved[:split], -saved[split:]])
        implied = own.var(axis=0) / np.maximum(4 * own.mean(axis=0), 1e-12)
        variance = np.maximum(variance, implied) * clear_factor(noise, 2) + 1e-12
        return _add_columns(np.cumsum(saved, axis=0)[:-1] / (2 * variance), noise)

    def moved(self, left: Piece, right: Piece) -> Bools:
        sides = [self._without_outliers(left), self._without_outliers(right)]
        return moved_columns(sides, ["level"])[0]

    def _scale(self, values: Floats) -> Floats:
        """The fitted scale, or a rough one for a series that was not searched."""
        if np.isnan(self.scale).any():
            return _rough_noise(values) if len(values) > 1 else np.ones(values.shape[1])
        return self.scale

    def _level(self, values: Floats) -> Floats:
        center, scale = middle(values), self._scale(values)
        scores = (values - center) / scale
        return center + scale * np.array([best_level(column) for column in scores.T])

    def _scores(self, values: Floats, segment: Floats) -> tuple[Floats, Bools]:
        """`values` from the segment's level, cut off at the reach; and the inliers."""
        scores = (values - self._level(segment)) / self._scale(segment)
        return np.clip(scores, -REACH, REACH), np.abs(scores) < REACH

    def _without_outliers(self, piece: Piece) -> Piece:
        inliers = self._scores(piece.values, piece.values)[1]
        return Piece(np.where(inliers, piece.values, np.nan), piece.rows)
