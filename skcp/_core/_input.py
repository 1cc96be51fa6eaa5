"""The validation of input that every estimator shares."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ._common import Bools, Floats, Ints
from ._index import (
    TIME_KINDS,
    as_pandas,
    check_time_order,
    is_polars,
    split_dates,
    times_of,
    warn_if_shuffled,
)


@dataclass(frozen=True)
class Observations:
    """A checked series.

    `table` is a private, writable, C-ordered float64 copy of shape (rows, columns)
    with NaN where a value is missing. `index` names the times: it is the caller's
    date column, time level or pandas index. `columns` are the labels of the caller's
    other columns, where there were any. With `own_gaps`, a row counts as observed if
    any of its values is, so `values` may hold NaN. `labels` is the caller's
    pandas index, and `date_column` the label of the date column, if there was one.
    """

    table: Floats
    index: pd.Index | None = None
    columns: tuple[Any, ...] | None = None
    own_gaps: bool = False
    labels: pd.Index | None = None
    date_column: Any = None

    @property
    def n_rows(self) -> int:
        return self.table.shape[0]

    @property
    def n_columns(self) -> int:
        return self.table.shape[1]

    @cached_property
    def observed(self) -> Bools:
        """Which rows are not skipped for their missing values."""
        skipped = np.all if self.own_gaps else np.any
        return np.asarray(~skipped(np.isnan(self.table), axis=1))

    @cached_property
    def complete(self) -> bool:
        return not np.isnan(self.table).any()

    @cached_property
    def values(self) -> Floats:
        """The observed rows. Shares memory with `table`, so do not write to it."""
        return self.table if self.complete else self.table[self.observed]

    @cached_property
    def rows(self) -> Ints:
        """The caller's position of each row of `values`."""
        return np.arange(self.n_rows) if self.complete else self.observed.nonzero()[0]

    @property
    def names(self) -> list[Any]:
        """A label for each column: the caller's, or else its number."""
        return list(self.columns or range(self.n_columns))

    def to_caller(self, positions: Ints) -> Ints:
        """Turn positions in `values` into positions in the caller's rows."""
        return positions if self.complete else self.rows[positions]

    def from_caller(self, positions: Ints) -> Ints:
        """Turn the caller's positions into positions in `values`."""
        return positions if self.complete else np.searchsorted(self.rows, positions)

    def refuse(self, bad: Bools, problem: str, remedy: str) -> None:
        """Raise a ValueError that names the first cell of `table` marked in `bad`."""
        if bad.any():
            row, column = np.argwhere(bad)[0]
            where = _cell(self.names[column], row)
            value = self.table[row, column]
            raise ValueError(f"{problem} ({value:g}) in {where}. {remedy}")

    def require_observed(self) -> None:
        """Raise a ValueError if every row is skipped for its missing values."""
        if not self.complete and not self.observed.any():
            raise ValueError(_no_observed_row(self))


def read_input(
    X: Any,
    *,
    allow_unobserved: bool = False,
    own_gaps: bool = False,
    allow_shuffled: bool = False,
) -> Observations:
    """Check `X` and copy it into an `Observations`.

    `allow_unobserved` admits input in which every row has a missing value, as a
    chunk of a live stream may. `allow_shuffled` is for values whose order is of no
    account, or is checked in another way.
    """
    if sparse.issparse(X):
        raise TypeError("X is sparse; pass dense data, for example X.toarray().")
    if isinstance(X, pd.Series | pd.DataFrame):
        series = _from_pandas(X)
        if not allow_shuffled:
            warn_if_shuffled(series.index)
    elif (frame := as_pandas(X)) is not X:
        series = _from_pandas(frame, "sort" if is_polars(X) else "sort_by")
        dates = None if series.date_column is None else series.index
        series = replace(series, index=dates, labels=None)
    else:
        series = Observations(_from_array(X))
    if own_gaps:
        series = replace(series, own_gaps=True)

    if series.n_rows == 0:
        raise ValueError("X has no rows (0 samples). Pass at least one row.")
    if series.n_columns == 0:
        raise ValueError(
            f"X has 0 feature(s) (shape={series.table.shape}) while a minimum of 1 "
            "is required. Pass at least one column."
        )
    if not np.isfinite(series.table).all():
        series.refuse(
            np.isinf(series.table),
            "X holds infinity",
            "Replace it with a finite number, or with NaN to skip the row.",
        )
        if not allow_unobserved:
            series.require_observed()
    return series


def _cell(column: Any, row: Any) -> str:
    return f"column {column!r}, row {row}"


