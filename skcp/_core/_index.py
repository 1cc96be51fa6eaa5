"""Find what names the times of a frame's rows, and check that they are in order."""

import sys
import warnings
from typing import Any

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd

from ._chronology import true_times

DATE_KINDS = ("date", "datetime", "datetime64", "period")
TIME_KINDS = (*DATE_KINDS, "timedelta", "timedelta64")
_LIBRARIES = ("skcp", "sklearn", "joblib")


def is_polars(X: Any) -> bool:
    """Whether `X` comes from polars, which need not be installed."""
    return type(X).__module__.partition(".")[0] == "polars"


def as_pandas(X: Any, name: str = "X") -> Any:
    """A frame or series of polars or Arrow as a pandas frame; anything else as it is.

    The conversion goes column by column, since `to_pandas` would need pyarrow.
    """
    if not (is_polars(X) or nw.dependencies.is_pyarrow_table(X)):
        return X
    frame = nw.from_native(X, allow_series=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError(f"{name} is a polars LazyFrame; pass {name}.collect().")
    columns = [frame] if isinstance(frame, nw.Series) else frame.iter_columns()
    return pd.DataFrame({c.name or 0: _cells(c) for c in columns}, copy=False)


def warn_caller(message: str) -> None:
    """Warn at the user's own line, however deep in Pipelines the call was made."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def split_dates(X: Any) -> tuple[Any, pd.Index | None]:
    """A frame without its one date column, and that column as an index.

    Anything else comes back as it is, with None: also a frame of dates alone, and one
    whose index holds other times than the column does.
    """
    frame = as_pandas(X)
    if not isinstance(frame, pd.DataFrame):
        return X, None
    dated = [j for j, dtype in enumerate(frame.dtypes) if _holds_dates(frame, j, dtype)]
    if len(dated) != 1 or frame.shape[1] == 1:
        return X, None
    dates = _plain_times(pd.Index(frame.iloc[:, dated[0]]))
    if frame is not X:
        return nw.from_native(X).drop(dates.name).to_native(), dates
    if X.index.inferred_type in TIME_KINDS and not dates.equals(X.index):
        return X, None
    return X.iloc[:, np.arange(X.shape[1]) != dated[0]], dates


def times_of(index: pd.Index) -> pd.Index:
    """What names the times of rows with this `index`, once their order is checked.

    That is the time level of a MultiIndex, if it tells the rows apart as well as the
    whole does, and otherwise `index` itself.
    """
    if not isinstance(index, pd.MultiIndex):
        check_time_order(index)
        return index
    timed = [
        _plain_times(index.get_level_values(number))
        for number, level in enumerate(index.levels)
        if level.inferred_type in TIME_KINDS
    ]
    if not timed:
        return index
    times = max(timed, key=lambda level: level.nunique())
    if times.is_unique or times.nunique(dropna=False) == index.nunique():
        check_time_order(times, f"X.sort_index(level={times.name!r})")
        return times
    if not times.is_monotonic_increasing:
        warn_caller(
            "The times in the index of X start again, as if it held several series, "
            "but its rows are taken for one. Pass one series, or use detect_many."
        )
    return index


def check_time_order(index: pd.Index, remedy: str = "X.sort_index()") -> None:
    """Refuse times that are missing or go back; `remedy` is the way to sort them."""
    if index.inferred_type not in TIME_KINDS or index.is_monotonic_increasing:
        return
    if index.hasnans:
        raise ValueError(
            f"The time index of X has no time at row {index.isna().argmax()}. "
            "Drop that row or give it a time."
        )
    back = index[1:] < index[:-1]
    if isinstance(index, pd.DatetimeIndex) and index.tz is None:
        back = np.diff(true_times(index)) < 0  # an hour repeats when summer time ends
        if not back.any():
            return
    row = int(np.argmax(back)) + 1
    raise ValueError(
        f"The time index of X is out of order: row {row} ({index[row]}) is earlier "
        f"than row {row - 1} ({index[row - 1]}). Sort it with {remedy}."
    )


def warn_if_shuffled(index: pd.Index | None) -> None:
    """Warn of numbers out of order. They may be mere names, so it is no error."""
    if index is None or index.dtype.kind not in "iuf":
        return
    if index.is_monotonic_increasing or index.hasnans:
        return
    labels = index.to_numpy()
    landings = labels[1:][labels[1:] < labels[:-1]]
    # Numbers that start again, as after `concat`, count the rows of each part.
    if index.is_unique or (landings > labels.min()).any():
        # One text for all, so that a search shows it once and not for every fold.
        warn_caller(
            "The index of X is out of order, as if its rows were shuffled, but they "
            "are taken to be in time order. Sort them with X.sort_index(), and split "
            "without shuffling: train_test_split and the halving searches shuffle. If "
            "the order is right, pass X.reset_index(drop=True)."
        )


def counts_from_zero(index: pd.Index | None) -> bool:
    """Whether `index` is 0, 1, 2, ..., as pandas numbers rows of unknown time."""
    if index is None or index.dtype.kind not in "iu":
        return False
    return bool(index.equals(pd.RangeIndex(len(index))))


def _holds_dates(X: pd.DataFrame, column: int, dtype: Any) -> bool:
    if dtype.kind != "O":
        return bool(dtype.kind == "M")
    is_coded = isinstance(dtype, pd.CategoricalDtype)
    values = dtype.categories if is_coded else X.iloc[:, column]
    return pd.api.types.infer_dtype(values) in DATE_KINDS


def _plain_times(times: pd.Index) -> pd.Index:
    """Times in pandas' own types, whether they came as categories, Arrow or objects."""
    if isinstance(times, pd.CategoricalIndex):
        times = times.astype(times.categories.dtype)
    if isinstance(times, pd.DatetimeIndex) or times.inferred_type not in DATE_KINDS:
        return times
    if times.inferred_type == "period":
        return pd.PeriodIndex(times)
    try:
        return pd.DatetimeIndex(times)
    except ValueError:  # offsets that differ, or years beyond pandas' range
        return times


def _cells(column: Any) -> Any:
    if column.dtype.is_integer() and column.null_count():
        # As floats, large keys and times would round to their neighbours.
        whole, null = column.fill_null(0).to_numpy(), column.is_null().to_numpy()
        return pd.arrays.IntegerArray(whole.copy(), null.copy())
    if zone := getattr(column.dtype, "time_zone", None):
        return pd.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(zone)
    return column.to_numpy()
