"""The segmenter that needs no tuning."""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import stdtrit
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from ..._background._explained import RegressorsMixin, covariates_of, read_explained
from ..._background._model import Change, course_of
from ..._background._seasons import PERIOD, given_periods
from ..._core._common import Bools, Floats, Ints, public, shared_docs
from ..._core._input import Observations
from ..._core._scale import Scale, from_scale, plain_scale, to_scale
from ..._core._sklearn import COUNT, POSITIVE_COUNT, PROBABILITY, Interval, StrOptions
from .._base import BaseSegmenter, Segmentation
from .._details import cells
from .._pieces import Pieces
from ._answer import ReportOptions, answer
from ._context import Context
from ._model import AutoModel
from ._parts import Setting, clock_of
from ._procedure import find_changes
from ._segments import TimedPieces
from ._sides import share_of


@public()
@shared_docs(RegressorsMixin)
class AutoSegmenter(RegressorsMixin, BaseSegmenter):
    """Find changes of level, trend, spread and season, with nothing to tune.

    Each column is taken as a level, a season, what its context explains, and noise, on
    the scale that suits it. The level may slope or drift, and may shift, at once or
    over several rows, or bend. A change is tested against every background that the
    data allow. Spikes and bursts that recur count as noise. With a time index, or an
    increasing numeric one, lines, seasons and drift follow elapsed time. A wandering
    series also gets the few turns that stand out in a plot, without p-values. No random
    numbers are drawn.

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
    covariates, holidays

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
    change_probability_ : ndarray of float
        For each row, the probability that a change, main or minor, begins there.
    model_ : AutoModel
        What was found behind the changes. Printing it gives a sentence.

    References
    ----------
    Harvey, "Forecasting, Structural Time Series Models and the Kalman Filter".

    de Jong and Penzer, "Diagnosing Shocks in Time Series".

    Siegmund and Yakir, "Tail Probabilities for the Null Distribution of Scanning
    Statistics".

    Examples
    --------
    >>> from skcp import AutoSegmenter
    >>> from skcp.datasets import load_nile
    >>> segmenter = AutoSegmenter().fit(load_nile())
    >>> segmenter.changes()[["position", "time", "before", "after"]].round()
       position  time  before  after
    0        28  1899  1098.0  850.0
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
        **RegressorsMixin._parameter_constraints,
    }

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
    _of_holidays: Floats | None
    _of_covariates: Floats | None
    #: For each column, the rows of its outliers, and its scale.
    _outliers: list[Ints]
    _scales: list[Scale]
    #: The standard errors of the differences, and each column's degrees of freedom.
    _errors: Floats
    _freedom: Floats
    _durations: Ints
    _probabilities: Floats
    _row_probabilities: Floats | None
    #: The changes that `min_shift`, `direction` or `max_changes` left out.
    _filtered: list[dict[str, Any]]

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
        covariates: Any = None,
        holidays: Any = None,
    ) -> None:
        self.alpha = alpha
        self.change = change
        self.max_changes = max_changes
        self.min_size = min_size
        self.period = period
        self.detail = detail
        self.min_shift = min_shift
        self.direction = direction
        self.covariates = covariates
        self.holidays = holidays

    @property
    def change_probability_(self) -> Floats:
        """For each row, the probability that a change of any kind begins there."""
        check_is_fitted(self)
        if self._row_probabilities is None:
            raise NotFittedError(
                "This AutoSegmenter was saved by an skcp that kept no probabilities. "
                "Fit it again to have change_probability_."
            )
        return self._row_probabilities

    def components(self, column: Any = None) -> pd.DataFrame:
        """Take a column apart, into parts that add up to it.

        Parameters
        ----------
        column : label or int, optional
            Needed if several columns were searched.

        Returns
        -------
        DataFrame
            With the series' index, and in its unit: ``level``, which holds the changes,
            the trend and the drift; ``season``; ``holidays``; ``covariates``, about
            their means; ``outliers``; and ``residual``. A missing row is NaN in all.
        """
        check_is_fitted(self)
        series = self._fitted_series()
        j = _place_of(column, series.names)
        values = series.table[:, j]
        parts = {
            name: np.zeros(len(values)) if table is None else table[:, j]
            for name, table in self._fitted_parts().items()
        }
        residual, outliers = values - sum(parts.values()), np.zeros(len(values))
        rows = self._outliers[j]
        outliers[rows], residual[rows] = residual[rows], 0.0
        frame = pd.DataFrame(parts | {"outliers": outliers, "residual": residual})
        frame[np.isnan(values)] = np.nan
        return frame if series.index is None else frame.set_axis(series.index)

    def adjusted(
        self, to: Literal["last", "first"] = "last"
    ) -> pd.Series | pd.DataFrame:
        """The series with its reported changes of level taken out.

        On a logarithmic scale they are taken out as ratios, so that the season and the
        noise keep their proportion to the level.

        Parameters
        ----------
        to : {"last", "first"}, default="last"
            The regime that keeps its values.

        Returns
        -------
        Series, or DataFrame for several columns
        """
        check_is_fitted(self)
        if to not in ("last", "first"):
            raise ValueError(f"to must be 'last' or 'first', got {to!r}.")
        series, shifts = self._fitted_series(), self.change_kinds_ == "level"
        changes = tuple(
            map(Change, self.change_points_[shifts], self._durations[shifts])
        )
        table, rows = series.table.copy(), np.arange(float(series.n_rows))
        for j, scale in enumerate(self._scales):
            before, after = (to_scale(scale, side[shifts, j]) for side in self._sides)
            sizes = np.nan_to_num(after - before) * self._movers[shifts, j]
            course = course_of(changes, sizes, rows)
            course -= course[-1] if to == "last" else 0.0
            moved = from_scale(scale, to_scale(scale, table[:, j]) - course)
            table[:, j] = np.where(course == 0, table[:, j], moved)
        frame = pd.DataFrame(table, series.index, series.columns)
        if series.n_columns > 1:
            return frame
        return frame.iloc[:, 0].rename(series.columns and series.columns[0])

    def _read_new(self, X: Any) -> Observations:
        return read_explained(X, self.covariates)

    def _check(self, series: Observations) -> None:
        if isinstance(self.min_shift, str):
            share_of(self.min_shift)
        if not isinstance(self.period, str):
            given_periods(self.period)

    def _min_size(self, series: Observations) -> int:
        return int(self.min_size or (3 if len(series.values) >= 24 else 2))

    def _search(self, series: Observations, seed: int) -> Segmentation:
        setting = Setting(
            *clock_of(series, self.period),
            self.period,
            Context.of(series, covariates_of(series), self.holidays),
            self._min_size(series),
            self.alpha,
        )
        values = np.ascontiguousarray(series.values.T)
        options = ReportOptions(
            self.change, self.detail, self.min_shift, self.direction, self.max_changes
        )
        findings = find_changes(values, setting, self.change)
        return answer(findings, series, setting, options)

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

    def changes(self, level: float = 0.95, *, details: bool = False) -> pd.DataFrame:
        """Describe each change.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of the intervals.
        details : bool, default=False
            Add the details that every segmenter has, and then ``duration``, the rows
            that the change took; ``difference_lower`` and ``difference_upper``, an
            interval for its size; and its ``probability``. An untested turn has NaN in
            the last three, and its ``lower`` and ``upper`` are its position.

        Returns
        -------
        DataFrame
            A row per change, as for any segmenter.
        """
        columns = self._change_columns(level)
        if details:
            columns = self._with_details(columns) | self._own_details(level)
        return pd.DataFrame(columns)

    def _own_details(self, level: float) -> dict[str, Any]:
        reach = self._errors * stdtrit(self._freedom, (1 + level) / 2)
        difference = self._sides[1] - self._sides[0]
        # What is searched on a curved scale, and any spread, cannot fall below zero.
        curved = np.array([scale["name"] != "values" for scale in self._scales])
        kinds = self.change_kinds_[:, None]
        positive = (kinds != "trend") & (curved | (kinds != "level"))
        least = np.where(positive, np.minimum(-self._sides[0], difference), -np.inf)
        lower, upper = (
            cells(each) if each.shape[1] > 1 else each[:, 0]
            for each in (np.maximum(difference - reach, least), difference + reach)
        )
        return {
            "duration": self._durations,
            "difference_lower": lower,
            "difference_upper": upper,
            "probability": self._probabilities,
        }

    def _fitted_series(self) -> Observations:
        return replace(super()._fitted_series(), own_gaps=not self._whole_rows)

    def _fitted_parts(self) -> dict[str, Floats | None]:
        return {
            "level": self._levels,
            "season": self._seasonal,
            "holidays": self._of_holidays,
            "covariates": self._of_covariates,
        }

    def _fitted_without_season(self) -> Floats:
        check_is_fitted(self)
        return np.where(np.isnan(self._table), np.nan, self._levels)

    def _fitted_values(self) -> Floats:
        _, *others = self._fitted_parts().values()
        return self._fitted_without_season() + sum(x for x in others if x is not None)

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        if "change_points_" not in state:
            return
        if version < 2:
            from ._format1 import upgrade

            upgrade(state)
        n_changes, n_columns = state["_sides"][0].shape
        state.update(
            _of_holidays=None,
            _of_covariates=None,
            _outliers=[np.empty(0, dtype=np.int64)] * n_columns,
            _scales=[plain_scale()] * n_columns,
            _errors=np.full((n_changes, n_columns), np.nan),
            _freedom=np.ones(n_columns),
            _durations=np.ones(n_changes, dtype=np.int64),
            _probabilities=np.full(n_changes, np.nan),
            _row_probabilities=None,
            _filtered=[],
        )


def _place_of(column: Any, names: list[Any]) -> int:
    """A number is a column's label if there is such a label, and else its position."""
    if column is None and len(names) == 1:
        return 0
    if column in names:
        return names.index(column)
    if isinstance(column, Integral) and -len(names) <= int(column) < len(names):
        return int(column)
    raise ValueError(f"column must be one of those searched, {names}, got {column!r}.")
