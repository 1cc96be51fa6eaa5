"""The segmenter that needs no tuning."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..._core._common import public
from ..._core._input import Observations
from ..._core._sklearn import COUNT, POSITIVE_COUNT, PROBABILITY, StrOptions
from .._base import BaseSegmenter, Segmentation
from .._pieces import Pieces
from ._locate import RobustLevels, RobustLines, RobustSpreads
from ._procedure import Findings, find_changes
from ._spikes import spike_length


@public()
@dataclass(frozen=True)
class AutoModel:
    """What an `AutoSegmenter` chose.

    Attributes
    ----------
    change : {"level", "trend", "spread"}
        Whether the segments are levels or lines, or differ in their spread alone.
    wandering : bool
        Whether the series is smooth or wandering, so that `alpha` does not apply.
    autocorrelation : float
        The noise's lag-1 autocorrelation, at least 0; the largest over the columns.
    """

    change: str
    wandering: bool
    autocorrelation: float

    @property
    def alpha_applies(self) -> bool:
        """Whether the changes were tested, and so have p-values."""
        return not self.wandering

    def __str__(self) -> str:
        pieces = {"level": "levels", "trend": "line pieces", "spread": "spreads"}
        if self.wandering:
            return (
                f"{pieces[self.change]} through a smooth or wandering series; alpha "
                "does not apply, and the changes have no p-value"
            )
        return (
            f"{pieces[self.change]} in stationary noise with lag-1 autocorrelation "
            f"{self.autocorrelation:.2f}"
        )


@public()
class AutoSegmenter(BaseSegmenter):
    """Find changes of level, trend and spread, with nothing to tune.

    From the data alone it decides between level shifts and line pieces, allows for
    autocorrelation and outliers, and looks for changes of spread. It draws no random
    numbers. A smooth or wandering series has no stationary noise to test against:
    there it reports the few turns that stand out in a plot, without p-values, and
    `alpha` does not apply. Remove a seasonal cycle first, with `Deseasonalizer`.

    Parameters
    ----------
    alpha : float, default=0.05
        The chance of reporting any change in a series that has none.
    change : {"auto", "level", "trend", "spread"}, default="auto"
        Look for one kind of change only.
    max_changes : int, optional
        Report at most this many changes, the strongest.
    min_size : int, optional
        The fewest observed rows in a segment. By default 5, and down to 2 in series
        of fewer than 40 rows. A shorter excursion counts as an outlier.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The position of the first row of each new segment.
    labels_ : ndarray of int64
        The segment number of each row.
    change_kinds_ : ndarray of str
        "level", "trend" or "spread" for each change. In `changes`, ``before`` and
        ``after`` are then means, slopes per row or standard deviations.
    model_ : AutoModel
        What was chosen. Printing it gives a sentence.

    Examples
    --------
    >>> from skcp import AutoSegmenter
    >>> from skcp.datasets import load_nile
    >>> segmenter = AutoSegmenter().fit(load_nile())
    >>> segmenter.changes()[["position", "time", "lower", "upper"]]
       position  time  lower  upper
    0        28  1899     26     30
    >>> segmenter.model_.change
    'level'
    """

    _parameter_constraints = {
        "alpha": [PROBABILITY],
        "change": [StrOptions({"auto", "level", "trend", "spread"})],
        "max_changes": [COUNT, None],
        "min_size": [POSITIVE_COUNT, None],
    }

    change_kinds_: np.ndarray
    _lines: bool
    _spike_length: int

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        change: Literal["auto", "level", "trend", "spread"] = "auto",
        max_changes: int | None = None,
        min_size: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.change = change
        self.max_changes = max_changes
        self.min_size = min_size

    def _min_size(self, series: Observations) -> int:
        return int(self.min_size or min(max(len(series.values) // 8, 2), 5))

    def _search(self, series: Observations, seed: int) -> Segmentation:
        findings = find_changes(
            series.values,
            series.rows,
            change=self.change,
            alpha=self.alpha,
            min_size=self._min_size(series),
            max_changes=self.max_changes,
        )
        return self._report(findings, series)

    def _unsplit(self, series: Observations) -> Segmentation:
        return self._report(Findings(lines=self.change == "trend"), series)

    def _report(self, findings: Findings, series: Observations) -> Segmentation:
        shape = "trend" if findings.lines else "level"
        only_spread = findings.of_spread.any() and findings.of_spread.all()
        model = AutoModel(
            change="spread" if only_spread or self.change == "spread" else shape,
            wandering=findings.wandering,
            autocorrelation=float(findings.autocorrelation),
        )
        attributes = {
            "model_": model,
            "change_kinds_": np.where(findings.of_spread, "spread", shape),
            "_lines": findings.lines,
            "_spike_length": spike_length(self._min_size(series)),
        }
        return Segmentation(findings.change_points, findings.p_values, attributes)

    def _pieces(self) -> RobustLevels | RobustLines:
        return (RobustLines if self._lines else RobustLevels)(self._spike_length)

    def _pieces_at(self, change: int) -> Pieces:
        of_spread = self.change_kinds_[change] == "spread"
        return RobustSpreads(self._pieces()) if of_spread else self._pieces()
