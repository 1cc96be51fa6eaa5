"""What the five published segmenters share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.utils import Tags

from ..._core._common import Floats
from ..._core._input import Observations
from ..._core._sklearn import COUNT, POSITIVE_COUNT, PROBABILITY
from .._base import BaseSegmenter, Segmentation
from .._pieces import LevelPieces, Piece
from ._driver import Changes
from ._scans import Scan


class ScanSegmenter(BaseSegmenter):
    """A segmenter that scans for one change at a time with a test of level `alpha`.

    Attributes
    ----------
    statistic_ : float
        The largest value of `profile_`.
    critical_value_ : float
        The level that it must pass.
    p_value_ : float
        Its p-value.
    """

    alpha: float
    max_changes: int | None
    min_size: int
    profile_: Floats
    statistic_: float
    p_value_: float
    _critical_value: float

    _parameter_constraints = {
        "alpha": [PROBABILITY],
        "max_changes": [COUNT, None],
        "min_size": [POSITIVE_COUNT],
    }

    @property
    def critical_value_(self) -> float:
        """The level that `profile_` must pass."""
        return self._critical_value

    def _critical_value_of(self, scan: Scan) -> float:
        return float(scan.as_published(np.array(scan.critical_value(self.alpha))))

    def _needs_non_negative(self) -> bool:
        return False

    def _refuse_negative(self, series: Observations, way_through: str) -> None:
        series.refuse(
            series.table < 0,
            "Negative values in data",
            f"{type(self).__name__} takes values of 0 or more, such as the gaps "
            "between sorted times. A transformer before it can make values negative: "
            "Deseasonalizer does unless keep_level=True, and so do BoxCox, Prewhitener "
            f"and StandardScaler. Leave that step out, or {way_through} for values "
            "of any sign.",
        )

    def _unsplit(self, series: Observations) -> Segmentation:
        attributes = {
            "profile_": np.full(series.n_rows, np.nan),
            "_critical_value": np.nan,
            "statistic_": np.nan,
            "p_value_": 1.0,
        }
        return Segmentation(attributes=attributes)

    def _report(
        self,
        series: Observations,
        scan: Scan,
        found: Changes,
        skipped: int = 0,
        **attributes: Any,
    ) -> Segmentation:
        """Describe a scan that began after `skipped` observed rows."""
        profile = self._at_rows(series, scan.as_published(scan.whole_profile), skipped)
        attributes |= {
            "profile_": profile,
            "statistic_": float(np.nanmax(profile)),
            "p_value_": scan.p_value(0, scan.n_rows),
        }
        attributes["_critical_value"] = self._critical_value_of(scan)
        positions = np.array(found.positions, dtype=np.int64) + skipped
        return Segmentation(positions, np.array(found.p_values, float), attributes)

    def _at_rows(
        self, series: Observations, splits: Floats, skipped: int = 0
    ) -> Floats:
        """Put a value per split at the caller's rows, where `min_size` allows one."""
        size, n = self.min_size, len(splits) + 1
        placed = np.full((series.n_rows, *splits.shape[1:]), np.nan)
        rows = series.rows[skipped:][size : n - size + 1]
        placed[rows] = splits[size - 1 : n - size]
        return placed

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = self._needs_non_negative()
        return tags


class RescaledPieces(LevelPieces):
    """Estimates in the caller's unit, and intervals on the scale that was searched."""

    def __init__(self, rescale: Callable[[Floats], Floats]) -> None:
        self.rescale = rescale

    def log_likelihoods(self, window: Piece, split: int) -> Floats:
        rescaled = Piece(self.rescale(window.values), window.rows)
        return super().log_likelihoods(rescaled, split)
