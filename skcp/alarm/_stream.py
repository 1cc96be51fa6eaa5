"""What an alarm keeps of its live stream, and the checks on the rows that follow."""

from datetime import date
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from .._core._common import Floats

_TIMES = (date, pd.Period, np.datetime64)
_SKIP = 1.5  # usual steps; months and the days of a change of clocks differ by less


class Stream(TypedDict):
    """The latest row, as plain data. It is replaced and never changed.

    `levels` run from that row to its horizon on the model's scale, and `level` is the
    first of them as given. `position` is the row's place in a Series of levels. `time`
    is in ISO form, and `step` is the usual number of seconds between two rows.
    """

    memory: Any
    levels: Floats
    level: float
    position: int | None
    time: str | None
    step: float | None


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


def last_time(index: pd.Index | None) -> str | None:
    time = None if index is None else _as_time(index[-1])
    return None if time is None else time.isoformat()


def usual_step(index: pd.Index | None) -> float | None:
    """The seconds between rows, unless the index has no times or skips some."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3:
        return None
    steps = (index[1:] - index[:-1]).total_seconds().to_numpy()
    step = float(np.median(steps))
    return step if 0 < steps.max() <= _SKIP * step else None


def uneven_steps(index: pd.Index | None) -> list[str]:
    """A warning if times are absent from an otherwise regular index."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3 or index.freq:
        return []
    steps = index[1:] - index[:-1]
    skips = np.asarray(steps > _SKIP * steps.median())
    return [_skipped(index[skips.argmax()])] if skips.any() else []


def check_follows(stream: Stream | None, index: pd.Index | None) -> list[str]:
    """Refuse rows that do not come after the stream's latest; warn of skipped times."""
    first = None if index is None else _as_time(index[0])
    if stream is None or stream["time"] is None or index is None or first is None:
        return []
    latest = pd.Timestamp(stream["time"])
    if (first.tz is None) != (latest.tz is None):
        raise ValueError(
            f"The time {first} cannot be compared with the stream's latest, {latest}. "
            "Give every row a time zone, or none."
        )
    if first < latest:
        raise ValueError(
            f"These rows go back in time: they start at {first}, and the stream has "
            f"reached {latest}. Drop the rows already seen; it goes on from the last "
            "training row."
        )
    if stream["step"] is None:
        return []
    steps = (first - latest).total_seconds() / stream["step"]
    if steps == 0:
        return [f"The time {first} comes twice, and each row counts as one step."]
    return [_skipped(latest)] if steps > _SKIP else uneven_steps(index)


def _as_time(label: Any) -> pd.Timestamp | None:
    if not isinstance(label, _TIMES):
        return None
    if pd.isna(label):
        raise ValueError("The time of this row is missing. Drop it or give it a time.")
    try:
        return label.start_time if isinstance(label, pd.Period) else pd.Timestamp(label)
    except pd.errors.OutOfBoundsDatetime:
        return None


def _skipped(after: pd.Timestamp) -> str:
    return (
        f"The time index of X skips ahead after {after}, but each row counts as one "
        "step. If times are missing, add them as gaps with X.asfreq(...)."
    )
