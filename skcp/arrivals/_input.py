"""Read arrivals given as numbers, timestamps or durations, as times or as gaps."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints
from .._core._index import as_pandas, split_dates, warn_if_shuffled
from .._core._input import Observations, read_input

# Gaps fall in rising order by chance once in 40,320 times at this length.
_SURELY_TIMES = 8
_ASK = "Say which with input='gaps' or input='times', and sort times first."


class TimeAxis(NamedTuple):
    """Converts between the caller's times and floats that count from `origin`.

    `origin` is a float, a Timestamp or a Timedelta; the last two count in `unit`.
    """

    origin: Any
    unit: pd.Timedelta

    def to_numbers(self, times: Any) -> Floats:
        """Times, or one time, of the origin's kind; NaN for a missing one."""
        if isinstance(self.origin, float):
            if as_calendar(times) is not None:
                raise ValueError(
                    "The model counts time in numbers, but got dates or "
                    "durations. Pass the kind that it was fitted on."
                )
            return np.asarray(times, dtype=np.float64) - self.origin
        given = pd.Index(times if np.ndim(times) == 1 else list(np.ravel(times)))
        if given.inferred_type in ("integer", "floating", "mixed-integer-float"):
            raise ValueError(
                "The model counts time in dates or durations, but got numbers. Pass "
                "the kind that it was fitted on."
            )
        if isinstance(self.origin, pd.Timedelta):
            given = pd.TimedeltaIndex(given)
        else:
            given = pd.DatetimeIndex(given)
            if given.tz is None:
                given = given.tz_localize(self.origin.tz)
        return ((given - self.origin) / self.unit).to_numpy().reshape(np.shape(times))

    def to_times(self, numbers: Floats) -> Any:
        if isinstance(self.origin, float):
            return self.origin + numbers
        # Microseconds reach across centuries, where nanoseconds overflow.
        ticks = np.rint(numbers * (self.unit / pd.Timedelta(microseconds=1)))
        return self.origin + pd.TimedeltaIndex(ticks.astype("timedelta64[us]"))


class Arrivals(NamedTuple):
    """Arrival times from the start of observation, and the caller's row of each."""

    kind: str
    axis: TimeAxis
    times: Floats
    rows: Ints


def read_arrivals(X: Any, kind: str, start: Any, unit: pd.Timedelta) -> Arrivals:
    """Read `X`. Without `start`, gaps begin at zero and times at the first arrival."""
    dates = None if kind == "gaps" else split_dates(X)[1]
    # Dates at regular steps label the rows of a log. No arrivals come like that.
    calendar = as_calendar(X if dates is None or _is_regular(dates) else dates)
    if calendar is None:
        if isinstance(X, pd.Series | list) and pd.api.types.infer_dtype(X) == "string":
            raise ValueError(
                "X holds text. Convert it with pandas.to_datetime or pandas.to_numeric."
            )
        zero: Any = 0.0
        series = read_input(X, allow_shuffled=True)  # times show their own order
    else:
        if calendar.isna().all():
            raise ValueError("X holds no time. Pass at least two arrivals.")
        dated = isinstance(calendar, pd.DatetimeIndex)
        zero = calendar.min() if dated else pd.Timedelta(0)
        series = read_input(TimeAxis(zero, unit).to_numbers(calendar))
    if series.n_columns != 1:
        raise ValueError(
            f"X has {series.n_columns} columns. Pass one, of times or gaps."
        )
    values = series.values[:, 0]
    kind = _resolve(kind, values, dated=isinstance(zero, pd.Timestamp))

    if kind == "gaps":
        warn_if_shuffled(series.index)
        series.refuse(series.table < 0, "Negative values in data", "Gaps are lengths.")
        origin = zero if start is None else _start_of_gaps(start, zero)
        return Arrivals(kind, TimeAxis(origin, unit), np.cumsum(values), series.rows)
    _check_order(series)
    axis = TimeAxis(zero, unit)
    first = values[:1] if start is None else axis.to_numbers([start])
    if not first[0] <= values[0]:
        raise ValueError(f"start={start!r} is after the first arrival. Lower it.")
    # The arrival that opens the window is not one of those counted in it.
    counted = slice(int(start is None), None)
    origin = axis.to_times(first)[0]
    axis = TimeAxis(float(origin) if calendar is None else origin, unit)
    return Arrivals(kind, axis, values[counted] - first, series.rows[counted])


def as_calendar(X: Any) -> pd.Index | None:
    """One column of dates or durations as an index; None for anything else."""
    X = as_pandas(X)
    if isinstance(X, pd.DataFrame | np.ndarray) and X.shape[1:] == (1,):
        X = X.iloc[:, 0] if isinstance(X, pd.DataFrame) else X[:, 0]
    if not isinstance(X, pd.Series | pd.Index | np.ndarray | list | tuple):
        X = [X]
    kind = pd.api.types.infer_dtype(X)
    if kind == "period":
        return pd.PeriodIndex(X).start_time
    if kind in ("date", "datetime", "datetime64"):
        return pd.DatetimeIndex(X)
    return pd.TimedeltaIndex(X) if kind in ("timedelta", "timedelta64") else None


def _is_regular(dates: pd.Index) -> bool:
    calendar = as_calendar(dates)
    if calendar is None or len(calendar) < 3:
        return False
    steps = calendar[1:] - calendar[:-1]
    # The spread of Poisson gaps equals their mean; that of months is a fortieth of it.
    return bool(steps.std() < steps.mean() / 10)


def _start_of_gaps(start: Any, zero: Any) -> Any:
    if isinstance(start, str):
        return pd.Timestamp(start)
    calendar = as_calendar(start)
    if calendar is not None:
        return calendar[0]
    if not isinstance(zero, float):
        raise ValueError(
            f"start={start!r} is a number, but X holds durations. Pass a date."
        )
    return float(start)


def _check_order(series: Observations) -> None:
    early = np.zeros_like(series.table, dtype=bool)
    early[series.rows[1:]] = np.diff(series.values, axis=0) < 0
    if early.any():
        raise ValueError(
            f"The arrival in row {early.argmax()} is earlier than the one before it. "
            "Sort the times, or pass input='gaps' if these are gaps."
        )


def _resolve(kind: str, values: Floats, dated: bool) -> str:
    """Tell times from gaps, refusing to guess where the values do not show which."""
    if dated and kind == "gaps":
        raise ValueError("X holds dates, which are not gaps. Set input='times'.")
    if dated or kind == "times":
        return "times"
    steps, n = np.diff(values), len(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    surely_times = not falls and rises >= _SURELY_TIMES - 1
    if kind == "gaps":
        if surely_times:
            warnings.warn(
                "input='gaps', but the values only rise, as arrival times do.",
                stacklevel=4,
            )
        return kind
    if surely_times:
        return "times"
    if not falls:
        problem = "are in order, but too few differ to be sure that they are times"
    elif abs(rises - falls) > max((rises + falls) / 2, 2.5 * np.sqrt(n)):
        problem = "are nearly in order, like times that are out of order"
    elif values.min() < 0:
        problem = "are not in order like times, and some are negative, unlike gaps"
    elif values.std() < min(0.7, max(1 - 4 / np.sqrt(n), 0.1)) * values.mean():
        problem = "are too even for Poisson gaps, like times that were shuffled"
    else:
        return "gaps"
    raise ValueError(f"X may hold arrival times or gaps: its values {problem}. {_ASK}")
