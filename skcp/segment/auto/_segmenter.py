"""The segmenter that needs no tuning."""

from dataclasses import replace
from numbers import Real
from typing import Any, Literal

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._core._common import Bools, Floats, Ints, public
from ..._core._input import Observations
from ..._core._seasons import PERIOD, given_periods
from ..._core._sklearn import COUNT, POSITIVE_COUNT, PROBABILITY, Interval, StrOptions
from .._base import BaseSegmenter, Segmentation
from .._pieces import Pieces
from ._answer import Wishes, answer
from ._model import AutoModel
from ._parts import clock_of
from ._procedure import find_changes
from ._summary import TimedPieces, share_of


@public()
class AutoSegmenter(BaseSegmenter):
    """Find changes of level, trend, spread and season, with nothing to tune.

    Each column is taken as pieces, a season, a drift and noise, on the scale that suits
    it. Changes are tested against whichever of these the column turns out to have.
    Spikes and bursts that recur count as noise. With a time index, or an increasing
    numeric one, lines, seasons and drift follow elapsed time. A wandering series also
    gets the few turns that stand out in a plot, without p-values. No random numbers
    are drawn.

    Parameters
    ----------
    alpha : float, default=0.05
        The chance of reporting any tested change in a series that has none.
    change : {"auto", "level", "trend", "spread", "season"}, default="auto"
        Look for one kind of change only.
    max_changes : int, optional
        Report at most this many changes, the strongest.
    min_size : int, optional
        The fewest observed rows in a segment. By default 3, and 2 in series of fewer
        than 24 rows. A shorter excursion counts as an outlier.
    period : "auto", float, list of float or None, default="auto"
        The seasons' periods in rows, or in typical steps of a time index. "auto" finds
        up to two, and None allows for none.
    detail : {"main", "all"}, default="main"
        Report the changes that stand out in a plot, or all that pass their test.
    min_shift : float or str, optional
        Report the changes of at least this size, in the data's unit or as a percentage
        of the value before, such as "5%". It takes the place of `detail`.
    direction : {"both", "up", "down"}, default="both"
        Report rises or falls only.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The position of the first row of each new segment.
    labels_ : ndarray of int64
        The segment number of each row.
    change_kinds_ : ndarray of str
        "level", "trend", "spread" or "season" for each change. In `changes`, ``before``
        and ``after`` are then the levels on its two sides, slopes per step, standard
        deviations, or the season's size from trough to peak.
    minor_change_points_ : ndarray of int64
        The changes that pass their test but do not stand out, or are not asked for.
    model_ : AutoModel
        What was found behind the changes. Printing it gives a sentence.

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
        "change": [StrOptions({"auto", "level", "trend", "spread", "season"})],
        "max_changes": [COUNT, None],
        "min_size": [POSITIVE_COUNT, None],
        "period": PERIOD,
        "detail": [StrOptions({"main", "all"})],
        "min_shift": [Interval(Real, 0, None, closed="left"), str, None],
        "direction": [StrOptions({"both", "up", "down"})],
    }
    _own_gaps = True

    change_kinds_: np.ndarray
    minor_change_points_: Ints
    model_: AutoModel
    _lines: bool
    _time: Floats | None
    _levels: Floats
    _seasonal: Floats | None
    #: For each change a first place, and the chances added up from there.
    _places: list[tuple[int, Floats]]
    _sides: tuple[Floats, Floats]
    _movers: Bools
    #: Format 1 skipped a row for a gap in any of its columns.
    _whole_rows: bool

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        change: Literal["auto", "level", "trend", "spread", "season"] = "auto",
        max_changes: int | None = None,
        min_size: int | None = None,
        period: Any = "auto",
        detail: Literal["main", "all"] = "main",
        min_shift: float | str | None = None,
        direction: Literal["both", "up", "down"] = "both",
    ) -> None:
        self.alpha = alpha
        self.change = change
        self.max_changes = max_changes
        self.min_size = min_size
        self.period = period
        self.detail = detail
        self.min_shift = min_shift
        self.direction = direction

    def _check(self, series: Observations) -> None:
        if isinstance(self.min_shift, str):
            share_of(self.min_shift)
        if not isinstance(self.period, str):
            given_periods(self.period)

    def _min_size(self, series: Observations) -> int:
        return int(self.min_size or (3 if len(series.values) >= 24 else 2))

    def _search(self, series: Observations, seed: int) -> Segmentation:
        values, min_size = np.ascontiguousarray(series.values.T), self._min_size(series)
        clock = clock_of(series, self.period)
        findings = find_changes(values, clock, self.change, self.alpha, min_size)
        wishes = Wishes(
            self.change,
            self.detail,
            self.min_shift,
            self.direction,
            self.max_changes,
            min_size,
        )
        return answer(findings, series, clock, wishes)

    def _unsplit(self, series: Observations) -> Segmentation:
        return self._search(series, 0)

    def _pieces(self) -> Pieces:
        return TimedPieces(self._lines, self._time)

    def _kinds(self) -> list[str]:
        return list(self.change_kinds_.tolist())

    def _moved(self) -> Bools:
        return self._movers

    def _particulars(self, level: float) -> tuple[Ints, Floats, Floats]:
        series, tails = self._fitted_series(), [(1 - level) / 2, (1 + level) / 2]
        bounds = np.empty((2, len(self._places)), dtype=np.int64)
        for k, (first, chances) in enumerate(self._places):
            bounds[:, k] = first + np.searchsorted(chances, tails)
        places = series.from_caller(self.change_points_)
        # The change may lie anywhere among the skipped rows before an observed one.
        bounds[0] = series.rows[np.minimum(bounds[0], places) - 1] + 1
        bounds[1] = series.rows[np.maximum(bounds[1], places)]
        return bounds, *self._sides

    def _fitted_series(self) -> Observations:
        return replace(super()._fitted_series(), own_gaps=not self._whole_rows)

    def _fitted_without_season(self) -> Floats:
        check_is_fitted(self)
        return np.where(np.isnan(self._table), np.nan, self._levels)

    def _fitted_values(self) -> Floats:
        levels = self._fitted_without_season()
        return levels if self._seasonal is None else levels + self._seasonal

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        if "change_points_" in state:
            from ._format1 import upgrade

            upgrade(state)
