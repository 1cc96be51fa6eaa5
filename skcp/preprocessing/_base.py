"""What the transformers share: every row is kept, and so is a pandas index."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core._common import Floats
from .._core._estimator import SeriesEstimator
from .._core._input import Observations, read_input


class SeriesTransformer(TransformerMixin, SeriesEstimator, ABC):
    """A transformer of a series. Subclasses supply `_learn` and `_apply`.

    One whose columns differ from its input's overrides `get_feature_names_out`.
    """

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
        self._columns = series.columns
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
            Always 2-D. Pandas input gives a DataFrame with the same index.
        """
        series = self._read_new(X)
        return self._like(series, self._apply(series))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the output's columns, as an array of strings."""
        check_is_fitted(self)
        labels = self._columns
        if input_features is None and labels and _all_text(labels):
            # A named Series has a name to pass on, but no `feature_names_in_`.
            input_features = labels
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def _read_new(self, X: Any) -> Observations:
        check_is_fitted(self)
        return self._read_like_fit(X, allow_unobserved=True)

    def _like(self, series: Observations, table: Floats) -> Floats | pd.DataFrame:
        """Give `table` the index of `series`, if that came from pandas."""
        if series.index is None:
            return table
        names = list(self.get_feature_names_out())
        if self._columns and names == [f"x{j}" for j in range(len(self._columns))]:
            names = list(self._columns)  # labels that are not text, such as numbers
        return pd.DataFrame(table, index=series.index, columns=names)


def _all_text(labels: tuple[Any, ...]) -> bool:
    return all(isinstance(label, str) for label in labels)
