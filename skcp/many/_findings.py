"""Run a detector on a batch of series, and put the batches' results together."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._core._pipelines import final_step
from ._frames import Batch, in_time_order

_NO_CHANGES = {
    "position": np.empty(0, dtype=np.int64),
    "time": pd.Index([], dtype=np.int64),
    "lower": np.empty(0, dtype=np.int64),
    "upper": np.empty(0, dtype=np.int64),
    "p_value": np.empty(0),
    "before": np.empty(0),
    "after": np.empty(0),
}


@dataclass
class Findings:
    """The changes of many series.

    Only series with a change are in `keys`; `counts` gives their numbers of rows in
    `columns`. `n_series` counts all that were analysed, and `errors` holds the others.
    """

    columns: dict[str, Any] = field(default_factory=_NO_CHANGES.copy)
    keys: list[Any] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    n_series: int = 0
    errors: dict[Any, str] = field(default_factory=dict)


class Job(NamedTuple):
    """What to do with each series."""

    detector: Any
    level: float
    sort_by_time: bool
    stop_at_error: bool


def examine(work: tuple[Job, Batch]) -> Findings:
    """Find the changes in each series of a batch.

    The argument is one tuple because joblib's Dask backend moves other large objects
    to a single worker beforehand, and they are lost if that worker dies.
    """
    job, batch = work
    found, detector, reusable = Findings(), clone(job.detector), _reusable(job.detector)
    parts = [{**_NO_CHANGES, "time": batch.frame.index[:0].to_flat_index()}]
    for key, series in zip(batch.keys, batch.series(), strict=True):
        try:
            if batch.edges is not None:
                series = _checked_rows(key, series, job.sort_by_time)
            changes = _changes(detector if reusable else clone(detector), series, job)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            if job.stop_at_error:
                raise ValueError(f"Series {key!r} failed with {cause}") from error
            found.errors[key] = cause
            continue
        found.n_series += 1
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
    if columns:
        whole.columns = _joined(columns)
    return whole


def _reusable(detector: Any) -> bool:
    """Whether one fit leaves the next alone, which spares a clone for each series."""
    seed = getattr(detector, "random_state", None)
    drawn_from = isinstance(seed, np.random.RandomState | np.random.Generator)
    return not drawn_from and not isinstance(detector, Pipeline)


def _checked_rows(key: Any, series: Any, sort_by_time: bool) -> Any:
    if any(part is None for part in (key if isinstance(key, tuple) else [key])):
        raise ValueError(f"{len(series)} row(s) lack a key. Fill it in or drop them.")
    return in_time_order(series) if sort_by_time else series


def _changes(detector: Any, series: Any, job: Job) -> dict[str, Any] | None:
    # scikit-learn's transformers take only two dimensions.
    detector.fit(pd.DataFrame(series) if isinstance(detector, Pipeline) else series)
    segmenter = final_step(detector)
    if len(segmenter.labels_) != len(series):
        raise ValueError(
            f"The pipeline turned {len(series)} rows into {len(segmenter.labels_)}, so "
            "its changes have no time. Keep every row, with NaN for those to skip."
        )
    if not len(segmenter.change_points_):
        return None
    columns = segmenter._change_columns(job.level)
    if segmenter is not detector:
        # A transformer may have dropped the index.
        columns["time"] = series.index[segmenter.change_points_]
    return {**columns, "time": columns["time"].to_flat_index()}


def _joined(parts: list[dict[str, Any]]) -> dict[str, Any]:
    # An empty part must not decide the type of a column.
    parts = [part for part in parts if len(part["position"])] or parts[:1]
    times = [part["time"] for part in parts]
    return {
        name: times[0].append(times[1:])
        if name == "time"
        else np.concatenate([part[name] for part in parts])
        for name in _NO_CHANGES
    }
