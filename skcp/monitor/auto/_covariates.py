"""The covariates of a stream: split from its rows, and kept as numbers."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from ..._background._covariates import _as_numbers, _holds_numbers, split_covariates
from ..._core._common import Floats
from ..._core._index import as_pandas, split_dates
from ..._core._input import Observations, read_input
from ._loop import LARGEST
from ._state import State

# Further categories count as missing, so that memory stays flat.
_MOST_CATEGORIES = 1000


@dataclass(frozen=True)
class Explained(Observations):
    """The watched columns, their `covariates`, and the labels of both in X's order."""

    covariates: Any = None
    inputs: tuple[Any, ...] = ()


def read_explained(
    X: Any, covariates: Any, inputs: tuple[Any, ...], *, live: bool
) -> Observations:
    """Read `X`, which must have the columns `inputs` if those are known."""
    X = as_pandas(X)
    framed = isinstance(X, pd.DataFrame)
    if inputs and not framed and np.shape(X)[1:] == (len(inputs),):
        X = pd.DataFrame(X, columns=list(inputs))
    rest, table = split_covariates(X, covariates, live=live)
    series = read_input(rest, allow_unobserved=True, own_gaps=True)
    if table is None:
        return series
    labels = tuple(range(series.n_columns + table.shape[1]))
    if isinstance(X, pd.DataFrame):
        labels = tuple(split_dates(X)[0].columns)
    if inputs and labels != inputs:
        raise ValueError(
            f"X has the columns {list(labels)}, but the stream has {list(inputs)}. "
            "Pass the same columns as before, with NaN for a covariate that is missing."
        )
    parts = {field.name: getattr(series, field.name) for field in fields(series)}
    parts["columns"] = tuple(label for label in labels if label not in table)
    parts["index"] = series.index if framed else None
    return Explained(**parts, covariates=table, inputs=labels)


def coded(state: State, series: Observations) -> Floats:
    """The covariates as numbers, with a code for each category.

    A covariate's first values settle which it holds. Until then it has None among the
    state's `categories`.
    """
    table = np.full((series.n_rows, len(state["categories"])), np.nan)
    if not isinstance(series, Explained):
        return table
    for place, (label, column) in enumerate(series.covariates.items()):
        known = state["categories"][place]
        if (seen := column.dropna()).empty:
            continue
        if known == [] or (known is None and _holds_numbers(seen)):
            known, table[:, place] = [], _as_numbers(column.to_numpy(), label)
        else:
            known = [*dict.fromkeys([*(known or ()), *map(str, seen)])]
            del known[_MOST_CATEGORIES:]
            codes = pd.Index(known).get_indexer(column.astype(object).map(str))
            table[:, place] = np.where((codes < 0) | column.isna(), np.nan, codes)
        if np.isinf(table[:, place]).any():
            raise ValueError(
                f"The covariate {label!r} is infinite in a row. Replace that with a "
                "number, or with NaN if it is not known."
            )
        state["categories"][place] = known
    return table.clip(-LARGEST, LARGEST)
