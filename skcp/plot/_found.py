"""What a segmenter found, in the user's times, names and units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._common import Bools, Floats, Ints
from .._core._input import Observations
from .._core._pipelines import Wrapped, unwrap
from ..segment._base import BaseSegmenter
from ..segment._details import (
    cells,
    detail_columns,
    measure,
    moved_columns,
    split_table,
    times_at,
)
from ..segment.anomaly._segmenter import AnomalySegmenter
from ..segment.auto._segmenter import AutoSegmenter
from ..segment.shape._segmenter import ShapeSegmenter
from ._since import since_last_change, training_times
from ._terms import Terms, own_terms


class LeftOut(NamedTuple):
    """The changes that a filter left out; all but the first two are by columns."""

    positions: Ints
    kinds: list[str]
    before: Floats
    after: Floats
    moved: Bools


@dataclass(frozen=True)
class Found:
    """A fitted segmenter, and the way to the `terms` of its user."""

    wrapped: Wrapped
    terms: Terms
    level: float

    @property
    def segmenter(self) -> Any:
        return self.wrapped.estimator

    @property
    def model(self) -> Any:
        """What an AutoSegmenter chose; None for other segmenters."""
        auto = isinstance(self.segmenter, AutoSegmenter)
        return self.segmenter.model_ if auto else None

    @property
    def of_waveform(self) -> bool:
        return isinstance(self.segmenter, ShapeSegmenter)

    @property
    def series(self) -> Observations:
        return self.terms.series

    @property
    def minor(self) -> Ints:
        """The changes that the segmenter found and did not report."""
        minor = [] if self.model is None else self.segmenter.minor_change_points_
        return np.setdiff1d(minor, self.segmenter.change_points_).astype(np.int64)

    @cached_property
    def left_out(self) -> LeftOut:
        """Their sides are NaN, unless the user's unit is a linear function away."""
        listed = [] if self.model is None else self.segmenter._filtered
        kinds, shape = [each["kind"] for each in listed], (-1, self.series.n_columns)
        sides = np.full((2, len(listed), self.series.n_columns), np.nan)
        moved = np.ones(sides.shape[1:], dtype=bool)
        if self.terms.seen.n_columns == self.series.n_columns:
            moved = np.array([each["moved"] for each in listed], bool).reshape(shape)
        for i, each in enumerate(listed if self.terms.lines is not None else []):
            sides[:, i] = self._sides(i, each["kind"], each["before"], each["after"])
        positions = np.array([each["position"] for each in listed], dtype=np.int64)
        return LeftOut(positions, kinds, sides[0], sides[1], moved)

    @cached_property
    def outliers(self) -> Bools:
        """The cells that an AutoSegmenter took for outliers."""
        outliers = np.zeros(self.series.table.shape, dtype=bool)
        if self.model is not None and not self.terms.way_back.mixes:
            for j, rows in enumerate(self.segmenter._outliers):
                outliers[rows, j] = True
        return outliers

    @cached_property
    def positive(self) -> Bools:
        """The columns that may have a true zero, so that a share means something."""
        negative = np.fmin.reduce(self.series.table) < 0
        return np.asarray(~negative & (not self.terms.lost_to))

    @cached_property
    def baseline(self) -> Floats:
        """The fit to `terms.adjusted`."""
        if self.terms.lines is not None:
            offset, factor = self.terms.lines
            return offset + factor * self._fit_seen
        if not self._flat:
            return self.terms.restore(self._fit_seen, seasons=False)
        # The way back from a mean of logarithms does not lead to the user's mean.
        frame = pd.DataFrame(self.terms.adjusted)
        return frame.groupby(self.segmenter.labels_).transform("mean").to_numpy()

    @cached_property
    def level_curve(self) -> Floats:
        """`baseline` without the segmenter's own season, holidays and covariates."""
        if self.model is None or (self._flat and self.terms.lines is None):
            return self.baseline
        levels = self.segmenter._fitted_without_season()
        if self.terms.lines is None:
            return self.terms.restore(levels, seasons=False)
        return self.terms.lines[0] + self.terms.lines[1] * levels

    @cached_property
    def deseasonalized(self) -> Floats:
        """`terms.adjusted` without those parts too."""
        return self.terms.adjusted - np.nan_to_num(self.baseline - self.level_curve)

    @cached_property
    def fitted(self) -> Floats:
        """The whole fit, with any season that a transformer took out."""
        if self.terms.adjusted is self.series.table:
            return self.baseline
        restore, seen = self.terms.restore, self._fit_seen
        return self.baseline + restore(seen) - restore(seen, seasons=False)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """As `changes(details=True)`."""
        segmenter, series = self.segmenter, self.series
        columns, kinds = segmenter._change_columns(self.level), segmenter._kinds()
        columns["time"] = times_at(series, columns["position"])
        if self.terms.way_back.steps:
            sides = [
                self._sides(i, kind, columns["before"][i], columns["after"][i])
                for i, kind in enumerate(kinds)
            ]
            for j, name in enumerate(("before", "after")):
                columns[name] = cells(side[j] for side in sides)
                if series.n_columns == 1 and all(len(s[j]) == 1 for s in sides):
                    columns[name] = columns[name].astype(np.float64)
        moved = self.moved if series.n_columns > 1 else None
        columns |= detail_columns(columns, series, kinds, moved)
        return pd.DataFrame(columns | self._own_details(columns["difference"]))

    @cached_property
    def moved(self) -> Bools:
        """Which of the user's columns take part in each change."""
        if self.terms.way_back.mixes or self.series.n_columns == 1:
            return moved_columns(self.pieces, self.segmenter._kinds())
        return self.segmenter._moved()

    @cached_property
    def anomalies(self) -> pd.DataFrame | None:
        """As `anomalies()`, if the segmenter finds those."""
        if not isinstance(self.segmenter, AnomalySegmenter):
            return None
        table, series = self.segmenter.anomalies(), self.series
        starts, stops = table["start"].to_numpy(), table["stop"].to_numpy()
        place = {name: j for j, name in enumerate(self.terms.seen.names)}
        columns = [[place[name] for name in names] for names in table["columns"]]
        table["columns"] = [tuple(series.names[j] for j in each) for each in columns]
        table["start_time"] = times_at(series, starts)
        table["stop_time"] = times_at(series, stops - 1)
        if self.terms.way_back.steps:
            departure = pd.DataFrame(series.table - self.fitted)
            for i in np.flatnonzero(table["kind"] != "spread"):
                inside = departure.iloc[starts[i] : stops[i], columns[i][0]]
                table.loc[i, "size"] = inside.mean()
        return table

    @cached_property
    def pieces(self) -> list[Any]:
        """The segments of `terms.adjusted`."""
        return split_table(self.terms.adjusted, self.segmenter.change_points_)

    @cached_property
    def _fit_seen(self) -> Floats:
        return self.segmenter._fitted_values()

    @cached_property
    def _flat(self) -> bool:
        """Whether the fit is a mean for each segment."""
        if isinstance(self.segmenter, AnomalySegmenter):
            return False
        by_segment = pd.DataFrame(self._fit_seen).groupby(self.segmenter.labels_)
        return not (by_segment.nunique() > 1).any(axis=None)

    def _own_details(self, differences: np.ndarray) -> dict[str, Any]:
        """An AutoSegmenter's. A transformer stretches an interval like its size."""
        if self.model is None:
            return {}
        details = self.segmenter._own_details(self.level)
        if not (self.terms.way_back.steps and len(differences)):
            return details
        names = "difference_lower", "difference_upper"
        own = np.array(differences.tolist()).reshape(len(differences), -1)
        bounds = np.full((2, *own.shape), np.nan)
        # Behind a blend or a filter, the sizes were measured anew.
        if not (self.terms.way_back.mixes or self.terms.way_back.remembers):
            seen = np.array([details[n].tolist() for n in names]).reshape(bounds.shape)
            with np.errstate(all="ignore"):
                bounds = np.sort(seen * own / seen.mean(axis=0), axis=0)
        for name, bound in zip(names, bounds, strict=True):
            details[name] = cells(bound) if own.shape[1] > 1 else bound[:, 0]
        return details

    def _sides(self, change: int, kind: str, *seen: Any) -> list[Floats]:
        """`before` and `after` in the user's unit."""
        values = [np.atleast_1d(np.asarray(each, dtype=np.float64)) for each in seen]
        if kind not in ("level", "trend", "spread", "season"):
            return values  # cycle lengths and correlations have no unit
        if self.terms.lines is not None:
            offset, factor = self.terms.lines
            if kind == "level":
                return [offset + factor * each for each in values]
            return [(factor if kind == "trend" else abs(factor)) * v for v in values]
        left, right = self.pieces[change : change + 2]
        if self.terms.way_back.mixes or self.terms.way_back.remembers:
            # A blend or a filter has no way back for a single value.
            if kind != "season":
                return measure(kind, left, right, sloped=not self._flat)
            return [np.full(self.series.n_columns, np.nan)] * 2
        if kind == "trend" or (self._flat and kind != "season"):
            return measure(kind, left, right, sloped=False)
        if kind == "level":
            return [self._levels[change, side] for side in (0, 1)]
        return [
            each * self._stretch(piece.rows)
            for each, piece in zip(values, (left, right), strict=True)
        ]

    @cached_property
    def _levels(self) -> Floats:
        """The levels on the two sides of every change: changes by sides by columns."""
        columns = self.segmenter._change_columns(self.level)
        levels, rows = [], columns["position"]
        for name in ("before", "after"):
            table = self._fit_seen.copy()
            table[rows] = np.array(columns[name].tolist()).reshape(len(rows), -1)
            levels.append(self.terms.restore(table, seasons=False)[rows])
        return np.stack(levels, axis=1)

    def _stretch(self, rows: Ints) -> Floats:
        """How much the way back widens what lies about the fit, in these rows."""
        own = np.nansum((self.terms.adjusted[rows] - self.baseline[rows]) ** 2, axis=0)
        seen = np.nansum((self.terms.seen.table[rows] - self._fit_seen[rows]) ** 2, 0)
        return np.sqrt(own / np.where(seen > 0, seen, 1.0))


def find(estimator: Any, X: Any, level: float, user: str) -> Found:
    """Open a fitted `estimator`; `X` is the series that it was fitted on, or None."""
    wrapped = unwrap(estimator, BaseSegmenter, user)
    segmenter = wrapped.estimator
    check_is_fitted(segmenter)
    seen, model = segmenter._fitted_series(), since_last_change(estimator)
    if model is not None and model.watch == "y":
        seen, X = replace(seen, index=training_times(model, X)), None
        classes = getattr(model, "classes_", None)
        if isinstance(classes, np.ndarray):  # it watched a 0/1 column for each
            names = (f"the share of {each}" for each in classes[-seen.n_columns :])
            seen = replace(seen, columns=tuple(names))
    mixing = not isinstance(segmenter, AnomalySegmenter)
    terms = own_terms(wrapped, seen, X, mixing=mixing)
    return Found(wrapped, terms, level)
