"""What a SinceLastChange found in its model's errors."""

from typing import Any

import numpy as np
import pandas as pd

from .._core._input import Observations
from .._core._pipelines import final_step, times_in, unwrap
from ..compose._since_last_change import SinceLastChange
from ..segment._details import detail_columns, times_at
from ..segment.model._segmenter import ModelSegmenter


def layers_of(fitted: Any) -> tuple[Any, ...]:
    """The wrappers of `fitted`, outermost first, and then the estimator inside."""
    wrapped = unwrap(fitted)
    return (*wrapped.shells, wrapped.estimator)


def since_last_change(fitted: Any) -> Any:
    """The SinceLastChange among the wrappers of `fitted`, or None."""
    return next((e for e in layers_of(fitted) if isinstance(e, SinceLastChange)), None)


def training_times(model: Any, X: Any) -> pd.Index | None:
    """The times of the rows that `model` was given."""
    index, n_rows = times_in(X), getattr(model, "_n_rows", None)
    if index is not None and n_rows not in (None, len(index)):
        raise ValueError(
            f"X has {len(index):,} rows, but this {type(model).__name__} was fitted on "
            f"{n_rows:,}. Pass the rows that it was fitted on."
        )
    return getattr(model, "_index", None) if index is None else index


def changes_in_time(fitted: Any, index: pd.Index | None, level: float) -> pd.DataFrame:
    """A segmenter's `changes(details=True)`, with the times of `index`."""
    table = fitted.changes(level, details=True)
    rows = {"time": "position", "earliest": "lower", "latest": "upper"}
    times = {} if index is None else {k: index[table[v]] for k, v in rows.items()}
    return table.assign(**times)


def error_changes(model: Any, index: pd.Index | None, level: float) -> pd.DataFrame:
    """As `changes(details=True)`, for changes in how the target depends on X."""
    if isinstance(getattr(model, "detector_", None), ModelSegmenter):
        return changes_in_time(model.detector_, index, level)
    position = model.change_points_
    lower, upper = position.copy(), position.copy()
    p_value, before, after = np.full((3, len(position)), np.nan)
    # Of several searches that found a change, the last saw the fewest regimes.
    for rows, detector in getattr(model, "_searches", []):
        for row in final_step(detector).changes(level).itertuples():
            same = position == rows[row.position]
            lower[same], upper[same] = rows[row.lower - 1] + 1, rows[row.upper]
            p_value[same] = row.p_value
    series = Observations(np.empty((0, 1)), index)
    columns = {
        "position": position,
        "time": times_at(series, position),
        "lower": lower,
        "upper": upper,
        "p_value": p_value,
        "before": before,
        "after": after,
    }
    kinds = ["relation"] * len(position)
    return pd.DataFrame(columns | detail_columns(columns, series, kinds, None))


def held_out_errors(model: Any, index: pd.Index | None) -> tuple[pd.DataFrame, Any]:
    """The errors that were searched first, and the caller's position of each."""
    rows, detector = model._searches[0]
    wrapped = unwrap(detector)
    seen = wrapped.estimator._fitted_series()
    table, names = (wrapped.original(seen) or seen).table, seen.names
    if not isinstance(detector, ModelSegmenter):
        table, names = table[:, :1], ["errors, transformed"]
    times = pd.Index(rows, name="row") if index is None else index[rows]
    return pd.DataFrame(table, times, names), rows
