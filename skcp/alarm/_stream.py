"""What an alarm keeps of its live stream, and the checks on the rows that follow."""

from contextlib import suppress
from datetime import date
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._core._chronology import local_times, true_times
from .._core._common import Floats
from .._core._timeline import Clock

_TIMES = (date, pd.Period, np.datetime64)
_SKIP = 1.5  # usual steps; months and the days of a change of clocks differ by less
_DAY = 86_400.0


class Times(TypedDict):
    """The stream's last two dates, and how many rows without one have followed.

    `step` is the seconds between two rows, unless the training series skipped some.
    `frequency` is pandas' name for their spacing.
    """

    latest: list[pd.Timestamp]
    undated: int
    step: float | None
    frequency: str | None


class Stream(TypedDict):
    """The latest row, as plain data. It is replaced and never changed.

    `levels` run from that row to its horizon on the model's scale, and `level` is the
    first of them as given. `position` is the row's place in a Series of levels.
    """

    memory: Any
    levels: Floats
    level: float
    position: int | None
    times: Times


NO_TIMES = Times(latest=[], undated=0, step=None, frequency=None)


def read_row(x: Any, names: list[Any] | None, n_columns: int) -> tuple[list[Any], Any]:
    """The values of one row, in the order of `names`, and the time that it names."""
    if x is None:
        return [np.nan] * n_columns, None
    if isinstance(x, dict | pd.Series):
        row, time = dict(x), getattr(x, "name", None)
        dates = [name for name, value in row.items() if isinstance(value, _TIMES)]
        if len(dates) == 1:
            time = row.pop(dates[0])
        if names is not None and set(names) != set(row):
            raise ValueError(
                f"The row has the columns {list(row)}, but the alarm was fitted on "
                f"{names}. Give a value for each, with NaN where it is missing."
            )
        return [row[name] for name in names or row], time
    if np.ndim(x) > 1:
        raise ValueError("update takes one row. Pass a chunk to partial_fit.")
    return list(x) if np.ndim(x) else [x], None


def as_dates(index: pd.Index | None) -> pd.Index | None:
    """`index` if it holds dates, with periods at their start; otherwise None."""
    if index is None or not isinstance(index[0], _TIMES):
        return None
    if pd.isna(index[0]):
        raise ValueError("The time of this row is missing. Drop it or give it a time.")
    try:
        return index.start_time if isinstance(index, pd.PeriodIndex) else index
    except pd.errors.OutOfBoundsDatetime:
        return None


def learn_times(index: pd.Index | None) -> tuple[Times, list[str]]:
    """The spacing of the training rows, as it stands before them, and any warnings."""
    dates = as_dates(index)
    clock = Clock.of(dates, 0 if dates is None else len(dates))
    if dates is None or clock.timeline is None:
        return NO_TIMES, []
    step, monthly = clock.timeline["step"], clock.timeline["unit"] == "month"
    frequency = _frequency(local_times(dates), step, monthly)
    skips, messages = np.diff(clock.rising) > _SKIP, [clock.note] * bool(clock.note)
    if skips.any() and not getattr(index, "freq", None):
        messages.append(_skipped(dates[skips.argmax()]))
    seconds = None if skips.any() else step * (31 * _DAY if monthly else 1)
    return Times(latest=[], undated=0, step=seconds, frequency=frequency), messages


def _frequency(dates: pd.DatetimeIndex, step: float, monthly: bool) -> str:
    if monthly:
        return f"{step:.0f}{'ME' if dates.is_month_end[-1] else 'MS'}"
    if step == _DAY and len(dates) > 5 and dates.day_of_week.max() < 5:
        return "B"
    return f"{step / _DAY:.0f}D" if step % _DAY == 0 else f"{step * 1e6:.0f}us"


def follow(times: Times, index: pd.Index | None, n: int) -> tuple[Times, list[str]]:
    """The times after `n` more rows, and any warnings. Rows that go back are refused.

    But if they go back past the latest row alone, it is its date that was wrong.
    """
    if (dates := as_dates(index)) is None:
        return {**times, "undated": times["undated"] + n}, []
    latest, first = [] if times["undated"] else times["latest"], pd.Timestamp(dates[0])
    if latest and (first.tz is None) != (latest[-1].tz is None):
        raise ValueError(
            f"The time {first} cannot be compared with the stream's latest, "
            f"{latest[-1]}. Give every row a time zone, or none."
        )
    instants, messages = true_times(pd.Index([*latest, first])), []
    if latest and instants[-1] < instants[-2]:
        if instants[-1] <= instants[0]:
            raise ValueError(
                f"These rows go back in time: they start at {first}, and the stream "
                f"has reached {latest[-1]}. Drop the rows already seen; it goes on "
                "from the last training row."
            )
        messages = [f"The time {latest[-1]} was wrong. The stream goes on at {first}."]
        latest = latest[:1]
    elif latest and times["step"]:
        gaps = np.r_[np.diff(instants[-2:]), np.diff(true_times(dates))]
        if gaps[0] == 0:
            messages = [f"The time {first} comes twice, and each row is one step."]
        elif (skips := np.flatnonzero(gaps > 1e6 * _SKIP * times["step"])).size:
            messages = [_skipped(dates[skips[0] - 1] if skips[0] else latest[-1])]
    latest = [*latest, *map(pd.Timestamp, dates[-2:])][-2:]
    return {**times, "latest": latest, "undated": 0}, messages


def time_after(times: Times, n_rows: float) -> pd.Timestamp:
    """The date `n_rows` after the stream's latest row; NaT if there is none."""
    steps = n_rows + times["undated"]
    if times["latest"] and (times["frequency"] or not steps):
        # An infinite number of rows, or a date that pandas cannot hold.
        with suppress(OverflowError, ValueError):
            offset = int(steps) * to_offset(times["frequency"]) if steps else None
            return times["latest"][-1] + (offset or pd.Timedelta(0))
    return pd.NaT


def _skipped(after: pd.Timestamp) -> str:
    return (
        f"The time index of X skips ahead after {after}, but each row counts as one "
        "step. If times are missing, add them as gaps with X.asfreq(...)."
    )
