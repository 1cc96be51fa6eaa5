"""Cut a wide or a long frame into batches of series."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd

from .._core._common import Ints
from .._core._index import as_pandas, check_time_order, split_dates

# Large enough to dwarf the cost of sending a batch, small enough for a steady bar.
_BATCH_VALUES = 100_000
_BATCHES_PER_WORKER = 16


class Roles(NamedTuple):
    """The columns that give the keys, the values and the time.

    A wide frame has no keys, and no values are named if all its columns are series.
    """

    keys: list[Any]
    values: list[Any]
    time: Any

    def select(self, data: Any) -> Any:
        """Leave out the columns that have no role."""
        if not self.values:
            return data
        wanted = {*self.keys, *self.values, self.time}
        return data[[name for name in dict.fromkeys(data.columns) if name in wanted]]


class Batch(NamedTuple):
    """Some series: the columns of `frame`, or else its rows between the `edges`."""

    keys: list[Any]
    frame: pd.DataFrame
    edges: Ints | None = None

    def series(self) -> Iterator[pd.Series | pd.DataFrame]:
        if self.edges is None:
            return (column for _, column in self.frame.items())
        rows = self.frame.iloc[:, 0] if self.frame.shape[1] == 1 else self.frame
        return (rows.iloc[start:stop] for start, stop in pairwise(self.edges.tolist()))


def read_frame(data: Any, by: Any, value: Any, time: Any) -> tuple[pd.DataFrame, Roles]:
    """`data` as a pandas frame, which may share its memory, and its columns' roles."""
    if nw.dependencies.is_polars_dataframe(data):  # convert only what is needed
        data = assign_roles(as_pandas(data.head(0)), by, value, time).select(data)
    data = as_pandas(data, "data")
    if not isinstance(data, pd.DataFrame | pd.Series | np.ndarray):
        raise TypeError(
            "data must be a pandas, polars, Arrow or Dask frame, or an array with a "
            f"series in each column, but got a {type(data).__name__}."
        )
    frame = pd.DataFrame(data, copy=False)
    return frame, assign_roles(frame, by, value, time)


def assign_roles(frame: pd.DataFrame, by: Any, value: Any, time: Any) -> Roles:
    """Check the arguments that name columns; `frame` need not have any rows."""
    keys, values = _listed(by), _listed(value)
    times = [] if time is None else [time]
    levels = [name for name in frame.index.names if name is not None]
    for argument, names in (("by", keys), ("time", times), ("value", values)):
        for name in names:
            _check_name(frame, name, argument, [] if argument == "value" else levels)
    if len({*keys, *values, *times}) < len(keys + values + times):
        raise ValueError("by, value and time must name different columns.")
    if times and _holds_text(_column(frame, time)):
        raise ValueError(
            f"The time column {time!r} holds text, which has no reliable order. "
            "Convert it to dates (pandas.to_datetime) or to numbers."
        )
    if time is None and not keys:
        # As for one series, a wide frame's one column of dates names the times.
        dates = split_dates(frame)[1]
        time = None if dates is None or dates.name in values else dates.name
    if keys and not values:
        values = [_only_value(frame.drop(columns=keys + times, errors="ignore"))]
    return Roles(keys, values, time)


def cut(frame: pd.DataFrame, roles: Roles, workers: int) -> tuple[int, Iterator[Batch]]:
    """The number of series, and their batches, each made only when it is asked for."""
    rows = frame[roles.values] if roles.values else frame
    if roles.time is not None:
        rows = rows.drop(columns=[roles.time], errors="ignore")
        rows.index = pd.Index(_column(frame, roles.time))
    size = min(_BATCH_VALUES, rows.size // (_BATCHES_PER_WORKER * workers)) or 1
    if roles.keys:
        return _cut_long(rows, [_column(frame, name) for name in roles.keys], size)
    return _cut_wide(rows if roles.time is None else in_time_order(rows), size)


def in_time_order(rows: Any) -> Any:
    """Sort by the index; rows of equal time keep their order."""
    if rows.index.is_monotonic_increasing:
        return rows
    if rows.index.hasnans:
        raise ValueError(
            f"The time column {rows.index.name!r} is empty in "
            f"{rows.index.isna().sum()} row(s). Drop them or give them a time."
        )
    return rows.sort_index(kind="stable")


def _cut_wide(rows: pd.DataFrame, size: int) -> tuple[int, Iterator[Batch]]:
    # A fault of the shared index is one error, not one for every series.
    check_time_order(rows.index)
    if rows.columns.has_duplicates:
        name = rows.columns[rows.columns.duplicated()][0]
        raise ValueError(f"data has several columns named {name!r}. Rename them.")
    width = max(size // max(len(rows), 1), 1)
    parts = (rows.iloc[:, j : j + width] for j in range(0, rows.shape[1], width))
    return rows.shape[1], (Batch(part.columns.tolist(), part) for part in parts)


def _cut_long(
    rows: pd.DataFrame, key_columns: list[pd.Series], size: int
) -> tuple[int, Iterator[Batch]]:
    table = pd.DataFrame(dict(enumerate(key_columns)), copy=False)
    groups = table.groupby(list(table), sort=False, dropna=False, observed=True)
    numbers = groups.ngroup().to_numpy()
    counts = np.bincount(numbers)
    # numpy sorts the narrow integer types in linear time.
    order = np.argsort(numbers.astype(np.min_scalar_type(len(counts))), kind="stable")
    edges = np.concatenate([[0], np.cumsum(counts)])
    firsts = table.take(order[edges[:-1]]).astype(object)
    firsts = firsts.where(firsts.notna(), None)
    keys = list(firsts[0] if len(key_columns) == 1 else firsts.itertuples(False, None))
    cuts = np.flatnonzero(np.diff(edges[:-1] * rows.shape[1] // size, prepend=-1))
    return len(keys), (
        Batch(
            keys[a:b],
            rows.take(order[edges[a] : edges[b]]),
            edges[a : b + 1] - edges[a],
        )
        for a, b in pairwise([*cuts, len(keys)])
    )


def _listed(names: Any) -> list[Any]:
    if isinstance(names, list | pd.Index | np.ndarray):
        return list(names)
    return [] if names is None else [names]


def _check_name(frame: pd.DataFrame, name: Any, argument: str, levels: list) -> None:
    if not pd.api.types.is_hashable(name):
        raise TypeError(
            f"{argument} must name a column, not be a {type(name).__name__}."
        )
    if name not in frame.columns and name not in levels:
        shown = ", ".join(map(repr, frame.columns[:10]))
        raise ValueError(
            f"{argument}={name!r} is not a column of data, which has {shown}"
            f"{', ...' if frame.shape[1] > 10 else '.'}"
        )
    if name in frame.columns and frame[name].ndim > 1:
        raise ValueError(f"data has several columns named {name!r}. Rename them.")


def _column(frame: pd.DataFrame, name: Any) -> pd.Series:
    """A column or a level of the index, without an index of its own."""
    found = frame[name] if name in frame.columns else frame.index.get_level_values(name)
    return pd.Series(found.array, name=name, copy=False)


def _holds_text(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return not column.cat.ordered and _holds_text(column.cat.categories)
    return pd.api.types.infer_dtype(column) in ("string", "bytes", "mixed-integer")


def _only_value(rest: pd.DataFrame) -> Any:
    numeric = [name for name, dtype in rest.dtypes.items() if dtype.kind in "biuf"]
    candidates = numeric or list(rest.columns)
    if len(candidates) != 1:
        raise ValueError(
            f"Say which column holds the series with value=; data has {candidates} "
            "besides the key and the time. A list makes channels of one series."
        )
    return candidates[0]