def _no_observed_row(series: Observations) -> str:
    empty = np.flatnonzero(np.isnan(series.table).all(axis=0))
    if empty.size:
        return (
            f"X has no observed row: column {series.names[empty[0]]!r} is missing "
            "(NaN) throughout. Drop that column or fill it."
        )
    return (
        "X has no observed row: every row has a missing value (NaN) in some column. "
        "Fill the gaps, or treat the columns separately with detect_many."
    )


def _from_pandas(X: Any, sort: str = "sort_values") -> Observations:
    dates = None
    if isinstance(X, pd.Series):
        names = (0 if X.name is None else X.name,)
        table = _stack([X.to_numpy()], names, len(X))
    elif all(isinstance(t, np.dtype) and t.kind in "biuf" for t in X.dtypes.tolist()):
        names, table = tuple(X.columns), np.array(X.to_numpy(np.float64), order="C")
    else:
        X, dates = split_dates(X)
        names = tuple(X.columns)
        table = _stack([column.to_numpy() for _, column in X.items()], names, len(X))
    if dates is not None:
        check_time_order(dates, f"X.{sort}({dates.name!r})")
        return Observations(table, dates, names, labels=X.index, date_column=dates.name)
    return Observations(table, times_of(X.index), names, labels=X.index)


def _from_array(X: Any) -> Floats:
    try:
        array = np.asarray(X)
    except ValueError as error:
        raise ValueError(
            "The rows of X differ in length. Give every row the same columns, with "
            "NaN for a missing value."
        ) from error
    if array.dtype.kind in "US" and not isinstance(X, np.ndarray):
        # numpy turns a whole list into text if one item is; keep them apart.
        array = np.asarray(X, dtype=object)
    if array.ndim not in (1, 2):
        raise ValueError(
            f"X must have 1 or 2 dimensions (rows, or rows by columns), but this "
            f"{type(X).__name__} has {array.ndim}. Pass a list, an array or a frame."
        )
    if array.ndim == 1:
        array = array[:, None]
    if array.dtype.kind in "biuf":
        table = np.array(array, dtype=np.float64, order="C")
    else:
        table = _stack(list(array.T), tuple(range(array.shape[1])), len(array))
    if np.ma.isMaskedArray(X):
        table[np.ma.getmaskarray(X).reshape(table.shape)] = np.nan
    return table


def _stack(columns: list[np.ndarray], names: tuple[Any, ...], n_rows: int) -> Floats:
    table = np.empty((n_rows, len(columns)))
    if n_rows:
        for j, (column, name) in enumerate(zip(columns, names, strict=True)):
            table[:, j] = _numeric(column, name)
    return table


def _numeric(column: np.ndarray, name: Any) -> np.ndarray:
    kind = column.dtype.kind
    if kind in "biuf":
        return column
    if kind == "c":
        raise ValueError(
            f"Complex data not supported (column {name!r}). Pass the real and "
            "imaginary parts as two columns."
        )
    if kind in "mM" or pd.api.types.infer_dtype(column) in TIME_KINDS:
        raise ValueError(
            f"Column {name!r} of X holds dates or durations. Beside its values, X may "
            "have one column of dates or a time index, which names the times. Drop "
            "other dates, and turn durations into numbers."
        )
    for row, value in enumerate(column):
        if isinstance(value, str | bytes):
            raise ValueError(
                f"X holds text ({str(value)!r}) in {_cell(name, row)}. "
                + _remedy_for_text(column)
            )
    return np.where(pd.isna(column), np.nan, column).astype(np.float64)


def _remedy_for_text(column: np.ndarray) -> str:
    """Coercion suits numbers with a stray word, but would erase a column of words."""
    sample = pd.Series(column[:: len(column) // 100 + 1]).dropna()
    if pd.to_numeric(sample, errors="coerce").notna().mean() > 0.5:
        return "Convert the column with pandas.to_numeric(..., errors='coerce')."
    return (
        "TableSegmenter finds changes in columns of words. Otherwise drop the column, "
        "or convert it with pandas.to_datetime if it names the times."
    )


def read_column(
    x: Any, name: str = "x", least: int = 1, *, allow_shuffled: bool = False
) -> Floats:
    """`x` as a 1-D array with NaN kept, of which `least` values must be observed."""
    try:
        series = read_input(x, allow_unobserved=True, allow_shuffled=allow_shuffled)
    except ValueError as error:
        raise ValueError(f"{name} cannot be read as a series X. {error}") from None
    if series.n_columns != 1:
        raise ValueError(
            f"{name} must be one column, but it has {series.n_columns} columns. Pass "
            "one column at a time."
        )
    if (count := len(series.values)) < least:
        raise ValueError(f"{name} has {count} observed rows. Pass at least {least}.")
    return series.table[:, 0]
