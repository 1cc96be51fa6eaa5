"""The segmenter contract."""

from abc import ABC
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._common import Bools, Floats, Ints, public
from .._core._estimator import SeriesEstimator
from .._core._index import warn_caller
from .._core._input import Observations, read_input
from ..metrics._labels import labels_or_none
from ..metrics._segmentation import (
    change_points_to_labels,
    covering,
    segment_edges,
    segmentation_score,
    true_change_points,
)
from ._details import (
    KINDS,
    cells,
    detail_columns,
    moved_columns,
    rows_lost_to_gaps,
    times_at,
)
from ._pieces import (
    LevelPieces,
    LinePieces,
    Piece,
    Pieces,
    SpreadPieces,
    position_interval,
)

_PIECES = {"level": LevelPieces, "trend": LinePieces, "spread": SpreadPieces}


@dataclass
class Segmentation:
    """What a search found.

    `change_points` are sorted positions in `Observations.values`. `attributes` are
    further fitted attributes by name, which `fit` sets on the estimator.
    """

    change_points: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    p_values: Floats | None = None
    attributes: dict[str, Any] = field(default_factory=dict)


@public("skcp.base")
class BaseSegmenter(SeriesEstimator, ABC):
    """Base class of the estimators that say where a series changed.

    A segmenter of your own overrides `find_changes`, and inherits all the rest. It may
    set ``change_kind`` to "trend" or "spread", in place of "level", to choose the
    estimates and intervals of `changes`. Try it with `check_extension`.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The position of the first row of each new segment.
    labels_ : ndarray of int64
        The segment number of each row.
    """

    change_points_: Ints
    labels_: Ints
    n_features_in_: int
    feature_names_in_: np.ndarray

    #: `detect_many` turns this off, and warns once for all of its series.
    _warns_of_gaps = True

    def find_changes(self, values: Floats) -> Any:
        """Return the changes in `values`, and store nothing. Override this.

        Parameters
        ----------
        values : ndarray of shape (n_rows, n_columns)
            From `fit` and `predict`, a copy of the observed rows. They vary, and are
            at least two, or twice the segmenter's ``min_size`` if it has one.

        Returns
        -------
        array-like of int, or dict
            The first row of each new segment, or a dict from that row to its p-value.
        """
        if type(self)._search is BaseSegmenter._search:
            raise NotImplementedError(f"{type(self).__name__} needs find_changes.")
        self._validate_params()
        series = read_input(values, own_gaps=self._own_gaps)
        return series.to_caller(self._segment(series, self._draw_seed()).change_points)

    def _search(self, series: Observations, seed: int) -> Segmentation:
        """Segment `series.values`, which vary and are long enough to split.

        `predict` calls this too, so it must not write to `self`.
        """
        found = self.find_changes(series.values.copy())
        try:
            listed = list(found) if isinstance(found, Mapping) else found
            positions = segment_edges(listed, len(series.values))[1:-1]
        except ValueError as error:
            name = type(self).__name__
            raise ValueError(f"In the result of {name}.find_changes: {error}") from None
        if not isinstance(found, Mapping):
            return Segmentation(positions)
        return Segmentation(positions, np.array([found[at] for at in positions], float))

    def _read_new(self, X: Any) -> Observations:
        """The series to fit."""
        return read_input(X, own_gaps=self._own_gaps)

    def _check(self, series: Observations) -> None:
        """Refuse values or combinations of parameters that the method cannot take."""

    def _unsplit(self, series: Observations) -> Segmentation:
        """The result for a series that is constant or too short to split."""
        return Segmentation()

    def _min_size(self, series: Observations) -> int:
        """The fewest observed rows in a segment."""
        return getattr(self, "min_size", None) or 1

    def _pieces(self) -> Pieces:
        """The model of a segment, for the estimates and intervals of a fit."""
        if (kind := getattr(self, "change_kind", "level")) not in _PIECES:
            raise ValueError(f"change_kind={kind!r} is not one of {list(_PIECES)}.")
        return _PIECES[kind]()

    def _pieces_at(self, change: int) -> Pieces:
        """The model that places and describes one change, by its number."""
        return self._pieces()

    def _kinds(self) -> list[str]:
        """What each change is one of, which says what `before` and `after` are."""
        models = map(self._pieces_at, range(len(self.change_points_)))
        return [KINDS.get(model.changing, model.changing) for model in models]

    def _moved(self) -> Bools:
        """Which columns take part in each change, as changes by columns."""
        return moved_columns(self._split(), self._kinds())

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the changes in `X`.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
            The series, in time order. Rows with a missing value are skipped.
        y : ignored

        Returns
        -------
        self
        """
        self._validate_params()
        series = self._read_new(X)
        seed = self._draw_seed()
        found = self._segment(series, seed)
        if self._warns_of_gaps and (lost := rows_lost_to_gaps(series)):
            warn_caller(lost)

        self.change_points_ = series.to_caller(found.change_points)
        self.labels_ = change_points_to_labels(self.change_points_, series.n_rows)
        self._p_values = found.p_values
        self._seed = seed
        self._table = series.table
        self._index = series.index
        self._columns = series.columns
        self.__dict__.update(found.attributes)
        self._remember_columns(X, series)
        return self

    def predict(self, X: Any) -> Ints:
        """Segment `X`, of any length, and return the segment number of each row."""
        series, found = self._segment_new(X)
        return change_points_to_labels(series.to_caller(found), series.n_rows)

    def fit_predict(self, X: Any, y: Any = None) -> Ints:
        """Find the changes in `X` and return the segment number of each row."""
        return (self.fit(X) if y is None else self.fit(X, y)).labels_

    def score(self, X: Any, y: Any = None) -> float:
        """Judge the segmentation that this estimator finds in `X`; higher is better.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
        y : array-like of shape (n_rows,), optional
            The true segment label of each row. A continuous `y`, such as a
            regression's target, holds no labels: it is set aside, with a warning.

        Returns
        -------
        float
            With `y`, the covering metric. Without, `skcp.metrics.segmentation_score`,
            which is 0 for "no change" and the same for every detector.
        """
        series, found = self._segment_new(X)
        if labels_or_none(y) is None:
            named = pd.DataFrame(series.table, columns=series.names)
            return segmentation_score(named, series.to_caller(found))
        truth = true_change_points(y, series.n_rows)
        return covering(truth, series.to_caller(found), series.n_rows)

    def changes(self, level: float = 0.95, *, details: bool = False) -> pd.DataFrame:
        """Describe each change.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of the intervals.
        details : bool, default=False
            Add ``kind``, which says what ``before`` and ``after`` are: levels
            ("level"), slopes per row ("trend"), standard deviations ("spread") and so
            on; their ``difference``; ``earliest`` and ``latest``, the index labels of
            the interval; and, with several columns, the ``columns`` that moved.

        Returns
        -------
        DataFrame
            A row per change: ``position``; ``time``, its index label; ``lower`` and
            ``upper``, an inclusive interval for the position; ``p_value``, which
            allows for the search (NaN where the method has none); ``before`` and
            ``after``, the changing quantity on each side (tuples for several columns).
        """
        columns = self._change_columns(level)
        return pd.DataFrame(self._with_details(columns) if details else columns)

    def segments(self) -> pd.DataFrame:
        """Describe each segment.

        Returns
        -------
        DataFrame
            A row per segment: ``start``, ``stop`` (exclusive), ``n`` (its observed
            rows) and its estimates, such as ``mean`` and ``std``. With several
            columns each estimate ends in the column's name, as in ``mean_flow``.
        """
        check_is_fitted(self)
        series, model, pieces = self._fitted_series(), self._pieces(), self._split()
        edges = np.concatenate([[0], self.change_points_, [series.n_rows]])
        sizes = [len(piece.rows) for piece in pieces]
        table = pd.DataFrame({"start": edges[:-1], "stop": edges[1:], "n": sizes})
        estimates = [model.describe(piece, series.names) for piece in pieces]
        return table.join(pd.DataFrame(estimates))

    def _change_columns(self, level: float) -> dict[str, Any]:
        """The columns of `changes`, which are much cheaper than their frame."""
        check_is_fitted(self)
        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, got {level!r}.")
        series = self._fitted_series()
        position, count = self.change_points_, len(self.change_points_)
        bounds, *estimates = self._particulars(level)
        sides = [cells(each) for each in estimates]
        if series.n_columns == 1:
            sides = [each.astype(np.float64) for each in sides]
        p_values = np.full(count, np.nan) if self._p_values is None else self._p_values
        return {
            "position": position,
            "time": times_at(series, position),
            "lower": bounds[0],
            "upper": bounds[1],
            "p_value": p_values,
            "before": sides[0],
            "after": sides[1],
        }

    def _particulars(self, level: float) -> tuple[Ints, Any, Any]:
        """Each change's interval (2 by changes), and its estimates before and after."""
        bounds = np.empty((2, len(self.change_points_)), dtype=np.int64)
        before, after = [], []
        for i, (left, right) in enumerate(pairwise(self._split())):
            model = self._pieces_at(i)
            bounds[:, i] = position_interval(model, left, right, level)
            first, second = model.contrast(left, right)
            before.append(first)
            after.append(second)
        return bounds, before, after

    def _with_details(self, columns: dict[str, Any]) -> dict[str, Any]:
        series = self._fitted_series()
        moved = self._moved() if series.n_columns > 1 else None
        return columns | detail_columns(columns, series, self._kinds(), moved)

    def _segment(self, series: Observations, seed: int) -> Segmentation:
        self._check(series)
        values = series.values
        if len(values) < 2 * self._min_size(series) or (values == values[0]).all():
            return self._unsplit(series)
        found = self._search(series, seed)
        found.change_points = np.asarray(found.change_points, dtype=np.int64)
        return found

    def _segment_new(self, X: Any) -> tuple[Observations, Ints]:
        check_is_fitted(self)
        series = self._read_like_fit(X)
        return series, self._segment(series, self._seed).change_points

    def _fitted_series(self) -> Observations:
        return Observations(self._table, self._index, self._columns, self._own_gaps)

    def _split(self) -> list[Piece]:
        series = self._fitted_series()
        edges = [0, *series.from_caller(self.change_points_), len(series.values)]
        return [Piece(series.values[a:b], series.rows[a:b]) for a, b in pairwise(edges)]

    def _fitted_values(self) -> Floats:
        """The fitted pieces at the caller's rows, NaN where a row was skipped."""
        series = self._fitted_series()
        fitted = np.full_like(series.table, np.nan)
        fitted[series.rows] = self._pieces().fitted_all(self._split())
        return fitted
