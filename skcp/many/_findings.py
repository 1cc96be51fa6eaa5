"""Run a detector on a batch of series, and put the batches' results together."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._core._index import times_of
from .._core._pipelines import final_step, require_kind, unwrap
from ..segment._base import BaseSegmenter
from ..segment._details import rows_lost_to_gaps
from ..segment.auto._segmenter import AutoSegmenter
from ._frames import Batch, in_time_order

_NO_CHANGES = {
    "position": np.empty(0, dtype=np.int64),
    "time": pd.Index([], dtype=np.int64),
    "lower": np.empty(0, dtype=np.int64),
    "upper": np.empty(0, dtype=np.int64),
    "p_value": np.empty(0),
    "before": np.empty(0),
    "after": np.empty(0),
    "kind": np.empty(0, dtype=object),
}
_AUTO_DETAILS = {
    "duration": np.empty(0, dtype=np.int64),
    "difference_lower": np.empty(0),
    "difference_upper": np.empty(0),
    "probability": np.empty(0),
}
_TIMES = ("time", "earliest", "latest")


@dataclass
class Findings:
    """The changes of many series.

    Only series with a change are in `keys`; `counts` gives their numbers of rows in
    `columns`. `n_series` counts all that were analysed, and `errors` holds the others.
    `gaps` has a warning for each series that lost many rows to the gaps of a channel.
    """

    columns: dict[str, Any] = field(default_factory=_NO_CHANGES.copy)
    keys: list[Any] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    n_series: int = 0
    errors: dict[Any, str] = field(default_factory=dict)
    gaps: dict[Any, str] = field(default_factory=dict)


class Job(NamedTuple):
    """What to do with each series."""

    detector: Any
    level: float
    sort_by_time: bool
    stop_at_error: bool
    details: bool = False


def examine(work: tuple[Job, Batch]) -> Findings:
    """Find the changes in each series of a batch.

    The argument is one tuple because joblib's Dask backend moves other large objects
    to a single worker beforehand, and they are lost if that worker dies.
    """
    job, batch = work
    found, detector, reusable = Findings(), _copy(job.detector), _reusable(job.detector)
    channels = batch.edges is not None and batch.frame.shape[1] > 1
    parts = [no_changes(batch.frame.index, job.details, channels, detector)]
    for key, series in zip(batch.keys, batch.series(), strict=True):
        try:
            if batch.edges is not None:
                series = _checked_rows(key, series, job.sort_by_time)
            fitted = _fit(detector if reusable else _copy(detector), series)
            changes = _changes(fitted, job, channels)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            if job.stop_at_error:
                raise ValueError(f"Series {key!r} failed with {cause}") from error
            found.errors[key] = cause
            continue
        found.n_series += 1
        if channels and (lost := rows_lost_to_gaps(fitted._fitted_series())):
            found.gaps[key] = lost
        if changes:
            parts.append(changes)
            found.keys.append(key)
            found.counts.append(len(changes["position"]))
    found.columns = _joined(parts)
    return found


def merge(parts: Iterable[Findings]) -> Findings:
    whole, columns = Findings(), []
    for part in parts:
        columns.append(part.columns)
        whole.keys += part.keys
        whole.counts += part.counts
        whole.n_series += part.n_series
        whole.errors |= part.errors
        whole.gaps |= part.gaps
    if columns:
        whole.columns = _joined(columns)
    return whole


def no_changes(
    index: pd.Index, details: bool, channels: bool, detector: Any = None
) -> dict[str, Any]:
    """The columns of an empty table."""
    times = times_of(index[:0]).to_flat_index()
    columns = {**_NO_CHANGES, "time": times}
    if details:
        columns |= {"difference": np.empty(0), "earliest": times, "latest": times}
        if channels:
            columns["columns"] = np.empty(0, dtype=object)
        last = (
            None
            if detector is None
            else require_kind(detector, BaseSegmenter, "detect_many")
        )
        if isinstance(last, AutoSegmenter):
            columns |= _AUTO_DETAILS
    return columns


def _copy(detector: Any) -> Any:
    copy = clone(detector)
    require_kind(copy, BaseSegmenter, "detect_many")._warns_of_gaps = False
    return copy


def _reusable(detector: Any) -> bool:
    """Whether one fit leaves the next alone, which spares a clone for each series."""
    seed = getattr(detector, "random_state", None)
    drawn_from = isinstance(seed, np.random.RandomState | np.random.Generator)
    return not drawn_from and isinstance(detector, BaseSegmenter)


def _checked_rows(key: Any, series: Any, sort_by_time: bool) -> Any:
    if any(part is None for part in (key if isinstance(key, tuple) else [key])):
        raise ValueError(f"{len(series)} row(s) lack a key. Fill it in or drop them.")
    return in_time_order(series) if sort_by_time else series


def _fit(detector: Any, series: Any) -> Any:
    """The fitted segmenter inside `detector`."""
    if isinstance(detector, BaseSegmenter):
        return detector.fit(series)
    # scikit-learn's transformers take only two dimensions.
    segmenter = final_step(detector.fit(pd.DataFrame(series)))
    if len(segmenter.labels_) != len(series):
        raise ValueError(
            f"The pipeline turned {len(series)} rows into {len(segmenter.labels_)}, so "
            "its changes have no time. Keep every row, with NaN for those to skip."
        )
    # A transformer may have dropped the index and the names.
    segmenter._index = times_of(series.index)
    if segmenter._columns is None and series.ndim == 2:
        segmenter._columns = unwrap(detector).names_out(segmenter.n_features_in_)
    return segmenter


def _changes(segmenter: Any, job: Job, channels: bool) -> dict[str, Any] | None:
    if not len(segmenter.change_points_):
        return None
    columns = segmenter._change_columns(job.level)
    if job.details:
        columns = segmenter._with_details(columns)
        if not channels:
            columns.pop("columns", None)
        elif "columns" not in columns:  # a transformer left one column of several
            named = [tuple(segmenter._fitted_series().names)] * len(columns["kind"])
            columns["columns"] = np.fromiter(named, dtype=object)
        if isinstance(segmenter, AutoSegmenter):
            columns |= segmenter._own_details(job.level)
    else:
        columns["kind"] = np.array(segmenter._kinds(), dtype=object)
    for name in _TIMES[: 3 if job.details else 1]:
        columns[name] = columns[name].to_flat_index()
    return columns


def _joined(parts: list[dict[str, Any]]) -> dict[str, Any]:
    # An empty part must not decide the type of a column.
    parts = [part for part in parts if len(part["position"])] or parts[:1]
    return {
        name: first.append([part[name] for part in parts[1:]])
        if name in _TIMES
        else np.concatenate([part[name] for part in parts])
        for name, first in parts[0].items()
    }
