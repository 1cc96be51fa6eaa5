"""What the transformers share: every row is kept, and so is a pandas index."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core._common import Floats
from .._core._estimator import SeriesEstimator, all_text
from .._core._input import Observations, read_input
from .._core._provenance import mark_transformed
from .._core._sklearn import output_container


class SeriesTransformer(TransformerMixin, SeriesEstimator, ABC):
    """A transformer of a series. Subclasses supply `_learn` and `_apply`.

    One whose columns differ from its input's overrides `_value_names`.
    """

    #: The label of the fitted frame's date column, if it had one.
    _date_column: Any = None
    #: Whether the output is a series, which keeps its dates, and not features.
    _hands_on_dates = True

    @abstractmethod
    def _learn(self, series: Observations) -> dict[str, Any]:
        """The fitted attributes by name, which `fit` sets once nothing can fail."""

    @abstractmethod
    def _apply(self, series: Observations) -> Floats:
        """A new 2-D table with a row for each row of `series.table`."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the transformation from `X`.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
            The series, in time order. Missing values are skipped.
        y : ignored

        Returns
        -------
        self
        """
        self._validate_params()
        series = read_input(X)
        self.__dict__.update(self._learn(series))
        self._columns, self._date_column = series.columns, series.date_column
        self._remember_columns(X, series)
        return self

    def transform(self, X: Any) -> Floats | pd.DataFrame:
        """Transform `X`, keeping every row.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)

        Returns
        -------
        ndarray or DataFrame
            Always 2-D. Pandas input gives a DataFrame with the same index. A date
            column, also of a polars frame, becomes the index of a pandas DataFrame.
        """
        series = self._read_new(X)
        result = self._like(series, self._apply(series))
        result = mark_transformed(result, X, series.table, type(self).__name__)
        return self._with_date_column(result) if self._shows_dates() else result

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the output's columns, as an array of strings."""
        check_is_fitted(self)
        if input_features is not None and len(input_features) > self.n_features_in_:
            input_features = [n for n in input_features if n != self._date_column]
        names = self._value_names(input_features)
        return np.insert(names, 0, self._date_column) if self._shows_dates() else names

    def _value_names(self, input_features: Any = None) -> np.ndarray:
        """The names of the columns that `_apply` returns."""
        labels = self._columns
        if input_features is None and labels and all_text(labels):
            # A named Series has a name to pass on, but no `feature_names_in_`.
            input_features = labels
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def _shows_dates(self) -> bool:
        """Whether dates stay a column, because the output can have no index."""
        dated = self._hands_on_dates and isinstance(self._date_column, str)
        return dated and output_container(self) == "polars"

    def _with_date_column(self, result: Floats | pd.DataFrame) -> Any:
        import polars as pl

        dates = getattr(result, "index", None)
        if not isinstance(dates, pd.DatetimeIndex):
            raise ValueError(
                f"X lacks the date column {self._date_column!r} that fit saw."
            )
        # polars' own from_pandas would need pyarrow, and it has no unit of seconds.
        instants = dates.as_unit("us") if dates.unit == "s" else dates
        column = pl.Series(self._date_column, instants.to_numpy(f"M8[{instants.unit}]"))
        if dates.tz is not None:
            column = column.dt.convert_time_zone(_zone_name(dates.tz))
        values = pl.DataFrame(np.asarray(result), [*self._value_names()], orient="row")
        return values.insert_column(0, column)

    def _read_new(self, X: Any) -> Observations:
        check_is_fitted(self)
        return self._read_like_fit(X, allow_unobserved=True)

    def _like(self, series: Observations, table: Floats) -> Floats | pd.DataFrame:
        """Give `table` the index of `series`, if that came from pandas."""
        if series.index is None:
            return table
        names = list(self._value_names())
        if self._columns and names == [f"x{j}" for j in range(len(self._columns))]:
            names = list(self._columns)  # labels that are not text, such as numbers
        # Dates that were a column go on as the index, so that the next step has them.
        moved = series.date_column is not None and self._hands_on_dates
        index = series.index if moved or series.labels is None else series.labels
        return pd.DataFrame(table, index=index, columns=names)


def _zone_name(zone: Any) -> str:
    """polars knows named zones only, and of fixed offsets the whole hours."""
    offset = zone.utcoffset(None)
    if offset is None:
        return str(zone)
    hours, rest = divmod(int(offset.total_seconds()), 3600)
    return "UTC" if rest or not hours else f"Etc/GMT{-hours:+d}"
