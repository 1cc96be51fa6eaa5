"""Run a Pipeline's transformers on the next rows of a stream.

A transformer that depends on earlier rows has ``_continue(series, carry)``, which
returns its table and what to carry to the next call.
"""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._core._common import Floats
from .._core._index import split_dates, times_of
from .._core._input import Observations
from .._core._sklearn import safe_indexing
from ..monitor._stream import is_time
from ._segment_features import SegmentFeatures

# Where a Pipeline, a FeatureUnion and a ColumnTransformer keep their fitted parts.
_PARTS = ("steps", "transformer_list", "transformers_")


def named_steps(pipeline: Pipeline) -> list[tuple[str, Any]]:
    """The steps that do something, with nested Pipelines laid end to end."""
    steps = []
    for name, step in pipeline.steps:
        if isinstance(step, Pipeline):
            steps += [(f"{name}__{inner}", part) for inner, part in named_steps(step)]
        elif step is not None and step != "passthrough":
            steps.append((name, step))
    return steps


def index_of(X: Any) -> pd.Index | None:
    """What names the times of the caller's rows, whatever their other columns hold."""
    dates = split_dates(X)[1]
    if dates is None and isinstance(X, pd.Series | pd.DataFrame):
        dates = X.index
    return None if dates is None else times_of(dates)


def true_index(series: Observations, index: pd.Index | None) -> Observations:
    """`series` with the caller's `index`: a step may have lost it, or made one up."""
    dated = series.index is not None and is_time(series.index[0])
    return series if dated else replace(series, index=index)


def transform_next(
    steps: list[tuple[str, Any]],
    X: Any,
    index: pd.Index | None,
    carried: dict[str, Any],
) -> Any:
    """The rows `X` after all `steps`, which read and replace the items of `carried`."""
    for name, step in steps:
        X = _carrying(step, name, index, carried).transform(X)
    return X


def _carrying(
    step: Any, path: str, index: pd.Index | None, carried: dict[str, Any]
) -> Any:
    """A stand-in for `step` whose `transform` goes on from the last call."""
    if isinstance(step, FrozenEstimator):
        step = step.estimator
    if isinstance(step, SegmentFeatures):
        raise _not_row_wise(path)
    if hasattr(step, "_continue"):

        def apply(series: Observations) -> Floats:
            rows = true_index(series, index)
            table, carried[path] = step._continue(rows, carried.get(path))
            return table

        twin = copy(step)
        twin._apply = apply
        return twin
    for attribute in _PARTS:
        if isinstance(parts := getattr(step, attribute, None), list):
            twin = copy(step)
            # Another process would not hand back what it carries.
            twin.n_jobs = None
            parts = [
                (name, _carrying(part, f"{path}__{name}", index, carried), *rest)
                for name, part, *rest in parts
            ]
            setattr(twin, attribute, parts)
            return twin
    return step


def check_row_wise(steps: list[tuple[str, Any]], X: Any) -> None:
    """Refuse a step that gives the rows `X` other values when they come in pieces."""
    for name, step in steps:
        if not hasattr(step, "_continue") and not _same_in_pieces(name, step, X):
            raise _not_row_wise(name)
        X = step.transform(X)


def _not_row_wise(name: str) -> ValueError:
    return ValueError(
        f"The step {name!r} gives a row a value that depends on the other rows of the "
        "call, so it cannot run live. Use steps that take each row by itself, or "
        "Prewhitener and Deseasonalizer, and compute anything else before the rows "
        "reach the pipeline."
    )


def _same_in_pieces(name: str, step: Any, X: Any) -> bool:
    whole = _numbers(transform_next([(name, step)], X, None, {}))
    n_rows = np.shape(X)[0]
    carried: dict[str, Any] = {}
    # The last row comes alone, as it will in `update`.
    for rows in np.split(np.arange(n_rows), [n_rows // 2, n_rows - 1]):
        if not rows.size:
            continue
        piece = transform_next([(name, step)], safe_indexing(X, rows), None, carried)
        found = _numbers(piece)
        if (len(whole), found.shape) != (n_rows, (len(rows), whole.shape[1])):
            return False
        # A product of matrices rounds differently for different numbers of rows.
        slack = 1e-5 * whole.abs().max().fillna(0).to_numpy()
        expected = whole.iloc[rows].to_numpy()
        pairs = zip(found.to_numpy().T, expected.T, slack, strict=True)
        if not all(np.allclose(a, b, 0, each, True) for a, b, each in pairs):
            return False
    return True


def _numbers(table: Any) -> pd.DataFrame:
    """The numeric columns of a step's output, which may hold others for later steps."""
    if not isinstance(table, pd.Series | pd.DataFrame):
        table = table.toarray() if sparse.issparse(table) else np.asarray(table)
    frame = pd.DataFrame(table).infer_objects()
    return frame.select_dtypes(["number", "bool"], "timedelta").astype(np.float64)
