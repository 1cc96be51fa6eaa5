"""Read an `X` of which some columns are covariates."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from .._core._estimator import SeriesEstimator
from .._core._index import as_pandas, split_dates
from .._core._input import Observations, read_input
from ._covariates import COVARIATES, split_covariates
from ._holidays import HOLIDAYS


@dataclass(frozen=True)
class Explained(Observations):
    """The judged columns, their `covariates`, and the labels of both in X's order."""

    covariates: Any = None
    inputs: tuple[Any, ...] = ()


class RegressorsMixin(SeriesEstimator):
    """An estimator that allows for covariates, which count among its features.

    Parameters
    ----------
    covariates : label, int or list of them
        The columns of `X` that explain the others, and are not judged themselves:
        control series, prices, the weather. They may hold numbers, categories and gaps.
    holidays : str, list of dates or mapping from date to name
        A country such as "US" or "DE-BY", or the dates. Each holiday, and the days
        around it, gets an effect of its own. The rows must have dates.
    """

    _parameter_constraints = {"covariates": COVARIATES, "holidays": HOLIDAYS}
    _own_gaps = True

    covariates: Any
    #: With covariates, the labels of all columns in the order that they came.
    _inputs: tuple[Any, ...] = ()

    def _read_like_fit(self, X: Any, *, allow_unobserved: bool = False) -> Observations:
        if self.covariates is None or not np.size(self.covariates):
            return super()._read_like_fit(X, allow_unobserved=allow_unobserved)
        series = read_explained(X, self.covariates, self._inputs, live=True)
        if not allow_unobserved:
            series.require_observed()
        return series

    def _remember_columns(self, X: Any, series: Observations) -> None:
        self._inputs = series.inputs if isinstance(series, Explained) else ()
        if self._inputs:
            series = Observations(np.empty((0, len(self._inputs))), None, self._inputs)
        super()._remember_columns(X, series)


def covariates_of(series: Observations) -> pd.DataFrame | None:
    return series.covariates if isinstance(series, Explained) else None


def read_explained(
    X: Any, covariates: Any, inputs: tuple[Any, ...] = (), *, live: bool = False
) -> Observations:
    """Read `X`, which must have the columns `inputs` if those are known."""
    if covariates is None:
        return read_input(X, allow_unobserved=live, own_gaps=True)
    X = as_pandas(X)
    framed = isinstance(X, pd.DataFrame)
    if inputs and not framed and np.shape(X)[1:] == (len(inputs),):
        X = pd.DataFrame(X, columns=list(inputs))
    named = isinstance(X, pd.DataFrame)
    labels = tuple(split_dates(X)[0].columns) if named else ()
    if inputs and labels != inputs:
        given = f"the columns {list(labels)}" if named else f"the shape {np.shape(X)}"
        raise ValueError(
            f"X has {given}, but the earlier rows had the columns {list(inputs)}. Pass "
            "the same columns as before, with NaN for a value that is not known."
        )
    rest, table = split_covariates(X, covariates, live=live)
    series = read_input(rest, allow_unobserved=live, own_gaps=True)
    if table is None:
        return series
    labels = labels or tuple(range(series.n_columns + table.shape[1]))
    parts = {field.name: getattr(series, field.name) for field in fields(series)}
    parts["columns"] = tuple(label for label in labels if label not in table)
    parts["index"] = series.index if framed else None
    return Explained(**parts, covariates=table, inputs=labels)
